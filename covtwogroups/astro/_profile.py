"""Profile-likelihood intervals for the galaxy's velocity and dispersion.

Every other parameter is fitted again at each trial value, so doubt about who is a member is
included. The usual chi-squared cutoff is too short for a galaxy of ten stars; the cutoffs here are
those that are exact for that many normal velocities with equal errors, and tend to the usual one.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import optimize, stats

from covtwogroups._errors import warn
from covtwogroups.astro._mixture import Field, Fit, Held, climb
from covtwogroups.astro._search import FEWEST_MEMBERS

Bound = Callable[[Field, Fit, float], float]

_TOLERANCE = 1e-4  # in log-likelihood; the cutoffs are 0.5 and up
_MOST_DOUBLINGS = 8  # an end more than 256 standard errors away is no end


def velocity_bound(field: Field, best: Fit, probability: float) -> float:
    """The value, in km/s, that lies above the true systemic velocity with this probability."""
    members = _members(best)
    t = stats.t.ppf(probability, members - 1)
    cutoff = members * np.log1p(t**2 / (members - 1))

    def deviance(velocity: float) -> float:
        return _deviance(field, best, Held(velocity=velocity))

    return _end(deviance, cutoff, best.model.velocity, t * _standard_error(field, best))


def dispersion_bound(field: Field, best: Fit, probability: float) -> float:
    """The value, in km/s, that lies above the true dispersion with this probability."""
    members = _members(best)
    ratio = stats.chi2.isf(probability, members - 1) / members  # fitted variance over the true one
    cutoff = members * (ratio - 1 - np.log(ratio))

    def deviance(dispersion: float) -> float:
        return _deviance(field, best, Held(dispersion=dispersion))

    estimate, step = best.model.dispersion, _standard_error(field, best)
    return _end(deviance, cutoff, estimate, step if ratio < 1 else -step, floor=0.0)


def _members(best: Fit) -> float:
    return max(float(best.probability.sum()), FEWEST_MEMBERS)


def _standard_error(field: Field, best: Fit) -> float:
    return float(
        (best.probability / (best.model.dispersion**2 + field.errors[0] ** 2)).sum() ** -0.5
    )


def _deviance(field: Field, best: Fit, held: Held) -> float:
    fit = climb(field, best.model, _TOLERANCE, held)
    if not fit.converged:
        warn("A fit along the profile likelihood did not converge: the interval may be too short.")
    return max(2 * (best.loglik - fit.loglik), 0.0)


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
