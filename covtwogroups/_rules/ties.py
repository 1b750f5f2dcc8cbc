"""Masking is made for continuous p-values. These functions deal with tied ones."""

import numpy as np
from scipy import special

from covtwogroups._typing import Flags, Floats, Integers

# Fewer rows cannot bring the masked bound, at best 1 / (3 * rows), down to the usual level of 0.1.
SMALLEST_LUMP = 4

_FEWEST_CELLS, _MOST_CELLS = 100, 1_000_000  # of a grid that is taken for rounding
_NEARLY_ONE = 1 - 1e-12  # an exact test's sum of probabilities may fall this short of 1
_LARGEST_TIE = 5  # rows' worth of weight


def lump_at_one(pvalues: Floats) -> Flags:
    """The rows with a p-value of 1, if there are enough of them to matter."""
    ones = pvalues >= _NEARLY_ONE
    return ones & (np.count_nonzero(ones) >= SMALLEST_LUMP)


def unrounded(pvalues: Floats, draws: Floats) -> Floats:
    """Rounded p-values moved within their steps by these uniform draws; others as they are."""
    return np.minimum(pvalues + rounding_steps(pvalues) * draws, 1)


def rounding_steps(pvalues: Floats) -> Floats:
    """For each p-value p, a step s such that p stands for those between p and p + s; 0 if exact.

    A fixed grid without zeros is read as rounded up, as permutation p-values are, so s < 0.
    Any other rounding is read as rounding down, which errs on the safe side.
    """
    cells = _grid_cells(pvalues)
    if not cells:
        return _steps_of_rounded_scores(pvalues)
    if _on_grid(pvalues, cells):
        return np.full(len(pvalues), (-1 if pvalues.min() > 0 else 1) / cells)
    # Significant digits. The factor keeps a power of ten in its decade, even in single precision.
    decades = np.floor(np.log10(np.maximum(pvalues, 1e-300) * (1 + 1e-7)))
    return np.where(pvalues > 0, 10 ** (decades + 1) / cells, 0)


def _steps_of_rounded_scores(pvalues: Floats) -> Floats:
    """The steps of two-sided p-values whose z-scores were rounded; 0 if they were not."""
    scores = -special.ndtri(pvalues / 2)
    if not (cells := _grid_cells(scores)):
        return np.zeros(len(pvalues))
    return np.asarray(2 * special.ndtr(-np.maximum(scores - 1 / cells, 0)) - pvalues)


def _grid_cells(numbers: Floats) -> int:
    """The least k such that the numbers in [0.1, 1) are spread over multiples of 1 / k, or 0."""
    values = numbers[(numbers >= 0.1) & (numbers < _NEARLY_ONE)]
    distinct = np.unique(values.round(12))
    if not 1 < len(distinct) < len(values):
        return 0
    gaps = np.diff(distinct)
    by_gaps = round(1 / gaps[gaps < 1.5 * gaps.min()].mean())
    for cells in sorted({by_gaps, *(10**digits for digits in range(2, 7))}):
        if _FEWEST_CELLS <= cells <= _MOST_CELLS and _on_grid(distinct, cells):
            # An exact test's few values may lie on a grid too, but they leave most of it empty.
            filled_if_even = -0.9 * cells * np.expm1(-len(values) / (0.9 * cells))
            return cells if len(distinct) >= filled_if_even / 2 else 0
    return 0


def _on_grid(values: Floats, cells: int) -> bool:
    nearest = np.round(values * cells) / cells
    return bool(np.allclose(values, nearest, rtol=np.finfo(np.float32).eps, atol=0))


def ranks_and_twins(
    pvalues: Floats, signs: Floats | None, design: Floats
) -> tuple[Integers, Integers]:
    """Each row's rank in an order set by the rows' contents, and a label that equal rows share."""
    # A generic combination of the covariates tells rows apart as well as all of them do.
    loadings = np.random.default_rng(0).random(len(design))
    position = sum(loading * column for loading, column in zip(loadings, design, strict=True))
    keys = np.array([pvalues, position] if signs is None else [signs, pvalues, position])
    order = np.lexsort(keys)
    ranks = np.argsort(order)
    labels = np.cumsum(np.append(0, np.diff(keys[:, order]).any(axis=0)))
    return ranks, labels[ranks]


def tie_weights(values: Floats) -> Floats:
    """Tests with almost no data give many rows one p-value, which, masked, passes for signal."""
    distinct, group, sizes = np.unique(values, return_inverse=True, return_counts=True)
    return np.where(distinct <= 1 / len(values), 1, np.minimum(_LARGEST_TIE / sizes, 1))[group]
