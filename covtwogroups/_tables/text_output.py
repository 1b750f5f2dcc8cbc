"""Write CSV and TSV in which no text can become a spreadsheet formula."""

import gzip
from contextlib import nullcontext
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from covtwogroups._tables.cells import Column
from covtwogroups._tables.dtypes import as_text

_CELLS_AT_ONCE = 1_000_000
_FORMULA = r"^(\s*[-=+@]|[\t\r])"
# Signed numbers and coordinates (-50 53 58.4), strands (+) and directions (+-?) call nothing.
_HARMLESS = r"^([-+]([\d .:,]+([eE][-+]?\d+)?|[iI]nf)|[-+?]+)$"


def write_delimited(frame: pd.DataFrame, path: Path, separator: str, zipped_as: str | None) -> None:
    """With `zipped_as` the file is compressed, and unpacks under that name."""
    # A row of nothing but empty cells would be taken for a blank line.
    gap = "NA" if frame.isna().all(axis=1).any() else ""
    step = max(_CELLS_AT_ONCE // frame.shape[1], 1)
    with (
        path.open("wb") as file,
        gzip.GzipFile(zipped_as, "wb", 6, file) if zipped_as else nullcontext(file) as stream,
    ):
        names = _spell(pd.Series(frame.columns), separator).to_pylist()
        stream.write(f"{separator.join(names)}\n".encode())
        for start in range(0, len(frame), step):
            part = frame.iloc[start : start + step]
            columns = [_spell(column, separator).fill_null(gap) for _, column in part.items()]
            lines = pc.binary_join_element_wise(*columns, separator).to_pylist()
            stream.write("\n".join([*lines, ""]).encode())


def _spell(column: pd.Series, separator: str) -> Column:
    """The cells as they go into the file, with nulls for missing ones."""
    if column.dtype.kind == "b":
        return pc.if_else(pa.array(column), "True", "False")
    if column.dtype.kind in "iuf":
        digits = pa.array(column).cast(pa.string())
        return _with_point(digits) if column.dtype.kind == "f" else digits
    text = pa.array(as_text(column), pa.string())
    text = _wrap(text, pc.and_not(_matches(text, _FORMULA), _matches(text, _HARMLESS)), "'", "")
    # A reader would take a leading "#" for a comment, and some split at any of these marks.
    awkward = _matches(text, rf'^\s*#|["\r\n;{separator}]')
    return _wrap(pc.replace_substring(text, '"', '""'), awkward, '"', '"')


def _with_point(digits: Column) -> Column:
    """Arrow writes 1.0 as 1, which would be read back as an integer."""
    return _wrap(digits, pc.ascii_is_decimal(pc.ascii_ltrim(digits, "-")), "", ".0")


def _matches(text: Column, pattern: str) -> Column:
    return pc.match_substring_regex(text, pattern)


def _wrap(text: Column, chosen: Column, before: str, after: str) -> Column:
    return pc.if_else(chosen, pc.binary_join_element_wise(before, text, after, ""), text)
