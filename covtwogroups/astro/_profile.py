"""Profile-likelihood intervals for the galaxy's velocity and dispersion.

Every other parameter is fitted again at each trial value, so doubt about who is a member is
included. The usual chi-squared cutoff is too short for a galaxy of ten stars; the cutoffs here are
those that are exact for that many normal velocities with equal errors, and tend to the usual one.
Where membership is in doubt the likelihood is further from a parabola, and they are raised again.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import optimize, stats

from covtwogroups._errors import warn
from covtwogroups.astro._field import Field
from covtwogroups.astro._foreground import FEWEST_MEMBERS
from covtwogroups.astro._mixture import Fit, Held, climb, standard_error

DIRECTIONS = ("east", "north")

# Powers of `_doubt` that bring the mean deviance at the truth to its expected value in simulated
# fields (a Bartlett correction). `python -m case_studies dwarfs coverage` checks them on others.
_DOUBT_FOR_MEAN, _DOUBT_FOR_DISPERSION = 2, 1

_TOLERANCE = 1e-4  # in log-likelihood; the cutoffs are 0.5 and up
_MOST_DOUBLINGS = 8  # an end more than 256 standard errors away is no end


def velocity_bound(field: Field, best: Fit, probability: float) -> float:
    """The value, in km/s, that lies above the true systemic velocity with this probability."""
    return _mean_bound(field, best, probability, "velocity", best.model.velocity, 1.0)


def gradient_bound(field: Field, best: Fit, direction: str, probability: float) -> float:
    """The same for the gradient to the east or the north, in km/s per arcminute."""
    axis = DIRECTIONS.index(direction)
    extent = np.sqrt(np.cov(np.asarray(field.offsets)[axis], aweights=best.probability, ddof=0))
    estimate = float(np.asarray(best.model.gradient)[axis])
    return _mean_bound(field, best, probability, direction, estimate, float(extent))


def dispersion_bound(field: Field, best: Fit, probability: float) -> float:
    """The value, in km/s, that lies above the true dispersion with this probability."""
    members, freedom = _sample_size(field, best)
    ratio = stats.chi2.isf(probability, freedom) / members  # fitted variance over the true one
    if probability < 0.5 and ratio < 1:  # with very few stars; the interval keeps the estimate
        return best.model.dispersion
    cutoff = members * (ratio - 1 - np.log(ratio)) * _doubt(best) ** _DOUBT_FOR_DISPERSION

    def deviance(dispersion: float) -> float:
        return _deviance(field, best, Held(dispersion=dispersion))

    estimate, step = best.model.dispersion, standard_error(field, best)
    return _end(deviance, cutoff, estimate, step if ratio < 1 else -step, floor=0.0)


def _mean_bound(
    field: Field, best: Fit, probability: float, name: str, estimate: float, extent: float
) -> float:
    """For a coefficient of the mean velocity, whose covariate spreads over about `extent`."""
    members, freedom = _sample_size(field, best)
    t = stats.t.ppf(probability, freedom)
    cutoff = members * np.log1p(t**2 / freedom) * _doubt(best) ** _DOUBT_FOR_MEAN

    def deviance(value: float) -> float:
        return _deviance(field, best, Held(**{name: value}))

    return _end(deviance, cutoff, estimate, t * standard_error(field, best) / extent)


def _sample_size(field: Field, best: Fit) -> tuple[float, float]:
    """The number of members, and the degrees of freedom that their mean velocity leaves."""
    coefficients = 1 if best.model.gradient is None else 3
    freedom = max(float(best.probability.sum()) - coefficients, FEWEST_MEMBERS - 1)
    return freedom + coefficients, freedom


def _doubt(best: Fit) -> float:
    """sum p / sum p^2, which is 1 if every star is surely in or out."""
    return float(best.probability.sum() / (best.probability @ best.probability))


def _deviance(field: Field, best: Fit, held: Held) -> float:
    fit = climb(field, best.model, _TOLERANCE, held)
    if not fit.converged:
        warn("A fit along the profile likelihood did not converge: the interval may be too short.")
    return max(2 * (best.objective - fit.objective), 0.0)


def _end(
    deviance: Callable[[float], float],
    cutoff: float,
    estimate: float,
    step: float,
    floor: float = -np.inf,
) -> float:
    """Walk out from the estimate to where the deviance first reaches the cutoff."""

    @cache
    def excess(value: float) -> float:
        # On the square-root scale the profile is nearly straight, so the root takes few fits.
        return float(np.sqrt(0.0 if value == estimate else deviance(value)) - np.sqrt(cutoff))

    inside = estimate
    for doubling in range(_MOST_DOUBLINGS + 1):
        outside = max(estimate + step * 2**doubling, floor)
        if excess(outside) >= 0:
            return float(optimize.brentq(excess, inside, outside, xtol=2e-3 * abs(step)))
        if outside == floor:
            return floor
        inside = outside
    return max(float(np.copysign(np.inf, step)), floor)
