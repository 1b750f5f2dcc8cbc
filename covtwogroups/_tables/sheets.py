"""What all workbooks share, and the readers of .xls and .ods."""

import datetime
import io
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from xml.parsers import expat

import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups._tables import limits
from covtwogroups._tables.choice import choose_table
from covtwogroups._tables.grid import build_frame, collect
from covtwogroups._tables.layout import HEAD_ROWS, Row, find_layout, is_comment
from covtwogroups._tables.sources import open_zip
from covtwogroups._tables.spelling import looks_like_number

SHEET_ROWS = 1_048_576
LARGEST_EXACT_INTEGER = 10**15  # A spreadsheet keeps 15 digits.
_GLANCE = 20  # Rows that show whether a sheet holds numbers.


def read_xls_or_ods(
    data: bytes, sheet: str | int | None, header: int | bool | None, decimal: str | None
) -> pd.DataFrame:
    import python_calamine as calamine

    def rows_of(title: str) -> Iterator[Row]:
        cells = book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        return text_rows([_whole(value) for value in values] for values in cells)

    if data.startswith(b"PK"):
        _inspect_ods(data)
    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        visible = calamine.SheetVisibleEnum.Visible
        titles = [about.name for about in book.sheets_metadata if about.visible == visible]
        rows = list(rows_of(choose_sheet(titles, rows_of, sheet)))
    except calamine.CalamineError as error:
        raise InputError(
            f"It is damaged, protected by a password, or not a workbook ({error!s:.100}). "
            "Save it as plain .xlsx or CSV."
        ) from error
    except BaseException as error:
        if type(error).__name__ != "PanicException":  # How Rust's failures arrive.
            raise
        raise ValueError(str(error)) from None
    return sheet_frame(rows, header, decimal)


def choose_sheet(
    titles: Sequence[str], rows_of: Callable[[str], Iterator[Row]], sheet: str | int | None
) -> str:
    """By default the first that holds numbers, since a cover sheet often comes first."""
    heads = {title: list(islice(rows_of(title), _GLANCE)) for title in titles}
    filled = [title for title, head in heads.items() if head]
    texts = ([cell for row in heads[title] for cell in row.cells] for title in filled)
    default = next((i for i, cells in enumerate(texts) if any(map(looks_like_number, cells))), 0)
    return filled[choose_table(filled, sheet, default)]


def text_rows(sheet: Iterable[Sequence[object]]) -> Iterator[Row]:
    """The rows that are not blank, spelt as in a text file so that the same rules apply."""
    count = 0
    for number, values in enumerate(sheet, 1):
        count += len(values)
        limits.check_count(number, SHEET_ROWS, "rows in a sheet")
        limits.check_count(count, limits.MAX_SHEET_CELLS, "cells in a sheet")
        cells = ["" if value is None else _text(value) for value in values]
        if any(cells):
            yield Row(number, cells, is_comment(cells[0]))


def sheet_frame(rows: list[Row], header: int | bool | None, decimal: str | None) -> pd.DataFrame:
    width = max(len(row.cells) for row in rows)
    limits.check_count(len(rows) * width, limits.MAX_SHEET_CELLS, "cells in a sheet")
    for row in rows:
        row.cells.extend([""] * (width - len(row.cells)))
    layout = find_layout(rows[: HEAD_ROWS + (header or 0)], header)
    return build_frame(collect(rows, layout), layout, decimal, "sheet row")


def _text(value: object) -> str:
    if isinstance(value, datetime.datetime):
        return str(value).removesuffix(" 00:00:00")
    return unicodedata.normalize("NFC", value).strip() if isinstance(value, str) else str(value)


def _whole(value: object) -> object:
    """These formats store every number as a float."""
    if isinstance(value, float) and value.is_integer() and abs(value) < LARGEST_EXACT_INTEGER:
        return int(value)
    return value


def _inspect_ods(data: bytes) -> None:
    """Check the limits first: one row or cell of the XML may stand for a million."""
    row = column = width = cells = earlier = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, width, cells, earlier
        if tag == "table:table":
            row, width, cells, earlier = 0, 0, 0, earlier + cells
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if any(name.startswith("office:") for name in attributes):  # It holds a value.
                width = max(width, column)
                cells = row * width
                limits.check_count(earlier + cells, limits.MAX_SHEET_CELLS, "cells in its sheets")

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with open_zip(data).open("content.xml") as stream:
        parser.ParseFile(stream)
