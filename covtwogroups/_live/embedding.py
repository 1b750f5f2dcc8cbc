"""A scene as a part of an HTML page, which needs no kernel, no other file and no network."""

import json
from base64 import b64encode
from dataclasses import replace

import numpy as np
from markupsafe import Markup

from covtwogroups._live.assets import script, style
from covtwogroups._live.scene import Scene, Whole
from covtwogroups._live.wire import Message, Wire
from covtwogroups._markup import joined, tag
from covtwogroups._typing import Floats, Integers

# A number takes 11 bytes, so these keep a table of numbers under 20 MB, which email allows.
MOST_ROWS = 100_000
MOST_CELLS = 1_500_000


def embedded(scene: Scene) -> Markup:
    """The views, and a note on what they hold. Without scripts, and in print, they are hidden."""
    part = _fewer_columns(_fewer_rows(scene))
    wire = Wire(part)
    absent = "The live view needs JavaScript. The figures below show the same results."
    return joined(
        [
            tag("style", Markup(style())),
            tag(
                "div",
                tag("p", absent),
                tag("script", _json(wire.opening(range(len(wire.columns)))), type="text/plain"),
                class_="ctg-embedded",
            ),
            tag("p", _note(scene, part), class_="aside"),
            tag("script", Markup(script("report.js")), type="module"),
        ]
    )


def _json(message: Message) -> Markup:
    """With no "<" in it, no text of the user's can end the element that holds it."""
    text = json.dumps(message, default=lambda data: {"base64": b64encode(data).decode()})
    return Markup(text.replace("<", r"\u003c"))


def _fewer_rows(scene: Scene) -> Scene:
    """Half the limit goes to the lowest scores, and half to a random sample of the rest."""
    if len(scene.table) <= MOST_ROWS:
        return scene
    best, rest = np.split(np.argsort(scene.scores, kind="stable"), [MOST_ROWS // 2])
    sampled = np.random.default_rng(0).choice(rest, MOST_ROWS - len(best), replace=False)
    kept = np.sort(np.concatenate([best, sampled]))
    levels = scene.slider.stops

    def counts(scores: Floats) -> Integers:
        return np.searchsorted(np.sort(scores), levels, side="right")

    others = {label: counts(scores) for label, scores in scene.others.items()}
    return replace(
        scene,
        table=scene.table.iloc[kept],
        scores=scene.scores[kept],
        others={label: scores[kept] for label, scores in scene.others.items()},
        whole=scene.whole or Whole(len(scene.table), levels, counts(scene.scores), others),
    )


def _fewer_columns(scene: Scene) -> Scene:
    """Those that the views use, and then the first of the others."""
    wire, width = Wire(scene), scene.table.shape[1]
    used = {*wire.drawn, *wire.names, *map(wire.place, scene.details)}
    offset = len(wire.columns) - width
    ranked = sorted(range(width), key=lambda place: place + offset not in used)
    most = max(MOST_CELLS // max(len(scene.table), 1), len(used))
    return replace(scene, table=scene.table.iloc[:, sorted(ranked[:most])])


def _note(scene: Scene, part: Scene) -> str:
    (rows, columns), noun = part.table.shape, scene.row_noun[1]
    held = f"all {rows:,} {noun}"
    if part.whole:
        held = f"{rows:,} of the {part.whole.rows:,} {noun}"
    if columns < scene.table.shape[1]:
        held += f", in {columns} of the {scene.table.shape[1]:,} columns"
    note = f"The slider changes this section alone. This file holds the data of {held}."
    if rows < len(scene.table):
        note += f" They are the strongest {MOST_ROWS // 2:,} and a random sample of the others"
        note += f", out of a sample of {len(scene.table):,}." if scene.whole else "."
    elif scene.whole:
        note += " They are a sample that favours the strongest."
    if part.whole:
        note += f" At each stop of the slider, the count is that of all the {noun}."
    return f"{note} A report holds at most {MOST_ROWS:,} {noun} and {MOST_CELLS:,} cells."
