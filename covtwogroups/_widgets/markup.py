"""Pieces of HTML. Every word that may come from a user's table is escaped here."""

import base64
from collections.abc import Iterable, Sequence
from html import escape
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

from covtwogroups._widgets.messages import Message

_LARGEST_DOWNLOAD = 5 * 2**20  # a link holds the whole file, and may be saved with the notebook
_LONGEST_CELL = 40
_FIRST_ROWS, _LAST_ROWS = 10, 3
_LEADS = {
    "error": "Error: ",
    "objection": "This result cannot be relied on. ",
    "warning": "Warning: ",
    "note": "",
    "done": "",
}


def paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def hint(text: str) -> str:
    return f'<div class="ctg-hint">{escape(text)}</div>'


def heading(text: str, aside: str = "") -> str:
    return f'<b>{escape(text)}</b> <span class="ctg-hint">{escape(aside)}</span>'


def headline(count: str, rest: str) -> str:
    return f'<div><b class="ctg-count">{escape(count)}</b> {escape(rest)}</div>'


def code(script: str) -> str:
    return hint("This gives exactly the result on show. Click it to select it all.") + (
        f'<pre class="ctg-code">{escape(script)}</pre>'
    )


def messages(said: Iterable[Message]) -> str:
    return "".join(
        f'<div class="ctg-message ctg-{message.kind}" role="status">'
        f"<b>{_LEADS[message.kind]}</b>{escape(message.text)}{_details(message.detail)}</div>"
        for message in said
    )


def download(path: Path) -> str:
    if path.stat().st_size > _LARGEST_DOWNLOAD:
        return hint("To download a file of this size, use Jupyter's file browser.")
    content, name = base64.b64encode(path.read_bytes()).decode(), escape(path.name)
    address = f"data:application/octet-stream;base64,{content}"
    return f'<a download="{name}" href="{address}">Download {name}</a>'


def table(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Words go to the left and numbers to the right. A short row's last cell spans the rest."""
    rows = list(rows)
    full = [row for row in rows if len(row) == len(names)]
    sides = [
        "right" if any(isinstance(row[place], Real) for row in full) else "left"
        for place in range(len(names))
    ]
    head = "".join(
        f'<th class="ctg-{side}">{escape(name)}</th>'
        for name, side in zip(names, sides, strict=True)
    )
    body = []
    for row in rows:
        cells = [f'<td class="ctg-{s}">{_cell(v)}</td>' for v, s in zip(row, sides, strict=False)]
        if len(row) < len(names):
            span = len(names) - len(row) + 1
            cells[-1] = f'<td class="ctg-hint" colspan="{span}">{_cell(row[-1])}</td>'
        body.append(f"<tr>{''.join(cells)}</tr>")
    return f'<div class="ctg-table"><table><tr>{head}</tr>{"".join(body)}</table></div>'


def ranking(ranked: pd.DataFrame, count: int) -> str:
    """The best of the first `count` rows, and the last few: those that only just got in."""
    places = sorted({*range(count)[:_FIRST_ROWS], *range(count)[-_LAST_ROWS:]})
    cells = ranked.iloc[places].itertuples(name=None)
    rows: list[Sequence[Any]] = [
        (place + 1, *map(_clipped, row)) for place, row in zip(places, cells, strict=True)
    ]
    if count > len(places):
        rows.insert(_FIRST_ROWS, [f"… {count - len(places):,} more; Export has them all …"])
    return table(["rank", str(ranked.index.name or "index"), *map(str, ranked.columns)], rows)


def _clipped(value: Any) -> Any:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return _Verbatim(value)
    if isinstance(value, str) and len(value) > _LONGEST_CELL:
        return value[: _LONGEST_CELL - 1] + "…"
    return value


class _Verbatim(int):
    """A whole number from the user's table, which may be an identifier and so takes no commas."""


def _cell(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | _Verbatim) or not isinstance(value, Real):
        return escape(str(value))
    if isinstance(value, Integral):
        return f"{value:,}"
    return f"{value:,.1f}" if 1e3 <= abs(float(value)) < 1e9 else f"{value:.4g}"


def _details(detail: str) -> str:
    return detail and f"<details><summary>Details</summary><pre>{escape(detail)}</pre></details>"


WORKING = hint("Working…")
