"""Newton's method for any objective that is a sum over the rows of a function of their priors."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from covtwogroups._numerics.links import Link
from covtwogroups._numerics.threads import gram, parallel_map, pieces
from covtwogroups._progress import tick
from covtwogroups._typing import Floats

TOLERANCE = 1e-6  # log units that one more step may still promise
_MOST_STEPS = 500
_LEAST_CURVATURE = 1e-8
_FIRST_REACH = 2.0  # of a step, in root mean square change of the predictor
_LEAST_REACH = 1e-9
_RETREATS = (1.0, 0.9, 0.75, 0.5)


class Terms(NamedTuple):
    """The objective, and by row its derivative in the prior and minus its second derivative."""

    value: float
    gradient: Floats
    curvature: Floats


Criterion = Callable[[Floats], Terms]


def bernoulli(targets: Floats) -> Criterion:
    others = 1 - targets

    def terms(prior: Floats) -> Terms:
        rest = 1 - prior
        value = targets @ np.log(prior) + others @ np.log(rest)
        up, down = targets / prior, others / rest
        return Terms(float(value), up - down, up / prior + down / rest)

    return terms


def mixture(log_ratio: Floats) -> Criterion:
    """The log-likelihood, up to a constant, when each row's log(signal / null) is known."""
    null = np.exp(np.clip(-log_ratio, -700, 0))
    excess = np.exp(np.clip(log_ratio, -700, 0)) - null

    def terms(prior: Floats) -> Terms:
        density = null + prior * excess
        gradient = excess / density
        return Terms(float(np.log(density).sum()), gradient, gradient**2)

    return terms


def squares(targets: Floats, scale: float) -> Criterion:
    """Minus half the sum of squares of targets - scale * prior."""

    def terms(prior: Floats) -> Terms:
        residuals = targets - scale * prior
        return Terms(-residuals @ residuals / 2, scale * residuals, np.full(1, scale**2))

    return terms


def best_coefficients(
    terms: Criterion,
    design: Floats,
    link: Link,
    start: Floats,
    ridge: Floats | float = 0.0,
    tolerance: float = TOLERANCE,
) -> tuple[Floats, bool]:
    """Trust-region Newton steps. Returns the coefficients, and whether they are an optimum."""

    def at(coefficients: Floats) -> tuple[float, Terms, Floats, Floats]:
        prior, slope, bend = link.derivatives(coefficients @ design)
        found = terms(prior)
        return found.value - float(np.sum(ridge * coefficients**2)) / 2, found, slope, bend

    coefficients, reach = start, _FIRST_REACH
    value, found, slope, bend = at(coefficients)
    for _ in range(_MOST_STEPS):
        tick("Fitting the prior")
        information = weighted_gram(design, found.curvature * slope**2 - found.gradient * bend)
        curvatures, axes = np.linalg.eigh(information + np.eye(len(start)) * ridge)
        doubtful = axes[:, curvatures < _LEAST_CURVATURE]
        # Where the objective curves upwards, Newton's own step would head for the minimum.
        curvatures = np.abs(curvatures) + _LEAST_CURVATURE
        gradient = (design @ (found.gradient * slope) - ridge * coefficients) @ axes
        if gradient @ (gradient / curvatures) / 2 < tolerance:
            # A prior that has run off to 0 or 1 has no gradient left to come back by.
            away = doubtful @ (coefficients @ doubtful)
            backs = [coefficients - share * away for share in _RETREATS if away.any()]
            back = next((back for back in backs if at(back)[0] > value + tolerance), None)
            if back is None:
                return coefficients, True
            coefficients = back
            value, found, slope, bend = at(back)
            continue
        while True:
            step = _within(reach, gradient, curvatures)
            trial, length = at(coefficients + axes @ step), float(np.linalg.norm(step))
            if trial[0] > value + 0.05 * gradient @ step:
                break
            reach = length / 4
            if reach < _LEAST_REACH:
                return coefficients, False
        coefficients, reach = coefficients + axes @ step, max(reach, 2 * length)
        value, found, slope, bend = trial
    return coefficients, False


def weighted_gram(design: Floats, weights: Floats) -> Floats:
    """The sum over the rows of weight * x x'."""
    parts = parallel_map(
        lambda rows: gram(design[:, rows] * weights[rows], design[:, rows]), pieces(len(weights))
    )
    return np.asarray(sum(parts))


def _within(reach: float, gradient: Floats, curvatures: Floats) -> Floats:
    """Newton's step, damped until it is about `reach` long at most."""
    step = gradient / curvatures
    while (length := np.sqrt(step @ step)) > 1.1 * reach:
        # Newton's method on 1 / length, which is almost linear in the damping.
        curvatures = curvatures + (length / reach - 1) * length**2 / (step @ (step / curvatures))
        step = gradient / curvatures
    return step
