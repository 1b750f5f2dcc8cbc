"""The likelihood of a galaxy behind a foreground, and its E and M steps.

Every population is normal in each measurement, widened by each star's own error. The galaxy is one
population, or two of equal size that share a mean velocity. The foreground is several, and
"strays": a fixed, heavy-tailed density that accounts for any star that nothing else can.
Measurement 0 is the velocity, in km/s.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.stats import median_abs_deviation

from covtwogroups._components import IndependentNormal, Observations
from covtwogroups._estimators.em import State, accelerated_em
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._priors.base import Covariates
from covtwogroups._priors.monotone import MonotoneFamily
from covtwogroups._typing import Flags, Floats, Integers

MEMBER_AT = 0.5  # the probability from which a star is called a member
LOOSE = 2e-3  # a gain in log-likelihood per step small enough to rank models by
TIGHT = 1e-6  # and small enough to report one
_LARGE_FIELD = 3_000  # stars; beyond this, the tolerances grow in proportion
_STRIDES = (1.0, 0.5, 0.1)  # fractions of a step in the variances, tried in turn if it overshoots
_STRAY_VELOCITY_SCALE = 100.0  # km/s, the dispersion of the Milky Way's halo
_NARROWEST_FOREGROUND = 0.2  # of a measurement's spread; keeps a population off a single star


def robust_spread(values: Floats) -> float:
    """The standard deviation, as the median absolute deviation estimates it."""
    return float(median_abs_deviation(values, scale="normal", nan_policy="omit"))


@dataclass(frozen=True)
class Field:
    """The usable stars, innermost first, and what is assumed of their foreground."""

    values: Floats  # measurement by star
    errors: Floats
    observed: Flags  # where False, the value and the error are finite and are ignored
    ring: Integers  # the rank of each star's radius; ties share one
    max_dispersion: float  # the galaxy is colder than this, and each foreground population hotter
    sample_logpdf: Floats | None = None  # of each velocity, if the foreground's are known

    @property
    def size(self) -> int:
        return len(self.ring)

    @cached_property
    def stars(self) -> Observations:
        return Observations(np.where(self.observed, self.values, np.nan).T, self.errors.T)

    @cached_property
    def without_velocity(self) -> Observations:
        values = self.stars.values.copy()
        values[:, 0] = np.nan
        return Observations(values, self.stars.errors)

    @cached_property
    def priors(self) -> MonotoneFamily:
        intercept = np.ones((1, self.size)), Groups(np.zeros(1, int), np.zeros(1))
        return MonotoneFamily(Covariates(*intercept, self.ring.astype(float)), increasing=False)

    @cached_property
    def center(self) -> Floats:
        return np.asarray(np.nanmedian(self.stars.values, axis=0))

    @cached_property
    def spread(self) -> Floats:
        errors = np.nanmedian(np.where(self.observed, self.errors, np.nan), axis=1)
        return np.asarray(np.maximum([robust_spread(row) for row in self.stars.values.T], errors))

    @cached_property
    def stray_logpdf(self) -> Floats:
        """A Cauchy density in each measurement, about the field's median."""
        scale = np.hypot(np.append(_STRAY_VELOCITY_SCALE, self.spread[1:])[:, None], self.errors)
        z = (self.values - self.center[:, None]) / scale
        cauchy = -np.log(np.pi * scale) - 2 * np.log(np.hypot(1, z))
        return np.asarray((cauchy * self.observed).sum(axis=0))

    def foreground(self, mean: Floats, variance: Floats) -> IndependentNormal:
        """The nearest populations that are hot enough to be foreground."""
        least = np.append(self.max_dispersion, _NARROWEST_FOREGROUND * self.spread[1:]) ** 2
        return IndependentNormal(mean, np.maximum(variance, least), np.tile(least, (len(mean), 1)))


@dataclass(frozen=True)
class Model:
    """One point in parameter space."""

    galaxy: IndependentNormal  # population by measurement
    foreground: IndependentNormal
    shares: Floats  # of the foreground: its populations, then the strays
    prior: Floats  # of membership, by star; 0 throughout in a model with no galaxy

    @property
    def velocity(self) -> float:
        return float(self.galaxy.mean[0, 0])

    @property
    def dispersion(self) -> float:
        return float(np.sqrt(self.galaxy.variance[:, 0].mean()))


@dataclass(frozen=True)
class Fit:
    """A model, with each star's posterior probability of being in each population."""

    model: Model
    loglik: float
    in_galaxy: Floats
    in_foreground: Floats  # the last row is the strays
    converged: bool = False

    @property
    def probability(self) -> Floats:
        return np.asarray(np.minimum(self.in_galaxy.sum(axis=0), 1))

    @property
    def member(self) -> Flags:
        return self.probability >= MEMBER_AT


@dataclass(frozen=True)
class Held:
    """The galaxy's velocity or dispersion, held fixed for a profile likelihood."""

    velocity: float | None = None
    dispersion: float | None = None


