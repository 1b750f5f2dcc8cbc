"""How large a table may be. Each limit is checked before the table is built."""

from covtwogroups._errors import InputError

# A study of every imputed variant has 10 to 30 million rows of about 15 columns, in 1 to 3 GB.
MAX_ROWS = 50_000_000
MAX_COLUMNS = 20_000  # Excel stops at 16,384.
MAX_CELLS = 500_000_000
MAX_BYTES = 4 * 2**30
MAX_LINE_BYTES = 4 * 2**20  # 200 characters for each of MAX_COLUMNS.
MAX_SHEET_CELLS = 30_000_000  # Cells of a workbook are Python objects, ten times as dear.

# Tables shrink 3 to 20 times under gzip; files made to exhaust memory shrink about 1,000 times.
MAX_EXPANSION = 200
ALWAYS_ALLOWED_BYTES = 128 * 2**20

_WAY_OUT = "Keep only the rows and columns that you need, or load it yourself and pass a DataFrame."


def check_shape(rows: int, columns: int) -> None:
    check_count(rows, MAX_ROWS, "rows")
    check_count(columns, MAX_COLUMNS, "columns")
    check_count(rows * columns, MAX_CELLS, "cells")


def check_count(count: int, limit: int, things: str) -> None:
    if count > limit:
        raise InputError(f"It has more than the limit of {limit:,} {things}. {_WAY_OUT}")


def check_bytes(size: int) -> None:
    check_count(size, MAX_BYTES, "bytes of uncompressed data")


def check_expansion(size: int, compressed: int) -> None:
    check_bytes(size)
    if size > max(ALWAYS_ALLOWED_BYTES, MAX_EXPANSION * compressed):
        raise InputError(
            f"It expands to more than the limit of {MAX_EXPANSION} times its compressed size. "
            "If you trust it, decompress it first."
        )
