"""The two M-steps that pool adjacent violators."""

import numpy as np
from scipy.optimize import isotonic_regression

from covtwogroups._typing import Floats, Integers


def monotone_means(targets: Floats, group: Integers, increasing: bool) -> Floats:
    """The monotone sequence, one value a group, that is nearest to the targets of its rows.

    It also maximises the Bernoulli likelihood of the targets. Groups count from 0, in order.
    """
    sizes = np.bincount(group)
    means = np.bincount(group, targets) / sizes
    return np.asarray(isotonic_regression(means, weights=sizes, increasing=increasing).x)


def grenander(points: Floats, masses: Floats) -> tuple[Floats, Floats]:
    """The decreasing density that maximises sum(masses * log f(points)).

    `points` are positive and strictly increasing. Returns each step's right end and height.
    """
    widths = np.diff(points, prepend=0.0)
    pooled = isotonic_regression(masses / masses.sum() / widths, weights=widths, increasing=False)
    last = pooled.blocks[1:] - 1
    return points[last], pooled.x[last]
