"""Read text whose cells are set apart by commas, semicolons, tabs, bars or spaces."""

import io
import re
from itertools import islice
from typing import NamedTuple

import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups._tables import limits
from covtwogroups._tables.grid import build_frame
from covtwogroups._tables.layout import HEAD_ROWS, Row, find_layout, is_comment, usual_width
from covtwogroups._tables.spelling import MISSING_AMONG_NUMBERS, looks_like_number
from covtwogroups._tables.splitting import numbered_lines, split_body, split_line, split_rows

_SEPARATORS = "\t;,| "  # In a tie, the one less likely to occur inside a cell wins.
_NO_SEPARATOR = "\x1f"
_HEAD_BYTES = 2**20  # A very wide table shows its layout in fewer than HEAD_ROWS rows.
_FEWEST_HEAD_ROWS = 10


class _Fit(NamedTuple):
    """How well a separator suits the first lines."""

    lines: int  # Those that it splits into the usual number of cells.
    has_numbers: bool
    has_names: bool


def read_delimited(text: bytes, header: int | bool | None, decimal: str | None) -> pd.DataFrame:
    """`text` is UTF-8 with plain newlines."""
    line_count = text.count(b"\n")
    limits.check_shape(line_count - 1, 1)
    if declared := re.match(rb'"?sep=([\t -~])"?[,;]*\n', text):  # A hint meant for Excel.
        text = text[declared.end() - 1 :]
    sample = _sample(text, header)
    separator = declared[1].decode() if declared else _find_separator(sample, decimal)
    last = sample[-1][0] if sample else 0
    head = []
    for row in split_rows(io.BytesIO(text), separator):
        head.append(row)
        if row.line >= last:
            break
    layout = find_layout(head, header)
    limits.check_shape(line_count - layout.first_line, len(layout.names))
    body = split_body(text, separator, layout)
    return build_frame(body, layout, decimal, "line")


def _sample(text: bytes, header: int | bool | None) -> list[tuple[int, str]]:
    """The first lines that are neither blank nor comments, from the header on if it is given."""
    sample, size = [], 0
    for number, line in islice(numbered_lines(io.BytesIO(text)), max((header or 0) - 1, 0), None):
        if line.strip(' \t,;"') and not is_comment(line.lstrip(" ")):
            sample.append((number, line))
            size += len(line)
        if len(sample) == HEAD_ROWS or (size > _HEAD_BYTES and len(sample) >= _FEWEST_HEAD_ROWS):
            break
    return sample


def _find_separator(sample: list[tuple[int, str]], decimal: str | None) -> str:
    """The separator that exposes numbers and gives the most lines the same number of cells."""
    if not sample:
        return ","
    if decimal != "." and _may_be_one_column_of_decimals([line.strip() for _, line in sample]):
        if decimal is None:
            raise InputError(
                f"Line {sample[-1][0]}, {sample[-1][1]!r}, could be one number or two. Tell "
                "read_table the decimal mark: decimal=',' for one, or decimal='.' for two."
            )
        return _NO_SEPARATOR

    fits = {mark: _fit(sample, mark) for mark in _SEPARATORS}
    if any(fit.has_numbers and fit.has_names for mark, fit in fits.items() if mark != " "):
        del fits[" "]  # Or a title with the right number of words could tip the count.
    best = max(fits, key=lambda mark: (fits[mark].has_numbers, fits[mark].lines))
    return best if fits[best].lines else ","


def _fit(sample: list[tuple[int, str]], separator: str) -> _Fit:
    rows = [Row(number, split_line(line, separator)) for number, line in sample]
    width = usual_width(rows)
    if separator != " ":
        limits.check_shape(1, width)
    numeric = [any(map(looks_like_number, r.cells)) for r in rows if len(r.cells) == width > 1]
    return _Fit(len(numeric), any(numeric), not all(numeric))


def _may_be_one_column_of_decimals(lines: list[str]) -> bool:
    values = lines if "," in lines[0] else lines[1:]
    return any("," in line for line in values) and all(
        re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", line) or line in MISSING_AMONG_NUMBERS
        for line in values
    )
