"""Tied p-values mislead a mask, which is made for continuous ones. Those pass through unchanged."""

import numpy as np

from covtwogroups._typing import Floats

_GOLDEN = (5**0.5 - 1) / 2  # its multiples fill the unit interval evenly
_LARGEST_TIE = 5  # rows' worth of weight


def rounding_step(pvalues: Floats) -> float:
    """The spacing of the grid that these lie on, or 0 if most values occur only once."""
    distinct, sizes = np.unique(pvalues, return_counts=True)
    if len(distinct) < 2 or np.mean(sizes > 1) <= 0.5:
        return 0.0
    return float(np.quantile(np.diff(distinct), 0.25))


def unrounded(values: Floats, step: float, tiebreakers: list[Floats]) -> Floats:
    """Spread equal values evenly over the step below them, whatever the order of the rows."""
    turn = np.argsort(np.lexsort([*tiebreakers, values]))
    return np.asarray(values - np.minimum(step, values) * (turn * _GOLDEN % 1))


def tie_weights(values: Floats) -> Floats:
    """Tests with almost no data give many rows one p-value, which, masked, passes for signal."""
    distinct, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return np.where(distinct <= 1 / len(values), 1, np.minimum(_LARGEST_TIE / sizes, 1))[group]
