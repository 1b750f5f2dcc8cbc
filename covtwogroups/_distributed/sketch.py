"""A column of bounded length with the distribution of one that is spread over partitions.

Knots and empirical nulls depend on a column only through its distribution, so the in-memory code
learns them from the sketch. Its quantiles are off by about sqrt(partitions / 12) / length in rank,
where a random sample's would be off by 1 / sqrt(4 length).
"""

import numpy as np

from covtwogroups._typing import Floats

LENGTH = 50_000  # a sketch has at least this many values and under twice as many, or else them all

_GOLDEN = (5**0.5 - 1) / 2


def stride_for(rows: int, length: int | None = None) -> int:
    return max(rows // (length or LENGTH), 1)


def sketch_of(values: Floats, number: int, stride: int) -> Floats:
    """The least and the greatest value of partition `number`, then every `stride`th in order."""
    if not len(values):
        return values
    ordered = np.sort(values)
    # Partitions that all began at one offset would all miss the same quantiles.
    first = int((0.5 + number * _GOLDEN) % 1 * stride)
    return np.concatenate([ordered[[0, -1]], ordered[first::stride]])


def joined(sketches: list[Floats]) -> Floats:
    """Sorted, and with the column's true range."""
    ends = np.concatenate([sketch[:2] for sketch in sketches])
    values = np.sort(np.concatenate([sketch[2:] for sketch in sketches]))
    if len(values):
        values[0], values[-1] = ends.min(), ends.max()
    return values
