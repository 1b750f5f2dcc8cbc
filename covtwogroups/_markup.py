"""HTML for summaries, findings, reports and widgets. Text is escaped unless it is `Markup`."""

from collections.abc import Iterable, Sequence
from numbers import Integral, Real
from typing import Any

import pandas as pd
from markupsafe import Markup

_VOID = ("br", "img", "meta")


def tag(name: str, /, *children: str, **attributes: object) -> Markup:
    """An element. A trailing underscore lets an attribute be a Python keyword, as in `class_`."""
    listed = joined(Markup(' {}="{}"').format(k.rstrip("_"), v) for k, v in attributes.items())
    form = "<{0}{1}>" if name in _VOID else "<{0}{1}>{2}</{0}>"
    return Markup(form).format(name, listed, joined(children))


def joined(parts: Iterable[str]) -> Markup:
    return Markup().join(parts)


def facts(pairs: Iterable[tuple[str, str]]) -> Markup:
    """Labelled facts. The style is inline, since a notebook loads no style sheet of ours."""
    left = "text-align:left"
    rows = (
        tag("tr", tag("th", label, scope="row", style=left), tag("td", fact, style=left))
        for label, fact in pairs
    )
    return tag("table", *rows, style="margin-left:0")


def table(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> Markup:
    """Words go to the left and numbers to the right. A short row's last cell spans the rest."""
    rows = list(rows)
    full = [row for row in rows if len(row) == len(names)]
    sides = [
        "ctg-right" if any(isinstance(row[place], Real) for row in full) else "ctg-left"
        for place in range(len(names))
    ]
    head = (tag("th", n, scope="col", class_=side) for n, side in zip(names, sides, strict=True))
    body = []
    for row in rows:
        cells = [tag("td", _cell(v), class_=side) for v, side in zip(row, sides, strict=False)]
        if absent := len(names) - len(row):
            cells[-1] = tag("td", _cell(row[-1]), class_="ctg-hint", colspan=absent + 1)
        body.append(tag("tr", *cells))
    return tag("div", tag("table", tag("tr", *head), *body), class_="ctg-table")


def verbatim(value: Any, most: int = 40) -> Any:
    """A cell of the user's for `table`. A whole number may be an identifier: it takes no commas."""
    if isinstance(value, bool) or not isinstance(value, Real):
        return shortened(value, most) if isinstance(value, str) else value
    # An identifier or a position becomes a float if any is missing.
    whole = isinstance(value, Integral) or (abs(float(value)) < 1e15 and float(value).is_integer())
    return _Digits(value) if whole else value  # type: ignore[call-overload]


def shortened(text: str, most: int = 40) -> str:
    """One line, cut in the middle, since long names often differ only at their ends."""
    text = " ".join(text.split())
    return text if len(text) <= most else f"{text[: most // 2]}…{text[1 - (most + 1) // 2 :]}"


class _Digits(int):
    """Written with no commas."""


def _cell(value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, bool | _Digits) or not isinstance(value, Real):
        return str(value)
    if isinstance(value, Integral):
        return f"{value:,}"
    return f"{value:,.1f}" if 1e3 <= abs(float(value)) < 1e9 else f"{value:.4g}"
