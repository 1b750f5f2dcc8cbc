"""Find a column by name, and take its numbers or say which cell stands in the way."""

import re
from collections.abc import Hashable
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from covtwogroups._errors import InputError, counted, unknown
from covtwogroups._typing import Flags

# Numbers, and numbers with a mark on them: "<0.001", "0,5", "1 200", "12%", "0.03*".
_NUMBER_LIKE = r"\s*[<>≤≥~=]*\s*[-+−]?[.,]?\d[\d.,' ]*([eEdD][-+−]?\d+)?\s*[%*]*\s*"  # noqa: RUF001
_LONGEST_QUOTE = 40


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
    column = frame[label]
    if column.dtype == np.float64:
        return column.to_numpy()
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if not _holds_real_numbers(column):
        if _not_numbers(column).any():
            raise InputError(_describe_bad_cell(frame, label))
        column = column.astype(object).where(column.notna(), np.nan)
    return column.to_numpy(dtype=np.float64, na_value=np.nan)


def unusable_cell(frame: pd.DataFrame, name: Hashable) -> str | None:
    """What spoils a text column that is mostly numbers; None for any other column."""
    label = find_column(frame, name)
    column = frame[label]
    if not types.is_string_dtype(column.dtype):
        return None
    counts = column.value_counts()
    texts = counts.index.astype(str)
    if counts[texts.str.fullmatch(_NUMBER_LIKE)].sum() <= counts.sum() / 2:
        return None
    return _describe_bad_cell(frame, label) if _not_numbers(column).any() else None


def first_bad_row(column: pd.Series) -> int:
    """The position of the cell that best explains why a column is not numeric."""
    return int(np.argmax(_worst_cells(column)))


def _folded(label: Hashable) -> str:
    return str(label).strip().casefold()


def _holds_real_numbers(column: pd.Series) -> bool:
    return types.is_numeric_dtype(column.dtype) and not types.is_complex_dtype(column.dtype)


def _not_numbers(column: pd.Series) -> Flags:
    present = column.notna().to_numpy()
    if column.dtype != object:
        return present
    numbers = (isinstance(cell, Real | Decimal | np.bool_) for cell in column)
    return present & ~np.fromiter(numbers, bool, len(column))


def _worst_cells(column: pd.Series) -> Flags:
    """Cells that do not even spell a number or, if there are none, all that are held as text."""
    text = _not_numbers(column)
    unreadable = text & pd.to_numeric(column.astype(str), errors="coerce").isna().to_numpy()
    return unreadable if unreadable.any() else text


def _describe_bad_cell(frame: pd.DataFrame, label: Hashable) -> str:
    column = frame[label].astype(object)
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
    return f"Column {label!r} has {cells} (the first is {cell!r}, in {where}). {advice}"
