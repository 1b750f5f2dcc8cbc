"""Group rows whose responses nearly coincide.

A cell stands at the mean of its rows, so the rounding errors cancel to first order. What remains
moves the optimum by about 1e-4 log units, whatever n is, because cells narrow as n grows.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from covtwogroups._numerics.passes import run_starts
from covtwogroups._typing import Floats, Integers

ERROR_BAND = 0.04  # width, in log(se), of the bands of rows that may share a cell
_EXACT_ROWS = 1_000  # up to here every distinct response is its own cell
_EVEN_RANGE = 60.0  # cells widen beyond this many null sds, so outliers cannot multiply them
_KEYS_PER_BAND = 1 << 40


@dataclass(frozen=True)
class Cells:
    keys: Integers  # sorted
    counts: Floats
    values: Floats
    errors: Floats | None

    @classmethod
    def of(cls, keys: Integers, values: Floats, errors: Floats | None) -> "Cells":
        starts = run_starts(keys)
        counts = np.diff(starts, append=len(keys)).astype(float)

        def means(column: Floats) -> Floats:
            return np.asarray(np.add.reduceat(column, starts) / counts)

        runs = cls(keys[starts], counts, means(values), None if errors is None else means(errors))
        return cls.merged([runs])

    @classmethod
    def merged(cls, parts: Sequence["Cells"]) -> "Cells":
        keys, cell = np.unique(np.concatenate([p.keys for p in parts]), return_inverse=True)
        counts = np.concatenate([p.counts for p in parts])
        total = np.bincount(cell, counts).astype(float)

        def means(columns: list[Floats]) -> Floats:
            return np.asarray(np.bincount(cell, counts * np.concatenate(columns)) / total)

        errors = [p.errors for p in parts if p.errors is not None]
        return cls(keys, total, means([p.values for p in parts]), means(errors) if errors else None)

    def index(self, keys: Integers) -> Integers:
        """The cell of each row."""
        starts = run_starts(keys)
        return np.repeat(
            np.searchsorted(self.keys, keys[starts]), np.diff(starts, append=len(keys))
        )


def error_band(errors: Floats) -> Integers:
    return np.rint(np.log(errors) / ERROR_BAND).astype(np.int64)


def cell_width(rows: int) -> float:
    """Rounding inflates variances by width^2 / 12, which must stay small beside 1 / sqrt(rows)."""
    return 1e-9 if rows <= _EXACT_ROWS else float(0.25 * rows**-0.25)


def location_keys(offsets: Floats, errors: Floats | None, rows: int) -> Integers:
    """`offsets` are distances from the null's centre, in null sds when there are no errors."""
    if errors is None:
        return _round_evenly(offsets, cell_width(rows))
    # Round the estimate, not its ratio to the error: a large ratio would magnify the band's width.
    band = error_band(errors)
    keys = _round_evenly(offsets * np.exp(-ERROR_BAND * band), 3 * cell_width(rows))
    return band * _KEYS_PER_BAND + keys


def _round_evenly(offsets: Floats, width: float) -> Integers:
    if np.abs(offsets).max() > _EVEN_RANGE:
        beyond = np.maximum(np.abs(offsets) / _EVEN_RANGE, 1)
        offsets = offsets / beyond * (1 + np.log(beyond))
    return np.asarray(np.rint(offsets / width), np.int64)
