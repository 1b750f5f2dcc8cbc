"""The likelihood of a galaxy behind a foreground, and the constraints on its EM steps.

A star's density is p(R) g + (1 - p(R)) f, where the prior p never rises with radius. The galaxy g
is one normal population, or two of equal size that share a mean velocity. The background f holds
several hotter populations, substructure beside the galaxy's velocity, any neighbouring cold groups,
and strays: a fixed, heavy-tailed density that accounts for any star that nothing else can.
Densities are kept relative to the strays', whose tails prevent overflow.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import isotonic_regression

from covtwogroups._components import IndependentNormal
from covtwogroups._estimators.em import State, accelerated_em
from covtwogroups._typing import Flags, Floats
from covtwogroups.astro._field import Field

MEMBER_AT = 0.5  # the probability from which a star is called a member
_LARGE_FIELD = 1_000  # stars; beyond this, the tolerances grow in proportion
_MOST_SUBSTRUCTURE = 0.25  # of the populations' share; more would be the wings of a pure sample
_STRIDES = (1.0, 0.5, 0.1)  # fractions of a step in the variances, tried in turn if it overshoots


@dataclass(frozen=True)
class Neighbour:
    """A cold group other than the galaxy. EM scales its odds, and holds their shape on the sky."""

    population: IndependentNormal
    odds: Floats  # against the foreground, by star
    gradient: Floats | None = None


@dataclass(frozen=True)
class Model:
    """One point in parameter space."""

    galaxy: IndependentNormal  # population by measurement
    foreground: IndependentNormal
    shares: Floats  # of the foreground: its populations, any substructure, then the strays
    prior: Floats  # of membership, by star; 0 throughout in a model with no galaxy
    gradient: Floats | None = None  # of the mean velocity, east and north, in km/s per arcminute
    neighbours: tuple[Neighbour, ...] = ()
    substructure: IndependentNormal | None = None  # fixed in shape, and in velocity alone
    interlopers: float = 0.0  # pseudo-observations of foreground at the centre

    @property
    def velocity(self) -> float:
        return float(self.galaxy.mean[0, 0])

    @property
    def dispersion(self) -> float:
        return float(np.sqrt(self.galaxy.variance[:, 0].mean()))


@dataclass(frozen=True)
class Fit:
    """A model, with each star's posterior probability of being in each part of it."""

    model: Model
    loglik: float
    posterior: Floats  # rows: the galaxy's populations, then the background's parts
    converged: bool = False

    @property
    def objective(self) -> float:
        """The penalised log-likelihood, which EM maximises."""
        return float(self.loglik + self.model.interlopers * np.log1p(-self.model.prior.max()))

    @property
    def in_galaxy(self) -> Floats:
        return self.posterior[: len(self.model.galaxy)]

    @property
    def in_background(self) -> Floats:
        """By part (as in `shares`, then the neighbours) and star."""
        return self.posterior[len(self.model.galaxy) :]

    @property
    def probability(self) -> Floats:
        return np.asarray(np.minimum(self.in_galaxy.sum(axis=0), 1))

    @property
    def member(self) -> Flags:
        return self.probability >= MEMBER_AT


@dataclass(frozen=True)
class Held:
    """A parameter of the galaxy, held fixed for a profile likelihood."""

    velocity: float | None = None
    dispersion: float | None = None
    east: float | None = None  # the gradient's components
    north: float | None = None


def galaxy_parts(field: Field, model: Model) -> Floats:
    """The relative density of each part of the galaxy, times its share."""
    logs = model.galaxy.log_density(field.relative_to(model.gradient))
    return np.asarray(np.exp(logs - field.stray_logpdf) / len(model.galaxy))


def background_parts(field: Field, model: Model) -> Floats:
    """The same for the background. The sum is never 0."""
    if field.sample_logpdf is None:
        logs = model.foreground.log_density(field.stars)
    else:
        logs = field.sample_logpdf + model.foreground.log_density(field.without_velocity)
    parts = np.ones((len(model.shares), field.size))
    np.exp(logs - field.stray_logpdf, out=parts[: len(logs)])
    if model.substructure:  # in the further measurements it is like the strays
        in_velocity = model.substructure.log_density(field.velocities) - field.stray_logpdfs[0]
        np.exp(in_velocity, out=parts[len(logs) : -1])
    parts *= model.shares[:, None]
    if not model.neighbours:
        return parts
    odds = np.array([each.odds for each in model.neighbours])
    logs = np.concatenate(
        [each.population.log_density(field.relative_to(each.gradient)) for each in model.neighbours]
    )
    return np.asarray(
        np.vstack([parts, odds * np.exp(logs - field.stray_logpdf)]) / (1 + odds.sum(0))
    )


def evaluate(field: Field, model: Model) -> Fit:
    """The E step."""
    background = (1 - model.prior) * background_parts(field, model)
    if model.prior[0]:
        galaxy = model.prior * galaxy_parts(field, model)
    else:
        galaxy = np.zeros((len(model.galaxy), field.size))
    parts = np.concatenate([galaxy, background])
    total = parts.sum(axis=0)
    return Fit(model, float((np.log(total) + field.stray_logpdf).sum()), parts / total)


