"""What a glance at each column says about its use."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covtwogroups._typing import Floats

_GLANCE = 2_000  # rows, spread over the table


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    numbers: Floats  # the finite ones among the rows looked at; none for a column of labels
    distinct: int
    categorical: bool

    @property
    def numeric(self) -> bool:
        return len(self.numbers) > 0

    @property
    def fractional(self) -> bool:
        return bool(np.any(self.numbers % 1))

    def called(self, pattern: str) -> bool:
        """Whether the name matches, without regard to case or punctuation."""
        return bool(re.fullmatch(pattern, plain(self.name)))


def plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def describe(table: pd.DataFrame) -> tuple[Column, ...]:
    sample = table.iloc[:: 1 + len(table) // _GLANCE]
    columns = {}
    for place, name in enumerate(map(str, table.columns)):
        cells = sample.iloc[:, place].dropna()
        if len(cells) < len(sample) // 10:  # a sparse column can fall between the rows looked at
            cells = table.iloc[:, place].dropna().iloc[:_GLANCE]
        columns[name] = _column(name, cells)
    return tuple(columns.values())


def first_called(columns: Iterable[Column], *patterns: str) -> str | None:
    """The first column that matches the earliest pattern."""
    columns = tuple(columns)
    return next((c.name for pattern in patterns for c in columns if c.called(pattern)), None)


def error_column(columns: Iterable[Column], name: str) -> str | None:
    """The column that is named as the errors of another, such as e_RV or RV_err."""
    stem, mark = re.escape(plain(name)), "(e|se|err|error|sig|sigma|unc)"
    numeric = [column for column in columns if column.numeric]
    return first_called(numeric, f"{mark}{stem}|{stem}{mark}")


def _column(name: str, cells: "pd.Series[float]") -> Column:
    categorical = isinstance(cells.dtype, pd.CategoricalDtype) or cells.dtype.kind == "b"
    if cells.dtype.kind in "iuf":
        numbers, distinct = cells.to_numpy(dtype=float), cells.nunique()
    else:
        # Numbers with a few cells like "<0.001" are still offered, so that the fit can name those.
        texts = cells.astype(str)
        numbers, distinct = pd.to_numeric(texts, errors="coerce").to_numpy(float), texts.nunique()
    numbers = numbers[np.isfinite(numbers)]
    if categorical or 2 * len(numbers) <= len(cells):
        return Column(name, numbers[:0], distinct, categorical=True)
    return Column(name, numbers, distinct, categorical=False)
