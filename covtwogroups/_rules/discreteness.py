"""The two marks of discrete tests that spoil masking: lumps of small p-values, and lost mirrors."""

import numpy as np
from scipy import special

from covtwogroups._rules.ties import SMALLEST_LUMP, lump_at_one, unrounded
from covtwogroups._typing import Floats, Integers

_FALSE_ALARMS = 1e-3  # the size of each test below
# Windows, as shares of p: from ties up to rounding error, to supports that differ a little by row.
_WIDTHS = np.geomspace(1e-6, 0.1, 11)
_RESOLUTION = 1e-7  # a grid finer than this is not unrounded, so it must fit in every window
_FLANK = 0.3  # as a share of p
_NEGLIGIBLE_SHARE = 0.01  # of nulls among the rows up to a lump: the lowest level in common use
# A band of p-values, a higher one, and the most by which continuous tests plausibly make the
# first denser: signals hardly tilt the density above 0.5, but they do raise it below 0.2.
_BANDS = (((0.5, 0.8), (0.8, 1.0), 1.0), ((0.02, 0.2), (0.2, 1.0), 2.0))


def clearest_lump(pvalues: Floats, up_to: float) -> tuple[float, int] | None:
    """The start and the count of the narrow window that is most surely denser than both flanks.

    Where the density is monotone, one flank is at least as dense as the window. Given the rows in
    the two, the window's share is then at most binomial. Bonferroni's bound covers the search.
    """
    values = _sorted_and_unrounded(pvalues)

    def between(low: Floats, high: Floats) -> Integers:
        return np.searchsorted(values, high) - np.searchsorted(values, low)

    # At most n * p nulls lie below p, so a lump far in the tail, such as a floor, is all signal.
    small = values[values <= up_to * (1 + _WIDTHS[0])]
    rows_up_to = np.searchsorted(small, small, side="right")
    starts = np.unique(small[len(values) * small > np.maximum(_NEGLIGIBLE_SHARE * rows_up_to, 1)])
    least_chance, clearest = _FALSE_ALARMS / max(len(starts) * len(_WIDTHS), 1), None
    for width in _WIDTHS:
        ends = starts * (1 + width) + _RESOLUTION
        inside = between(starts, ends)
        enough = inside >= SMALLEST_LUMP
        low, high, rows = starts[enough], ends[enough], inside[enough]
        flank = _FLANK * low
        beside = np.maximum(between(low - flank, low), between(high, high + flank))
        # The row that starts a window is there by construction, and is not counted.
        chances = special.betainc(rows - 1, beside + 1, (high - low) / (high - low + flank))
        if len(chances) and chances.min() < least_chance:
            best = np.argmin(chances)
            least_chance, clearest = chances[best], (float(low[best]), int(rows[best]))
    return clearest


def ones_in_place_of_mirrors(pvalues: Floats) -> int:
    """The number of p-values of 1, if they make up for a shortage of large ones; otherwise 0.

    An exact test that gives p = 1 with probability w gives nothing between 1 - w and 1. A
    placeholder of 1 leaves the shape of the other p-values alone.
    """
    is_one = lump_at_one(pvalues)
    if not (ones := int(is_one.sum())) or is_one.all():
        return 0
    others = _sorted_and_unrounded(pvalues[~is_one])
    for lower, upper, tilt in _BANDS:
        below, above = (np.sum((others > low) & (others <= high)) for low, high in (lower, upper))
        odds = tilt * (lower[1] - lower[0]) / (upper[1] - upper[0])
        is_short = (
            below > 0 and special.betainc(below, above + 1, odds / (1 + odds)) < _FALSE_ALARMS
        )
        if is_short and above + ones >= below / odds:
            return ones
    return 0


def _sorted_and_unrounded(pvalues: Floats) -> Floats:
    return np.sort(unrounded(np.sort(pvalues), np.random.default_rng(0).random(len(pvalues))))
