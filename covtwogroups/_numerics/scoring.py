"""Fisher scoring for any objective that is a sum over the rows of a function of their priors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from covtwogroups._numerics.links import Link
from covtwogroups._typing import Floats

_TOLERANCE = 1e-8
_MOST_STEPS = 200


class Terms(NamedTuple):
    """The objective, and by row its derivative in the prior and a positive curvature."""

    value: float
    gradient: Floats
    curvature: Floats


def bernoulli(targets: Floats) -> Callable[[Floats], Terms]:
    def terms(prior: Floats) -> Terms:
        value = targets @ np.log(prior) + (1 - targets) @ np.log1p(-prior)
        precision = 1 / (prior * (1 - prior))
        return Terms(float(value), (targets - prior) * precision, precision)

    return terms


def score(
    terms: Callable[[Floats], Terms],
    design: Floats,
    link: Link,
    start: Floats,
    ridge: Floats | float = 0.0,
    tolerance: float = _TOLERANCE,
) -> tuple[Floats, float, bool]:
    """Returns the coefficients, the penalised objective there, and whether it is an optimum."""

    def at(coefficients: Floats) -> tuple[float, Terms, Floats]:
        prior, slope = link(coefficients @ design)
        found = terms(prior)
        return found.value - float(np.sum(ridge * coefficients**2)) / 2, found, slope

    coefficients, damping = start, 1e-6
    value, found, slope = at(coefficients)
    for _ in range(_MOST_STEPS):
        gradient = design @ (found.gradient * slope) - ridge * coefficients
        information = (design * (found.curvature * slope**2)) @ design.T
        while True:
            step = np.linalg.solve(information + np.eye(len(start)) * (ridge + damping), gradient)
            if gradient @ step / 2 < tolerance:
                return coefficients, value, True
            trial = at(coefficients + step)
            if trial[0] > value:
                break
            damping = max(10 * damping, 1e-3)
        coefficients, damping = coefficients + step, max(damping / 10, 1e-8)
        value, found, slope = trial
    return coefficients, value, False
