"""Sharp edges in a sample, which noise would have blurred had nobody cut or folded it."""

import numpy as np
from scipy import special, stats

from covtwogroups._typing import Floats

_DEPTHS = np.array([0.25, 0.5, 1.0, 2.0])  # in sds of the noise
_PROBITS = np.linspace(-5, 5, 201)[:, None]
_BESIDE_GAP = 14  # with a level density, so many fall beside a gap and none in it once in 2^14
_STEEP = 1.25  # the lowest quarter's length over the second's; 50 normal values give about 2.3
_UNLIKELY = 1e-3


def chance_of_edge(distances: Floats) -> float:
    """A p-value for no row lying beyond an edge, given how many lie just inside it.

    Let each distance be any effect plus standard normal noise. If a share Phi(u) of them is below
    d, then by Jensen's inequality at least Phi(u - d) is below 0. The chance is maximised over u,
    and Bonferroni's bound covers the choice of d.
    """
    rows, inside = len(distances), np.array([np.sum(distances < depth) for depth in _DEPTHS])
    beyond = special.ndtr(_PROBITS - _DEPTHS)
    share = (special.ndtr(_PROBITS) - beyond) / (1 - beyond)
    chances = (1 - beyond) ** rows * stats.binom.sf(inside - 1, rows, share)
    return float(len(_DEPTHS) * chances.max(axis=0).min())


def cutoff(values: Floats, errors: Floats | None) -> float | None:
    """The size below which rows seem to have been removed. Without errors, the noise has sd 1."""
    sizes = np.abs(values)
    least = float(sizes.min())
    beside = sizes[sizes <= 2 * least]
    # The values of a lattice also skip 0, but the next one is at least twice as far out.
    if len(beside) < _BESIDE_GAP or len(np.unique(beside)) < 3:
        return None
    quartile, median = np.quantile(sizes, [0.25, 0.5], method="lower")
    if not np.isfinite(median) or quartile - least > _STEEP * (median - quartile):
        return None
    distances = sizes - least if errors is None else (sizes - least) / errors
    return least if chance_of_edge(distances) < _UNLIKELY else None
