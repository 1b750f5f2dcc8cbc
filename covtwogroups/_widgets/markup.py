"""The panel's own pieces of HTML."""

import base64
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from covtwogroups._markup import joined, table, tag, verbatim
from covtwogroups._widgets.messages import Message
from covtwogroups._widgets.task import Png

_LARGEST_DOWNLOAD = 5 * 2**20  # a link holds the whole file, and may be saved with the notebook
_FIRST_ROWS, _LAST_ROWS = 10, 3
_LEADS = {
    "error": "Error: ",
    "objection": "This result cannot be relied on. ",
    "warning": "Warning: ",
    "promise": "",
    "note": "",
    "done": "",
}


def paragraph(text: str) -> Markup:
    return tag("p", text)


def hint(text: str) -> Markup:
    return tag("div", text, class_="ctg-hint")


def headline(count: str, rest: str) -> Markup:
    return tag("div", tag("b", count, class_="ctg-count"), f" {rest}")


def code(script: str) -> Markup:
    advice = hint("This gives exactly the result on show. Click it to select it all.")
    return advice + tag("pre", script, class_="ctg-code")


def messages(said: Iterable[Message]) -> Markup:
    return joined(map(message, said))


def download(path: Path) -> Markup:
    if path.stat().st_size > _LARGEST_DOWNLOAD:
        return hint("To download a file of this size, use Jupyter's file browser.")
    address = f"data:application/octet-stream;base64,{base64.b64encode(path.read_bytes()).decode()}"
    return tag("a", f"Download {path.name}", download=path.name, href=address)


def picture(image: Png) -> Markup:
    address = f"data:image/png;base64,{base64.b64encode(image.content).decode()}"
    return tag("img", src=address, alt=image.alt)


def ranking(ranked: pd.DataFrame, count: int) -> Markup:
    """The best of the first `count` rows, and the last few: those that only just got in."""
    places = sorted({*range(count)[:_FIRST_ROWS], *range(count)[-_LAST_ROWS:]})
    cells = ranked.iloc[places].itertuples(name=None)
    rows: list[Sequence[Any]] = [
        (place + 1, *map(verbatim, row)) for place, row in zip(places, cells, strict=True)
    ]
    if count > len(places):
        rows.insert(_FIRST_ROWS, [f"… {count - len(places):,} more; Export has them all …"])
    return table(["rank", str(ranked.index.name or "index"), *map(str, ranked.columns)], rows)


def message(said: Message) -> Markup:
    """Where room is short, the style sheet cuts the text until it is clicked."""
    text = tag("b", _LEADS[said.kind]) + said.text
    whole = tag("details", tag("summary", text, class_="ctg-text"))
    if said.detail:
        whole = text + tag("details", tag("summary", "Details"), tag("pre", said.detail))
    return tag("div", whole, class_=f"ctg-message ctg-{said.kind}", role="status")


WORKING = hint("Working…")
