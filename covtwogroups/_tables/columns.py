"""Find a column by name, and take its numbers or say which cell stands in the way."""

import datetime
import re
import unicodedata
from collections.abc import Callable, Hashable
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from covtwogroups._errors import InputError, counted, unknown
from covtwogroups._tables.dtypes import as_text, plain_column
from covtwogroups._tables.spelling import MISSING_AMONG_NUMBERS, NUMBER, as_typed, looks_like_number
from covtwogroups._typing import Flags

_LONGEST_QUOTE = 40
_GLANCE = 1_000  # Cells that are enough to tell whether a column is mostly numbers.
_MOST_NOTED = 50  # pandas copies attrs at every step, so they must stay small.


def find_column(frame: pd.DataFrame, name: Hashable) -> Hashable:
    """The frame's own label for `name`: exact, or else the only match in another letter case."""
    labels = list(frame.columns)
    matches = (
        [label for label in labels if label == name]
        or [label for label in labels if str(label) == str(name)]
        or [label for label in labels if _folded(label) == _folded(name)]
    )
    if not matches:
        raise unknown("column", name, labels)
    if len(set(matches)) > 1:
        spellings = " or ".join(map(repr, dict.fromkeys(matches)))
        raise InputError(f"Column {name!r} could be {spellings}. Spell it exactly as one of them.")
    if len(matches) > 1:
        raise InputError(
            f"The table has {len(matches)} columns named {matches[0]!r}. Rename all but one."
        )
    return matches[0]


def numeric_column(frame: pd.DataFrame, name: Hashable) -> NDArray[np.float64]:
    """A column as float64 with NaN for missing. It may share the frame's memory: do not write."""
    label = find_column(frame, name)
    column = plain_column(frame[label])
    if column.dtype == np.float64:
        return column.to_numpy()
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if not _holds_real_numbers(column):
        if _not_numbers(column).any():
            raise InputError(_wrong_kind(label, column) or _describe_bad_cell(frame, label))
        column = column.astype(object).where(column.notna(), np.nan)
    return column.to_numpy(dtype=np.float64, na_value=np.nan)


def unusable_cell(frame: pd.DataFrame, name: Hashable) -> str | None:
    """What spoils a text column that is mostly numbers; None for any other column."""
    label = find_column(frame, name)
    column = plain_column(frame[label])
    if not types.is_string_dtype(column.dtype) or not _is_mostly_numbers(column):
        return None
    return _describe_bad_cell(frame, label) if _not_numbers(column).any() else None


def note_bad_cells(frame: pd.DataFrame, place: Callable[[int], str]) -> None:
    """Record where in the file each column of would-be numbers first goes wrong."""
    notes: dict[Hashable, list[int | str]] = {}
    for label, column in frame.items():
        if len(notes) < _MOST_NOTED and types.is_string_dtype(column.dtype):
            head = column.iloc[:_GLANCE]
            searched = column if _is_mostly_numbers(head) or head.isna().all() else head
            row = int(np.argmax(_worst_cells(searched)))
            notes[label] = [row, str(column.iloc[row])[:_LONGEST_QUOTE], place(row)]
    if notes:
        frame.attrs["bad_cells"] = notes


def _folded(label: Hashable) -> str:
    """A leading '#' is dropped when a file is read, and accents can be typed in two ways."""
    return unicodedata.normalize("NFKC", as_typed(str(label))).lstrip("#").strip().casefold()


def _is_mostly_numbers(column: pd.Series) -> bool:
    present = column.dropna()
    sample = present.iloc[:: max(len(present) // _GLANCE, 1)]
    return 2 * sum(looks_like_number(str(cell)) for cell in sample) > len(sample)


def _holds_real_numbers(column: pd.Series) -> bool:
    return types.is_numeric_dtype(column.dtype) and not types.is_complex_dtype(column.dtype)


def _not_numbers(column: pd.Series) -> Flags:
    present = column.notna().to_numpy()
    if column.dtype != object:
        return present
    numbers = (isinstance(cell, Real | Decimal | np.bool_) for cell in column)
    return np.asarray(present & ~np.fromiter(numbers, bool, len(column)))


def _worst_cells(column: pd.Series) -> Flags:
    """Cells that do not even spell a number or, if there are none, all that are held as text."""
    text = _not_numbers(column)
    cells = as_text(column).fillna("") if column.dtype == object else column.astype(str)
    unreadable = text & ~cells.isin(MISSING_AMONG_NUMBERS).to_numpy()
    unreadable &= pd.to_numeric(cells, errors="coerce").isna().to_numpy()
    # Among decimal commas, "<0,001" is at fault and "0,5" is not.
    odd = unreadable.copy()
    odd[unreadable] = [not NUMBER.fullmatch(cell) for cell in cells[unreadable]]
    return next((found for found in (odd, unreadable) if found.any()), text)


def _wrong_kind(label: Hashable, column: pd.Series) -> str | None:
    """What to do about a column whose cells are of another kind than numbers or text."""
    cell = column[_not_numbers(column)].iloc[0]
    if isinstance(cell, np.ndarray | list | tuple | dict) and getattr(cell, "shape", None) != ():
        return (
            f"Column {label!r} has {counted(len(cell), 'value')} in each row, and one is needed. "
            "Make a column of each, such as array[:, 0], and name those."
        )
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta | pd.Period):
        return (
            f"Column {label!r} holds dates or times (the first is {str(cell)!r}). Convert it to "
            "numbers, such as the days since the first, or use C(...) if they are categories."
        )
    return None


def _describe_bad_cell(frame: pd.DataFrame, label: Hashable) -> str:
    column = plain_column(frame[label]).astype(object)
    bad = _worst_cells(column)
    position = int(np.argmax(bad))
    cell, row = str(column.iloc[position])[:_LONGEST_QUOTE], frame.index[position]
    # The frame may have been sorted or edited since it was read; then the line no longer holds.
    noted_row, noted_cell, place = frame.attrs.get("bad_cells", {}).get(label, (None, None, None))
    where = place if (str(noted_row), noted_cell) == (str(row), cell) else f"row {row}"
    if pd.notna(pd.to_numeric(cell, errors="coerce")):
        return (
            f"Column {label!r} holds numbers as text (the first is {cell!r}, in {where}). "
            "Convert it with pandas.to_numeric."
        )
    cells = counted(int(bad.sum()), "cell that is not a number", "cells that are not numbers")
    advice = "Put a number in each such cell or leave it empty, or choose another column."
    if re.match(r"\s*[<>≤≥]", cell):
        advice = "A bound cannot stand for a value: export the exact values, or empty such cells."
    elif NUMBER.fullmatch(cell) and "," in cell:
        advice = "If the comma is a decimal mark, use one mark throughout the table."
    return f"Column {label!r} has {cells} (the first is {cell!r}, in {where}). {advice}"
