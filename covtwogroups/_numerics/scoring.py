"""Fisher scoring for any objective that is a sum over the rows of a function of their priors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from covtwogroups._numerics.links import Link
from covtwogroups._typing import Floats

_TOLERANCE = 1e-6
_MOST_STEPS = 500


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


def mixture(log_ratio: Floats) -> Callable[[Floats], Terms]:
    """The log-likelihood, up to a constant, when each row's log(signal / null) is known."""
    signal, null = np.exp(np.minimum(log_ratio, 0)), np.exp(np.minimum(-log_ratio, 0))

    def terms(prior: Floats) -> Terms:
        density = prior * signal + (1 - prior) * null
        gradient = (signal - null) / density
        return Terms(float(np.log(density).sum()), gradient, gradient**2)

    return terms


def score(
    terms: Callable[[Floats], Terms],
    design: Floats,
    link: Link,
    start: Floats,
    ridge: Floats | float = 0.0,
) -> tuple[Floats, bool]:
    """Returns the coefficients, and whether they are an optimum."""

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
            if gradient @ step / 2 < _TOLERANCE:
                return coefficients, True
            trial = at(coefficients + step)
            if trial[0] > value:
                break
            damping = max(10 * damping, 1e-3)
        coefficients, damping = coefficients + step, max(damping / 10, 1e-8)
        value, found, slope = trial
    return coefficients, False
