"""The members' mean motion, parallax and velocity, with their intervals."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq, minimize_scalar
from scipy.special import expit, ndtri

from covtwogroups._components import Observations
from covtwogroups._components.normal import Vectors
from covtwogroups._typing import Floats, Integers
from covtwogroups.astro._gaia.columns import AXES, Astrometry
from covtwogroups.astro._gaia.further import DISCORDANT, Further
from covtwogroups.astro._gaia.populations import Group, precision_factor
from covtwogroups.astro._results import Estimate
from covtwogroups.astro._units import KM_PER_S

#: The errors that Gaia's stars share over a degree or less, and which no mean reduces: of each
#: component of the motion in mas/yr, and of the parallax in mas, with its zero point.
FLOORS = {"DR2": (0.066, 0.052), "DR3": (0.026, 0.031)}

_NEGLIGIBLE = 1e-4  # a probability of membership
_FEWEST_VELOCITIES = 3  # expected members with a member's velocity
_LOOSE_DISPERSION, _SCORING_STEPS = 20.0, 20  # km/s; the steps settle in under ten
_FARTHEST = 8.0  # standard errors within which a mean velocity is refitted


@dataclass(frozen=True)
class _NormalBound:
    value: float
    error: float

    def __call__(self, probability: float) -> float:
        return float(self.value + self.error * ndtri(probability))


def group_of(astrometry: Observations, probability: Floats) -> Group:
    """The group that fits stars whose probabilities of membership are known."""
    vectors = Vectors.of(astrometry)
    weights = probability * vectors.known / (np.einsum("iin->in", vectors.noise) + 0.01) + 1e-100
    group = Group.at(np.average(vectors.values, axis=1, weights=weights), _LOOSE_DISPERSION)
    for _ in range(_SCORING_STEPS):
        group = group.refit(*group.evaluate(vectors)[1:], probability)
    return group


def astrometric_means(
    astrometry: Astrometry, rows: Integers | slice, probability: Floats, group: Group
) -> dict[str, Estimate]:
    """One Newton step from the group's mean, on all stars, and its error with the floor.

    With P a star's precision, u = P (y - m) and p its probability, the information is the sum of
    p P - p (1 - p) u u', in which the second term is what doubt about membership takes away.
    """
    likely = probability > _NEGLIGIBLE
    rows = np.arange(len(astrometry.values))[rows][likely]
    vectors, member = Vectors.of(astrometry.observations, rows), probability[likely]
    _, terms, outlying = group.evaluate(vectors)
    factor = precision_factor(outlying)
    score, complete = terms.score * factor, terms.precision @ (member * factor)
    mean = group.mean + np.linalg.lstsq(complete, score @ member)[0]
    observed = complete - (score * member * (1 - member)) @ score.T
    # Away from a sharp maximum the difference need not be positive.
    variances = np.abs(np.diag(np.linalg.pinv(observed)))
    variances = np.maximum(variances, np.diag(np.linalg.pinv(complete)))
    motion_floor, parallax_floor = FLOORS[astrometry.release]
    errors = np.sqrt(variances + np.array([motion_floor, motion_floor, parallax_floor]) ** 2)
    return {
        name: Estimate(float(mean[k]), unit, _NormalBound(float(mean[k]), float(errors[k])))
        for k, (name, unit) in enumerate(AXES.items())
        if vectors.known[k] @ member >= 1
    }


def velocity_means(measured: Observations, log_odds: Floats, fit: Further) -> dict[str, Estimate]:
    """From the stars that have a velocity, given their log odds of membership with it."""
    assert measured.errors is not None
    log_field, log_ratio, concordant = fit.evaluate(measured)
    members = float(expit(log_odds) @ concordant)
    if members < _FEWEST_VELOCITIES - 0.5:
        return {}
    share = expit(log_odds - log_ratio) * (1 - DISCORDANT)
    rows = share > _NEGLIGIBLE
    noise, precision = measured.errors**2, expit(log_odds) * concordant
    profile = _VelocityProfile(
        measured.values[rows],
        noise[rows],
        share[rows] / (1 - share[rows]) / np.exp(log_field[rows]),
        fit.mean,
        float(np.sum(precision / (fit.variance + noise)) ** -0.5),
        float(np.sqrt(fit.most_variance)),
    )
    dispersion = profile.best_dispersion()
    return {
        "velocity": Estimate(profile.best_mean(dispersion), KM_PER_S, profile.velocity_bound),
        "dispersion": Estimate(dispersion, KM_PER_S, profile.dispersion_bound),
    }


@dataclass(frozen=True, eq=False)
class _VelocityProfile:
    """The log-likelihood sum log(1 + w N(v; m, s^2 + e^2)), with w each star's odds over f0(v)."""

    velocities: Floats
    noise: Floats
    weights: Floats
    start: float
    error: float  # of the mean, roughly
    most_dispersion: float

    def loglik(self, mean: float, dispersion: float) -> float:
        variance = dispersion**2 + self.noise
        density = np.exp(-0.5 * (self.velocities - mean) ** 2 / variance)
        return float(np.log1p(self.weights * density / np.sqrt(2 * np.pi * variance)).sum())

    def best_mean(self, dispersion: float) -> float:
        reach = _FARTHEST * self.error
        bounds = self.start - reach, self.start + reach
        return float(minimize_scalar(lambda m: -self.loglik(m, dispersion), bounds=bounds).x)

    def best_dispersion(self) -> float:
        bounds = 0, self.most_dispersion
        return float(minimize_scalar(lambda s: -self._at_dispersion(s), bounds=bounds).x)

    def velocity_bound(self, probability: float) -> float:
        mean, side = self.best_mean(self.best_dispersion()), np.sign(probability - 0.5)
        least = self._at_mean(mean) - ndtri(probability) ** 2 / 2
        far = mean + side * 10 * self.most_dispersion
        if side == 0 or self._at_mean(far) > least:
            return float(side * np.inf) if side else mean
        return float(brentq(lambda m: self._at_mean(m) - least, mean, far))

    def dispersion_bound(self, probability: float) -> float:
        best = self.best_dispersion()
        least = self._at_dispersion(best) - ndtri(probability) ** 2 / 2
        far = 0.0 if probability < 0.5 else 10 * self.most_dispersion
        if self._at_dispersion(far) > least:
            return np.inf if far else 0.0
        return float(brentq(lambda s: self._at_dispersion(s) - least, best, far))

    def _at_dispersion(self, dispersion: float) -> float:
        return self.loglik(self.best_mean(dispersion), dispersion)

    def _at_mean(self, mean: float) -> float:
        bounds = 0, self.most_dispersion
        return -float(minimize_scalar(lambda s: -self.loglik(mean, s), bounds=bounds).fun)
