"""What the explorer shows of a search for synchrony."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from covtwogroups._errors import counted
from covtwogroups._live.scene import Scene
from covtwogroups._results.summary import Summary
from covtwogroups._results.verdict import unsaid
from covtwogroups._tables import write_table
from covtwogroups._widgets import markup, pictures, tables
from covtwogroups._widgets.discoveries import wording
from covtwogroups._widgets.fields import Choices, Field, explained
from covtwogroups._widgets.messages import Message
from covtwogroups._widgets.recipes import literal
from covtwogroups._widgets.task import Block, Export, Outcome, Page
from covtwogroups.neuro import _scene, plots
from covtwogroups.neuro._artefacts import FLAGS, kept_out
from covtwogroups.neuro._synchrony import Synchrony
from covtwogroups.neuro._view import ranked
from covtwogroups.neuro.plots._overview import panels
from covtwogroups.neuro.plots._units import places
from covtwogroups.plots._style import PLAIN

Found = Outcome[Synchrony]

_RULES = {**wording.RULES, "by": ("by", "Benjamini-Yekutieli: proved under any dependence.")}
_BESIDE = {1: ("the probe", ""), -1: ("any two columns", "")}  # by their place among the views
_LISTED = ["unit_a", "unit_b", "observed", "expected", "z", "p", "distance", "qvalue", "flag"]
_CORRELOGRAM_INCHES = (4.0, 3.7)


def first_view(outcome: Found, earlier: Choices) -> Choices:
    rule = earlier.get("rule", outcome.result.rule)
    return {
        "level": earlier.get("level", 0.1),
        "rule": rule if rule in _rules(outcome) else "bh",
        "beside": earlier.get("beside", 1),
    }


def view_fields(outcome: Found, view: Choices) -> list[Field]:
    stops = tuple((f"{stop:g}", stop) for stop in _scene.slider(view["level"]).stops.tolist())
    return [
        Field("level", "Level", "slider", wording.LEVEL, stops, wide=True, static=True),
        explained("rule", "Rule", _rules(outcome), view),
        *[explained("beside", "Show", _BESIDE, view)]
        * (places(outcome.result.spikes).shape[1] > 1),
    ]


def scene(outcome: Found, view: Choices) -> Scene:
    """The correlogram leaves room for the matrix and one other view."""
    whole = _scene.scene(outcome.result, view["level"], view["rule"])
    return replace(whole, views=[whole.views[0], whole.views[view["beside"]]])


def verdict(outcome: Found, view: Choices) -> list[Message]:
    judged = _summary_of(outcome, view).verdict
    shown = [finding for finding in judged.remarks if finding.serious]
    heard = unsaid([message.text for message in outcome.warnings], [*judged.objections, *shown])
    return [
        *(Message("objection", finding.message) for finding in judged.objections),
        *([Message("promise", judged.promise)] if judged.promise else []),
        *(Message("warning", text) for text in [*(f.message for f in shown), *heard]),
        *_flagged(outcome, view),
    ]


def headline(outcome: Found, view: Choices) -> str:
    pairs = results(outcome, view)
    count, tested = int(pairs["discovery"].sum()), int(pairs["qvalue"].notna().sum())
    context = f"at level {view['level']:g}, among {tested:,} tested."
    return markup.headline(counted(count, "synchronous pair"), context)


def detail(outcome: Found, view: Choices, row: int | None) -> list[Block]:
    """The correlogram of the clicked pair, or until there is one, of the strongest."""
    pairs = outcome.keep(("ranked", view["rule"]), lambda: ranked(results(outcome, view)))
    place = pairs.index[0] if row is None else row
    pair: dict[Hashable, Any] = pairs.loc[[place]].to_dict("records")[0]
    panel = partial(_correlogram, outcome.result, pair["unit_a"], pair["unit_b"])
    picture = pictures.latest(outcome, "correlogram", place, panel, _CORRELOGRAM_INCHES)
    caption = (
        f"{'The strongest pair; click on another. ' * (row is None)}"
        f"The tested lags (gold) hold {pair['observed']:,} coincidences. Jitter (blue, with its "
        f"95% band) leaves {pair['expected']:,.1f}, and p is {pair['p']:.2g}."
    )
    flags = [
        f"This pair is flagged as {flag}: {FLAGS[flag]}." for flag in FLAGS if flag == pair["flag"]
    ]
    return [picture, *(Message("warning", text) for text in flags), markup.hint(caption)]


def _correlogram(found: Synchrony, a: Hashable, b: Hashable, *, ax: Axes) -> None:
    """Too narrow for its legend, which the caption replaces."""
    plots.correlogram(found, a, b, ax=ax)
    if legend := ax.get_legend():
        legend.remove()
    ax.set_title(ax.get_title(), fontsize="medium", fontweight="bold", **PLAIN)


def results(outcome: Found, view: Choices) -> pd.DataFrame:
    return outcome.result.to_frame(view["level"], view["rule"])


def code(outcome: Found, view: Choices) -> str:
    return (
        f"found = {outcome.recipe.code}\n"
        f"results = found.to_frame({view['level']}, rule={literal(view['rule'])})\n"
        'synchronous = results[results["discovery"]]'
    )


def _rules(outcome: Found) -> dict[str, tuple[str, str]]:
    """Without a model, only those that need none."""
    return _RULES if outcome.result.fit else {name: _RULES[name] for name in ("bh", "by")}


def _summary_of(outcome: Found, view: Choices) -> Summary:
    level, rule = view["level"], view["rule"]
    return outcome.keep(("summary", level, rule), partial(outcome.result.summary, level, rule))


def _flagged(outcome: Found, view: Choices) -> Iterator[Message]:
    counts = outcome.keep("flags", lambda: outcome.result.pairs["flag"].value_counts())
    out = kept_out(outcome.result.keep_flagged)
    if kept := [f"{counts[flag]:,} {flag}" for flag in FLAGS if flag in counts and flag not in out]:
        yield Message("warning", f"Flagged pairs may be discoveries: {', '.join(kept)}.")
    if aside := [f"{counts[flag]:,} {flag} ({FLAGS[flag]})" for flag in out if flag in counts]:
        yield Message("note", f"Pairs set aside: {'; '.join(aside)}.")


def _pairs(outcome: Found, view: Choices) -> Iterator[list[Block]]:
    pairs = ranked(results(outcome, view))
    listed = markup.paragraph("No pair is synchronous at this level.")
    if count := int(pairs["discovery"].sum()):
        listed = markup.ranking(pairs.filter(_LISTED), count)
    matrix = partial(plots.matrix, outcome.result, view["level"], view["rule"])
    drawn = pictures.latest(outcome, "matrix", (view["level"], view["rule"]), matrix)
    strongest = pictures.latest(outcome, "strongest", 0, partial(plots.correlogram, outcome.result))
    yield [drawn, strongest, listed]


def _figures(outcome: Found, view: Choices) -> Iterator[list[Block]]:
    cut: Hashable = view["level"], view["rule"]
    drawn: list[Block] = []
    for panel in panels(outcome.result, view["level"], view["rule"]):
        yield [*drawn, markup.WORKING]
        drawn.append(pictures.latest(outcome, panel.func.__name__, cut, panel))
    yield drawn


def _summary(outcome: Found, view: Choices) -> Iterator[list[Block]]:
    yield [_summary_of(outcome, view).html(with_remarks=True)]


def _write_synchronous(outcome: Found, view: Choices, path: Path) -> None:
    pairs = ranked(results(outcome, view))
    write_table(pairs[pairs["discovery"]].reset_index(drop=True), path)


PAGES: dict[str, Page[Synchrony]] = {"Pairs": _pairs, "Figures": _figures, "Summary": _summary}
EXPORTS: dict[str, Export[Synchrony]] = {
    "all": Export(
        "Every pair, with its results",
        tables.FORMATS,
        "pairs.csv",
        lambda outcome, view, path: write_table(results(outcome, view), path),
    ),
    "found": Export(
        "The synchronous pairs, best first", tables.FORMATS, "synchronous.csv", _write_synchronous
    ),
    "report": Export(
        "A report",
        "One web page with these views, the figures and a methods paragraph.",
        "report.html",
        lambda outcome, view, path: outcome.result.report(path, view["level"], view["rule"]),
    ),
}