def climb(field: Field, start: Model, tolerance: float, held: Held | None = None) -> Fit:
    """Run EM from `start` until a cycle gains less than `tolerance`."""
    held = held or Held()

    def state(fit: Fit) -> State[Fit]:
        return State(fit, fit.posterior, fit.objective)

    def step(posterior: Floats, fit: Fit) -> State[Fit]:
        if posterior is not fit.posterior:  # extrapolated
            posterior = np.maximum(posterior, 0)
            posterior /= posterior.sum(axis=0)
        proposal = _maximize(field, Fit(fit.model, fit.loglik, posterior), held)
        for stride in _STRIDES:
            model = proposal if stride == 1 else _shortened(fit.model, proposal, stride)
            trial = evaluate(field, model)
            if trial.objective >= fit.objective or posterior is not fit.posterior:
                return state(trial)
        return state(fit)

    # The start may break a constraint, so the first step is taken whatever it gains.
    first = evaluate(field, _maximize(field, evaluate(field, start), held))
    tolerance *= max(1, field.size / _LARGE_FIELD)
    fit, converged = accelerated_em(step, state(first), tolerance, "Fitting the stars")
    return replace(fit, converged=converged)


def standard_error(field: Field, fit: Fit) -> float:
    """Of the galaxy's velocity, were the rest of the model known."""
    precision = fit.probability / (fit.model.dispersion**2 + field.errors[0] ** 2)
    return float((precision.sum() + 1e-100) ** -0.5)


def _maximize(field: Field, fit: Fit, held: Held) -> Model:
    """The M step. Half a star keeps the strays' share from 0, and the prior from 0 and 1.

    At those values a star's own measurements would count for nothing, and EM could never leave.
    """
    old, half_a_star = fit.model, 0.5 / field.size
    in_foreground = fit.in_background[: len(old.shares)]
    sums = old.foreground.sums(field.stars, in_foreground[: len(old.foreground)])
    foreground = old.foreground.refit(sums)
    shares = in_foreground.sum(axis=1) + 1e-100
    local = slice(len(old.foreground), -1)
    most = shares[: len(old.foreground)].sum() * _MOST_SUBSTRUCTURE
    shares[local] *= most / max(shares[local].sum(), most)
    strays = max(shares[-1] / shares.sum(), half_a_star)
    shares *= (1 - strays) / shares[:-1].sum()
    shares[-1] = strays
    neighbours = tuple(_next_neighbours(field, fit))
    new = replace(old, foreground=foreground, shares=shares, neighbours=neighbours)
    if not old.prior[0]:
        return new

    stars = np.bincount(field.ring).astype(float)
    stars[0] += old.interlopers
    share = np.bincount(field.ring, fit.probability) / stars
    prior = isotonic_regression(share, weights=stars, increasing=False).x[field.ring]
    prior = np.minimum(np.maximum(prior, half_a_star), 1 - half_a_star)
    gradient = None if old.gradient is None else _next_gradient(field, fit, held)
    new = replace(new, prior=prior, gradient=gradient)
    return replace(new, galaxy=_next_galaxy(field, new, fit.in_galaxy, held))


def _next_neighbours(field: Field, fit: Fit) -> Iterator[Neighbour]:
    """Refit each, and scale its odds by the stars that it holds over those that they expect."""
    neighbours = fit.model.neighbours
    for old, weights in zip(neighbours, fit.in_background[len(fit.model.shares) :], strict=True):
        share = old.odds / (1 + sum(each.odds for each in neighbours))
        scale = (weights.sum() + 1e-9) / (share @ fit.in_background.sum(axis=0) + 1e-9)
        new = old.population.refit(old.population.sums(field.relative_to(old.gradient), weights))
        new.variance[:, 0] = np.minimum(new.variance[:, 0], field.max_dispersion**2)
        yield Neighbour(new, scale * old.odds, old.gradient)


def _next_gradient(field: Field, fit: Fit, held: Held) -> Floats:
    """Weighted least squares of the velocities on the offsets, with an intercept."""
    weight = (fit.in_galaxy / (fit.model.galaxy.variance[:, :1] + field.errors[0] ** 2)).sum(axis=0)
    design = np.vstack([np.ones(field.size), np.asarray(field.offsets)])
    coefficients = np.array([held.velocity, held.east, held.north], dtype=float)
    free = np.isnan(coefficients)
    residual, root = field.values[0] - coefficients[~free] @ design[~free], np.sqrt(weight)
    coefficients[free] = np.linalg.lstsq((design[free] * root).T, residual * root, rcond=None)[0]
    return coefficients[1:]


def _next_galaxy(field: Field, model: Model, weights: Floats, held: Held) -> IndependentNormal:
    """Refit the populations, with one mean velocity and a bound on their joint dispersion."""
    old = model.galaxy
    sums = old.sums(field.relative_to(model.gradient), weights)
    precision, score = sums.reshape(-1, *old.mean.shape)[:2]
    mean = old.mean + score / precision
    pooled = model.velocity + score[:, 0].sum() / precision[:, 0].sum()
    mean[:, 0] = pooled if held.velocity is None else held.velocity
    variance, information = old.scored_variance(sums, mean)
    too_hot = np.maximum(variance[:, 0], 0).sum() > len(old) * field.max_dispersion**2
    if held.dispersion is not None or too_hot:
        dispersion = field.max_dispersion if held.dispersion is None else held.dispersion
        # The variances must have this sum, and the less certain of two moves the more.
        total, uncertainty = len(old) * dispersion**2, 1 / information[:, 0]
        moved = variance[:, 0] + (total - variance[:, 0].sum()) * uncertainty / uncertainty.sum()
        variance[:, 0] = np.minimum(moved, total)
    return old.at(mean, variance)


def _shortened(old: Model, new: Model, stride: float) -> Model:
    neighbours = (
        replace(after, population=before.population.towards(after.population, stride))
        for before, after in zip(old.neighbours, new.neighbours, strict=True)
    )
    return replace(
        new,
        galaxy=old.galaxy.towards(new.galaxy, stride),
        foreground=old.foreground.towards(new.foreground, stride),
        neighbours=tuple(neighbours),
    )
