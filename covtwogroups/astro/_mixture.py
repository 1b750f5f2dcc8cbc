"""The likelihood of a galaxy behind a foreground, and its E and M steps.

Every population is normal in each measurement, widened by each star's own error. The galaxy is one
population, or two of equal size that share a mean velocity. The foreground is several, and
"strays": a fixed, heavy-tailed density that accounts for any star that nothing else can.
Measurement 0 is the velocity, in km/s.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from covtwogroups._estimators.em import State, accelerated_em
from covtwogroups._numerics.isotonic import monotone_means
from covtwogroups._typing import Flags, Floats, Integers

MEMBER_AT = 0.5  # the probability from which a star is called a member
LOOSE = 2e-3  # a gain in log-likelihood per step small enough to rank models by
TIGHT = 1e-6  # and small enough to report one
_LARGE_FIELD = 3_000  # stars; beyond this, EM's crawl grows with the field and the tolerances too
_STRIDES = (1.0, 0.5, 0.1)  # fractions of a step in the variances, tried in turn if it overshoots
_STRAY_VELOCITY_SCALE = 100.0  # km/s, the dispersion of the Milky Way's halo
_NARROWEST_FOREGROUND = 0.2  # of a measurement's spread; keeps a population off a single star
_TINY = 1e-100  # keeps an empty population's sums from being 0 / 0


def robust_spread(values: Floats) -> float:
    """The standard deviation, as the median absolute deviation estimates it."""
    return float(1.4826 * np.median(np.abs(values - np.median(values))))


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
    def noise(self) -> Floats:
        return self.errors**2

    @cached_property
    def center(self) -> Floats:
        return np.array([np.median(row) for row in self._known(self.values)])

    @cached_property
    def spread(self) -> Floats:
        spreads = [robust_spread(row) for row in self._known(self.values)]
        errors = [np.median(row) for row in self._known(self.errors)]
        return np.asarray(np.maximum(spreads, errors))

    @cached_property
    def least_foreground_variance(self) -> Floats:
        least: Floats = np.append(self.max_dispersion, _NARROWEST_FOREGROUND * self.spread[1:])
        return least * least

    @cached_property
    def stray_logpdf(self) -> Floats:
        scale = np.hypot(np.append(_STRAY_VELOCITY_SCALE, self.spread[1:])[:, None], self.errors)
        z = (self.values - self.center[:, None]) / scale
        cauchy = -np.log(np.pi * scale) - 2 * np.log(np.hypot(1, z))
        return np.asarray((cauchy * self.observed).sum(axis=0))

    def _known(self, rows: Floats) -> list[Floats]:
        return [row[known] for row, known in zip(rows, self.observed, strict=True)]


@dataclass(frozen=True)
class Populations:
    """Normal populations. Each array is population by measurement."""

    mean: Floats
    variance: Floats  # without the errors
    least_variance: Floats

    def __len__(self) -> int:
        return len(self.mean)

    def logpdf(self, field: Field) -> Floats:
        """By population, measurement and star; 0 where a measurement is missing."""
        total = self.variance[:, :, None] + field.noise
        squares = (field.values - self.mean[:, :, None]) ** 2
        return np.asarray(-0.5 * (np.log(2 * np.pi * total) + squares / total) * field.observed)


@dataclass(frozen=True)
class Model:
    """One point in parameter space."""

    galaxy: Populations
    foreground: Populations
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


def relative_density(field: Field, logpdf: Floats) -> Floats:
    """Each population's density over the strays', whose tails keep the ratio from overflowing."""
    return np.asarray(np.exp(logpdf.sum(axis=1) - field.stray_logpdf))


def foreground_parts(field: Field, model: Model) -> Floats:
    """The relative density of each part of the foreground, times its share. The sum is never 0."""
    logpdf = model.foreground.logpdf(field)
    if field.sample_logpdf is not None:
        logpdf[:, 0] = field.sample_logpdf
    return model.shares[:, None] * np.vstack([relative_density(field, logpdf), np.ones(field.size)])


def evaluate(field: Field, model: Model) -> Fit:
    """The E step."""
    galaxy = model.prior / len(model.galaxy) * relative_density(field, model.galaxy.logpdf(field))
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
    """The M step. With unequal errors the variances have no closed form, so they take one step."""
    old = fit.model
    weight = _weights(field, old.foreground, fit.in_foreground[:-1])
    mean = (weight * field.values).sum(axis=2) / weight.sum(axis=2)
    variance, _ = _scored_variance(field, old.foreground, weight, mean)
    least = old.foreground.least_variance
    return Model(
        galaxy=_next_galaxy(field, fit, held) if old.prior.any() else old.galaxy,
        foreground=Populations(mean, np.maximum(variance, least), least),
        shares=_shares(fit.in_foreground.sum(axis=1), least_strays=0.5 / field.size),
        prior=_decreasing_prior(field, fit.probability) if old.prior.any() else old.prior,
    )


def _next_galaxy(field: Field, fit: Fit, held: Held) -> Populations:
    old = fit.model.galaxy
    weight = _weights(field, old, fit.in_galaxy)
    sums, totals = (weight * field.values).sum(axis=2), weight.sum(axis=2)
    mean = sums / totals
    mean[:, 0] = sums[:, 0].sum() / totals[:, 0].sum() if held.velocity is None else held.velocity
    variance, information = _scored_variance(field, old, weight, mean)
    if (
        held.dispersion is not None
        or np.maximum(variance[:, 0], 0).mean() > field.max_dispersion**2
    ):
        dispersion = field.max_dispersion if held.dispersion is None else held.dispersion
        # The variances must have this sum, and the less certain of two moves the more.
        total, uncertainty = len(old) * dispersion**2, 1 / information[:, 0]
        moved = variance[:, 0] + (total - variance[:, 0].sum()) * uncertainty / uncertainty.sum()
        variance[:, 0] = np.minimum(moved, total)
    return Populations(mean, np.maximum(variance, old.least_variance), old.least_variance)


def _weights(field: Field, populations: Populations, posterior: Floats) -> Floats:
    counts = posterior[:, None, :] * field.observed + _TINY
    return counts / (populations.variance[:, :, None] + field.noise)


def _scored_variance(
    field: Field, old: Populations, weight: Floats, mean: Floats
) -> tuple[Floats, Floats]:
    """One step of Fisher scoring, which is exact for equal errors, and (twice) the information."""
    information = weight / (old.variance[:, :, None] + field.noise)
    excess = (field.values - mean[:, :, None]) ** 2 - field.noise
    total = information.sum(axis=2)
    return (information * excess).sum(axis=2) / total, total


def _shortened(old: Model, new: Model, stride: float) -> Model:
    """Take part of the step in the variances, the only one that can overshoot."""

    def between(before: Populations, after: Populations) -> Populations:
        return replace(after, variance=(1 - stride) * before.variance + stride * after.variance)

    galaxy, foreground = between(old.galaxy, new.galaxy), between(old.foreground, new.foreground)
    return Model(galaxy, foreground, new.shares, new.prior)


def _shares(counts: Floats, least_strays: float) -> Floats:
    strays = max(counts[-1] / counts.sum(), least_strays)
    populations = counts[:-1] + _TINY
    return np.append((1 - strays) * populations / populations.sum(), strays)


def _decreasing_prior(field: Field, probability: Floats) -> Floats:
    """The likeliest prior that never rises with radius, kept half a star away from 0 and 1.

    At 0 or 1 a star's own measurements would count for nothing, and EM could never leave.
    """
    prior = monotone_means(probability, field.ring, increasing=False)
    margin = 0.5 / field.size
    return np.asarray(np.clip(prior, margin, 1 - margin)[field.ring])
