"""Read and write .xlsx workbooks."""

import datetime
import io
import math
import re
from collections.abc import Iterator
from contextlib import closing, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pandas as pd
from openpyxl.cell import WriteOnlyCell
from openpyxl.utils import escape

from covtwogroups._errors import InputError
from covtwogroups._tables import limits
from covtwogroups._tables.dtypes import cell_text
from covtwogroups._tables.layout import Row
from covtwogroups._tables.quiet import ignoring
from covtwogroups._tables.sheets import (
    LARGEST_EXACT_INTEGER,
    SHEET_ROWS,
    choose_sheet,
    sheet_frame,
    text_rows,
)
from covtwogroups._tables.sources import open_zip

_SHEET_COLUMNS, _CELL_CHARACTERS = 16_384, 32_767
# XML cannot hold control characters, so Excel spells them _x0007_, and escapes that spelling too.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def read_excel(
    data: bytes, sheet: str | int | None, header: int | bool | None, decimal: str | None
) -> pd.DataFrame:
    may_have_blank_formulas = _inspect(data)
    with ignoring("openpyxl"):
        with closing(_open(data, values=True)) as book:
            titles = [page.title for page in book.worksheets if page.sheet_state == "visible"]
            title = choose_sheet(titles, lambda title: _rows(book[title]), sheet)
            rows = list(_rows(book[title]))
        if may_have_blank_formulas:
            _refuse_blank_formulas(data, title)
    return sheet_frame(rows, header, decimal)


def write_excel(frame: pd.DataFrame, path: Path) -> None:
    if len(frame) >= SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
        raise InputError(
            f"A sheet holds {SHEET_ROWS - 1:,} rows and {_SHEET_COLUMNS:,} columns, and the table "
            f"has {len(frame):,} and {frame.shape[1]:,}. Write .csv or .parquet instead."
        )
    columns = [_sheet_values(str(name), column) for name, column in frame.items()]
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet("results")
    page.freeze_panes = "A2"
    try:
        with closing(page):
            for values in zip(*columns, strict=True):
                page.append([_text_cell(page, v) if isinstance(v, str) else v for v in values])
        book.save(path)
    finally:  # openpyxl leaves its scratch file to an exit hook, which a signal skips.
        with suppress(AttributeError, OSError, ValueError):
            page._writer.cleanup()


def _open(data: bytes, *, values: bool) -> Any:
    return openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=values, keep_links=False
    )


def _rows(page: Any) -> Iterator[Row]:
    page.reset_dimensions()  # Some programs declare a wrong size, which would cut rows off.
    return text_rows(
        [escape.unescape(value) if isinstance(value, str) else value for value in values]
        for values in page.iter_rows(values_only=True)
    )


def _inspect(data: bytes) -> bool:
    """Check the limits on the raw XML, which is fast. True if a formula may have no result."""
    archive, suspect = open_zip(data), False
    for name in filter(re.compile("xl/worksheets/").match, archive.namelist()):
        count = 0
        with archive.open(name) as stream:
            while chunk := stream.read(2**22):
                count += chunk.count(b"</c>")
                limits.check_count(count, limits.MAX_SHEET_CELLS, "cells in a sheet")
                suspect = suspect or re.search(rb"</f>(?!<v>[^<])", chunk) is not None
    return suspect


def _refuse_blank_formulas(data: bytes, title: str) -> None:
    """A script can save formulas with no results, which would pass for missing values."""
    with closing(_open(data, values=False)) as typed, closing(_open(data, values=True)) as shown:
        for book in (typed, shown):
            book[title].reset_dimensions()
        for formulas, results in zip(typed[title].rows, shown[title].rows, strict=True):
            for formula, result in zip(formulas, results, strict=True):
                if formula.data_type == "f" and result.value is None and result.data_type == "n":
                    raise InputError(
                        f"Cell {formula.coordinate} has a formula that was never calculated. "
                        "Open the workbook in a spreadsheet program and save it again."
                    )


def _sheet_values(name: str, column: pd.Series) -> list[object]:
    values = [_sheet_value(value) for value in [name, *column.astype(object).tolist()]]
    if any(isinstance(value, str) and len(value) > _CELL_CHARACTERS for value in values):
        raise InputError(
            f"Column {name!r} has text longer than the {_CELL_CHARACTERS:,} characters that a "
            "cell holds. Write .csv or .parquet instead."
        )
    return values


def _sheet_value(value: Any) -> object:
    """The value itself if Excel keeps it as it is, and otherwise its text."""
    if isinstance(value, np.number | np.bool_):
        value = value.item()
    if pd.isna(value) is True:
        return None
    if isinstance(value, int) and abs(value) < LARGEST_EXACT_INTEGER:
        return value
    if isinstance(value, float | Decimal) and math.isfinite(value):
        return value
    if isinstance(value, datetime.date) and getattr(value, "tzinfo", None) is None:
        return value
    return _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", cell_text(value))


def _text_cell(page: Any, text: str) -> Any:
    cell = WriteOnlyCell(page, text)
    cell.data_type = "s"  # openpyxl would make a formula of whatever starts with "=".
    if text.startswith(("=", "+", "-", "@")):
        cell.quotePrefix = True  # It stays text even after it is edited.
    return cell