def relative_density(field: Field, populations: IndependentNormal) -> Floats:
    """Each population's density over the strays', whose tails keep the ratio from overflowing."""
    return np.asarray(np.exp(populations.log_density(field.stars) - field.stray_logpdf))


def foreground_parts(field: Field, model: Model) -> Floats:
    """The relative density of each part of the foreground, times its share. The sum is never 0."""
    if field.sample_logpdf is None:
        densities = relative_density(field, model.foreground)
    else:
        logpdf = field.sample_logpdf + model.foreground.log_density(field.without_velocity)
        densities = np.exp(logpdf - field.stray_logpdf)
    return model.shares[:, None] * np.vstack([densities, np.ones(field.size)])


def evaluate(field: Field, model: Model) -> Fit:
    """The E step."""
    galaxy = model.prior / len(model.galaxy) * relative_density(field, model.galaxy)
    foreground = (1 - model.prior) * foreground_parts(field, model)
    total = galaxy.sum(axis=0) + foreground.sum(axis=0)
    loglik = float((np.log(total) + field.stray_logpdf).sum())
    return Fit(model, loglik, galaxy / total, foreground / total)


def climb(field: Field, start: Model, tolerance: float, held: Held | None = None) -> Fit:
    """Run EM from `start` until a step gains less than `tolerance`.

    Fits that only rank models are not extrapolated. That can carry a large foreground to other
    maxima, with narrow populations, and so change which model is chosen.
    """
    extrapolate = tolerance < LOOSE
    tolerance *= max(1, field.size / _LARGE_FIELD)
    least_gain = 0.0 if extrapolate else tolerance

    def state(fit: Fit) -> State[Fit]:
        return State(fit, np.vstack([fit.in_galaxy, fit.in_foreground]), fit.loglik)

    def step(posterior: Floats, fit: Fit) -> State[Fit]:
        if fit.converged:
            return state(fit)
        if extrapolate:
            posterior = np.maximum(posterior, 0)
            posterior /= posterior.sum(axis=0)
        split = len(fit.in_galaxy)
        weighted = Fit(fit.model, fit.loglik, posterior[:split], posterior[split:])
        proposal = _maximize(field, weighted, held or Held())
        for stride in _STRIDES:
            model = proposal if stride == 1 else _shortened(fit.model, proposal, stride)
            if (trial := evaluate(field, model)).loglik >= fit.loglik + least_gain:
                return state(trial)
        return state(replace(fit, converged=not extrapolate))

    # The start may break a constraint, so the first step is taken whatever it gains.
    first = evaluate(field, _maximize(field, evaluate(field, start), held or Held()))
    fit, converged = accelerated_em(step, state(first), tolerance, "Fitting the stars", extrapolate)
    return replace(fit, converged=converged)


def _maximize(field: Field, fit: Fit, held: Held) -> Model:
    """The M step. Half a star keeps the strays' share from 0, and the prior from 0 and 1.

    At those values a star's own measurements would count for nothing, and EM could never leave.
    """
    old, half_a_star = fit.model, 0.5 / field.size
    foreground = old.foreground.refit(old.foreground.sums(field.stars, fit.in_foreground[:-1]))
    counts = fit.in_foreground.sum(axis=1) + 1e-100
    strays = max(counts[-1] / counts.sum(), half_a_star)
    shares = np.append((1 - strays) * counts[:-1] / counts[:-1].sum(), strays)
    if not old.prior.any():
        return Model(old.galaxy, foreground, shares, old.prior)
    prior = field.priors.regress(fit.probability)(field.priors.covariates)
    prior = np.clip(prior, half_a_star, 1 - half_a_star)
    return Model(_next_galaxy(field, fit, held), foreground, shares, prior)


def _next_galaxy(field: Field, fit: Fit, held: Held) -> IndependentNormal:
    """Refit the populations, with one mean velocity and a bound on their joint dispersion."""
    old = fit.model.galaxy
    sums = old.sums(field.stars, fit.in_galaxy)
    mean, precision = old.refit(sums).mean, sums.reshape(-1, *old.mean.shape)[0, :, 0]
    mean[:, 0] = (
        precision @ mean[:, 0] / precision.sum() if held.velocity is None else held.velocity
    )
    variance, information = old.scored_variance(sums, mean)
    too_hot = np.maximum(variance[:, 0], 0).mean() > field.max_dispersion**2
    if held.dispersion is not None or too_hot:
        dispersion = field.max_dispersion if held.dispersion is None else held.dispersion
        # The variances must have this sum, and the less certain of two moves the more.
        total, uncertainty = len(old) * dispersion**2, 1 / information[:, 0]
        moved = variance[:, 0] + (total - variance[:, 0].sum()) * uncertainty / uncertainty.sum()
        variance[:, 0] = np.minimum(moved, total)
    return old.at(mean, variance)


def _shortened(old: Model, new: Model, stride: float) -> Model:
    galaxy = old.galaxy.towards(new.galaxy, stride)
    return replace(new, galaxy=galaxy, foreground=old.foreground.towards(new.foreground, stride))
