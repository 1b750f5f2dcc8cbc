"""From rows of text, out of a file or a sheet, to a typed DataFrame."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from covtwogroups._errors import InputError, counted, warn
from covtwogroups._tables.arrow import from_arrow
from covtwogroups._tables.cells import Column, convert_columns
from covtwogroups._tables.columns import note_bad_cells
from covtwogroups._tables.frames import name_unnamed
from covtwogroups._tables.layout import Layout, Row
from covtwogroups._tables.spelling import is_word
from covtwogroups._typing import Integers

_CELLS_AT_ONCE = 200_000  # Held as Python strings before they are packed.
_TOTAL = re.compile(r"(grand )?(totals?|sum)\s*:?", re.IGNORECASE)
_ANNOTATIONS = ("#!{", "#q2:")  # Rows that describe the columns, in Perseus and QIIME 2.
_IF_SHORT = "Write NA for each missing value or, if the line is a note, start it with '#'."
_IF_LONG = "Put quotes around any cell that holds the separator."


class Body(NamedTuple):
    columns: list[Column]  # Text, with no nulls.
    lines: Integers  # Where each row is in the file.
    commented: int | None = None  # The first line that is a row although it starts with "#".


def collect(rows: Iterable[Row], layout: Layout) -> Body:
    """Gather the data rows into columns, refusing any row that does not fit."""
    width, parts = len(layout.names), []
    data = _data_rows(rows, layout)
    while batch := list(islice(data, _CELLS_AT_ONCE // width)):
        cells = zip(*(row.cells for row in batch), strict=True)
        columns = [pa.chunked_array([column], pa.string()) for column in cells]
        commented = next((row.line for row in batch if row.commented), None)
        parts.append(Body(columns, np.array([row.line for row in batch]), commented))
    return join(parts, width)


def join(parts: Sequence[Body], width: int) -> Body:
    chunks = ([c for part in parts for c in part.columns[i].chunks] for i in range(width))
    return Body(
        [pa.chunked_array(column, pa.string()) for column in chunks],
        np.concatenate([np.empty(0, np.int64), *(part.lines for part in parts)]),
        next((part.commented for part in parts if part.commented), None),
    )


def build_frame(body: Body, layout: Layout, decimal: str | None, line_word: str) -> pd.DataFrame:
    """Name and type the columns. `line_word` is what the user's editor calls a line."""
    if not len(body.lines):
        raise InputError("It has a header but no rows of data.")
    if body.commented:
        warn(
            f"{line_word.capitalize()} {body.commented} starts with '#' but is a whole row, so it "
            "and any like it were read as data. To leave such rows out, delete them."
        )
    if layout.has_row_names:
        _check_row_names(body)
    kept = [
        position
        for position, (name, cells) in enumerate(zip(layout.names, body.columns, strict=True))
        if name or pc.any(pc.not_equal(cells, "")).as_py()
    ]
    names = name_unnamed([layout.names[position] for position in kept])
    texts = [body.columns[position] for position in kept]

    def place(row: int) -> str:
        return f"{line_word} {body.lines[row]}"

    columns = convert_columns(texts, decimal, lambda row, i: f"{place(row)}, column {names[i]!r}")
    frame = from_arrow(pa.table(columns, names=names))
    if layout.units:
        units = zip(names, (layout.units[position] for position in kept), strict=True)
        frame.attrs["units"] = {name: unit for name, unit in units if unit}
    note_bad_cells(frame, place)
    if any(_TOTAL.fullmatch(text[-1].as_py()) for text in texts[:1]):
        warn(
            f"The last row ({place(-1)}) looks like a row of totals, and was read as data. "
            "If it is one, delete it."
        )
    return frame


def _data_rows(rows: Iterable[Row], layout: Layout) -> Iterator[Row]:
    width = len(layout.names)
    for row in rows:
        if row.line < layout.first_line or (row.commented and _is_remark(row.cells, layout)):
            continue
        if len(row.cells) < width or any(row.cells[width:]):
            raise InputError(
                f"Line {row.line} has {counted(len(row.cells), 'cell')} but the table has "
                f"{counted(width, 'column')}. {_IF_SHORT if len(row.cells) < width else _IF_LONG}"
            )
        yield row if len(row.cells) == width else row._replace(cells=row.cells[:width])


def _is_remark(cells: Sequence[str], layout: Layout) -> bool:
    return (
        len(cells) != len(layout.names)
        or not any(cells[1:])
        or any(is_word(cells[position]) for position in layout.numeric - {0})
        or cells[0] == "#"
        or cells[0].startswith(_ANNOTATIONS)
    )


def _check_row_names(body: Body) -> None:
    """R's row names never repeat. Without that sign, nothing says which column lacks a name."""
    if pc.count_distinct(body.columns[0]).as_py() < len(body.lines):
        raise InputError(
            f"Line {body.lines[0]} has one cell more than the header, and the first column "
            "repeats, so it does not hold row names. Add the missing name to the header."
        )
