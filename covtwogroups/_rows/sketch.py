"""Stand-ins of bounded size for rows that are spread over parts."""

import zlib
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from covtwogroups._rows.base import Rows
from covtwogroups._typing import Floats

Part = TypeVar("Part")

LENGTH = 50_000  # a sketch has at least this many values and under twice as many, or else them all
_OVERSAMPLING = 4  # the parts send about this many values for each that is kept


def sketch(
    rows: Rows[Part], column: Callable[[Part], Floats], size: int, length: int | None = None
) -> Floats:
    """Evenly spaced order statistics of a column of `size` rows, with its true range.

    Knots and empirical nulls depend on a column only through its distribution, so they are learnt
    from this. Its quantiles are off by under sqrt(parts / 12) / length in rank, where a random
    sample's would be off by 1 / sqrt(4 length).
    """
    spacing = max(size // (length or LENGTH), 1)
    stride = max(spacing // _OVERSAMPLING, 1)

    def of_part(part: Part) -> tuple[Floats, Floats]:
        ordered = np.sort(column(part))
        # Parts that all began at one offset would all miss the same quantiles.
        first = generator_for(ordered).integers(stride)
        return np.append(ordered[:1], ordered[-1:]), ordered[first::stride].copy()

    ends, values = map(np.concatenate, zip(*rows.collect(of_part), strict=True))
    thinning = spacing // stride
    values = np.sort(values)[thinning // 2 :: thinning].copy()
    values[0], values[-1] = ends.min(), ends.max()
    return np.asarray(values)


def checksum(values: Floats) -> int:
    return zlib.crc32(np.ascontiguousarray(values).data)


def generator_for(values: Floats) -> np.random.Generator:
    """Seeded by a part's contents, so that its draws are the same wherever and whenever it runs."""
    return np.random.default_rng(checksum(values))
