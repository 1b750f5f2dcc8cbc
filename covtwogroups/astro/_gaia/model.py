"""The likelihood of a group among field stars, and its E and M steps.

Given its place x, a star's astrometry y has the density pi(x) f1(y) + (1 - pi(x)) f0(y). f1 is a
`Group`, f0 is a mixture of normals, and both are widened by the star's own covariance.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import expit, logit

from covtwogroups._components import MultivariateNormal, Observations
from covtwogroups._components.normal import NormalTerms, Vectors
from covtwogroups._estimators.em import State, accelerated_em
from covtwogroups._progress import tick
from covtwogroups._typing import Floats, Integers
from covtwogroups.astro._gaia.further import Further
from covtwogroups.astro._gaia.populations import Group, warmed
from covtwogroups.astro._gaia.radial import Prior, softplus

_PIECE_STARS = 8_192
# A share of the field is spread over all motions and parallaxes, as a Cauchy density with these
# scales, so that a star that nothing else explains is not given to the group.
_STRAY_SCALES, _STRAY_SHARE = np.array([[10.0], [10.0], [1.0]]), 1e-3


@dataclass(frozen=True, eq=False)
class Stars:
    """Usable stars, innermost first. In a sample, each stands for `weights` stars."""

    astrometry: Observations
    places: Floats  # 2 by n
    further: tuple[Observations, ...]  # NaN where a star has no value
    weights: Floats
    # The log of the factor by which a star's colour and magnitude multiply the share of the
    # group, and of each population of the field.
    photometric: Floats | None = None

    def __len__(self) -> int:
        return len(self.weights)

    def take(self, rows: Integers | slice, weights: Floats | None = None) -> "Stars":
        return Stars(
            _rows_of(self.astrometry, rows),
            self.places[:, rows],
            tuple(_rows_of(each, rows) for each in self.further),
            self.weights[rows] if weights is None else weights,
            None if self.photometric is None else self.photometric[:, rows],
        )

    def sample(self, importance: Floats, size: int) -> "Stars":
        """A weighted sample, in which half of the places go by importance and half go evenly."""
        if len(self) <= size:
            return self
        chance = np.maximum(chances(importance, size / 2), size / 2 / len(self))
        rows = systematic(chance)
        return self.take(rows, 1 / chance[rows])

    @cached_property
    def vectors(self) -> Vectors:
        return Vectors.of(self.astrometry)

    @cached_property
    def measured(self) -> list[tuple[Integers, Observations]]:
        """For each further measurement, the stars that have it."""
        known = [np.flatnonzero(~np.isnan(each.values)) for each in self.further]
        return [
            (rows, _rows_of(each, rows)) for rows, each in zip(known, self.further, strict=True)
        ]

    @cached_property
    def log_stray(self) -> Floats:
        cauchy = -np.log(np.pi * _STRAY_SCALES * (1 + (self.vectors.values / _STRAY_SCALES) ** 2))
        return np.asarray((cauchy * self.vectors.known).sum(axis=0))


def chances(importance: Floats, size: float) -> Floats:
    """min(1, c importance), with c such that they sum to `size`, or to fewer if few matter."""
    scale = size / (importance.sum() + 1e-300)
    for _ in range(8):
        scale *= size / (np.minimum(1, scale * importance).sum() + 1e-300)
    return np.asarray(np.minimum(1, scale * importance))


def systematic(chance: Floats) -> Integers:
    """Evenly spaced rows, each taken with its chance."""
    return np.flatnonzero(np.diff(np.floor(np.cumsum(chance) + 0.5), prepend=0))


def _rows_of(observations: Observations, rows: Integers | slice) -> Observations:
    errors, covariance = observations.errors, observations.covariance
    return Observations(
        observations.values[rows],
        None if errors is None else errors[rows],
        None if covariance is None else covariance[rows],
    )


@dataclass(frozen=True, eq=False)
class Field:
    """f0: normal populations, and the strays."""

    populations: tuple[MultivariateNormal, ...]
    shares: Floats

    def evaluate(self, stars: Stars) -> "FieldTerms":
        terms = [each.terms(stars.vectors) for each in self.populations]
        logs = np.array([each.log_density for each in terms]) - stars.log_stray
        shares = self.shares[:, None]
        if stars.photometric is not None:
            shares = shares * np.exp(stars.photometric[1:])
            shares /= shares.sum(axis=0)
        parts = (1 - _STRAY_SHARE) * shares * np.exp(logs)
        total = parts.sum(axis=0) + _STRAY_SHARE
        return FieldTerms(np.log(total) + stars.log_stray, parts / total, terms)

    def refit(self, terms: list[NormalTerms], weights: Floats) -> Self:
        """`weights` is population by star."""
        together = zip(self.populations, terms, weights, strict=True)
        populations = tuple(warmed(each.refit(t.sums(w))) for each, t, w in together)
        totals = weights.sum(axis=1) + 1e-3
        return replace(self, populations=populations, shares=totals / totals.sum())


@dataclass(frozen=True, eq=False)
class FieldTerms:
    log_density: Floats
    division: Floats  # of each star among the populations, were it a field star
    terms: list[NormalTerms]


@dataclass(frozen=True, eq=False)
class Model:
    group: Group
    field: Field
    prior: Prior
    further: tuple[Further | None, ...] = ()  # None for a measurement that is not used
    # The share of field stars that move as the group does, beyond those of the populations. Without
    # it, a lump of the field that they miss would be taken for the group's outskirts.
    alike: float = 0.0
    most_alike: float = 0.0


@dataclass(frozen=True, eq=False)
class Scores:
    """What a model says of each star."""

    log_field: Floats  # log f0
    log_ratio: Floats  # log(f1 / f0)
    log_odds: Floats  # of the prior
    division: Floats  # of each star among the field's populations, were it a field star

    @cached_property
    def probability(self) -> Floats:
        return np.asarray(np.exp(-softplus(-self.log_odds - self.log_ratio)))

    @property
    def doubtful(self) -> float:
        """The sum of p (1 - p), which counts the stars that members and the field share."""
        return float(self.probability @ (1 - self.probability))

    @property
    def gain(self) -> Floats:
        """Each star's log-likelihood, less log f0."""
        return softplus(self.log_odds + self.log_ratio) - softplus(self.log_odds)


@dataclass(frozen=True, eq=False)
class Fit:
    """A model, and its E step on some stars."""

    model: Model
    scores: Scores
    field: FieldTerms
    group: NormalTerms
    outlying: Floats
    alike: Floats  # each star's probability of being of that share, were it a field star
    concordant: list[Floats]
    objective: float  # the penalised log-likelihood
    converged: bool = False


def evaluate(stars: Stars, model: Model, field: FieldTerms | None = None) -> Fit:
    """The E step. `field` is the model's field on these stars, if that is known."""
    field = field or model.field.evaluate(stars)
    log_group, terms, outlying = model.group.evaluate(stars.vectors)
    log_odds_alike = log_group - field.log_density + logit(model.alike)
    log_field = field.log_density + np.log1p(-model.alike) + softplus(log_odds_alike)
    log_ratio, concordant = log_group - log_field, []
    for each, (rows, measured) in zip(model.further, stars.measured, strict=False):
        in_field, ratio, agrees = each.evaluate(measured) if each else np.zeros((3, len(rows)))
        log_field[rows] += in_field
        log_ratio[rows] += ratio
        concordant.append(agrees)
    log_odds = model.prior.log_odds(stars.places)
    if stars.photometric is not None:
        log_odds += stars.photometric[0]
    scores = Scores(log_field, log_ratio, log_odds, field.division)
    objective = float(stars.weights @ (log_field + scores.gain))
    objective += model.prior.own_terms(log_odds, stars.weights)
    return Fit(model, scores, field, terms, outlying, expit(log_odds_alike), concordant, objective)


def score(stars: Stars, model: Model) -> Scores:
    """The E step on any number of stars, a piece at a time."""
    pieces = []
    for first in range(0, len(stars), _PIECE_STARS):
        tick("Weighing each star")
        pieces.append(evaluate(stars.take(slice(first, first + _PIECE_STARS)), model).scores)
    names = ("log_field", "log_ratio", "log_odds", "division")
    return Scores(*(np.concatenate([getattr(p, name) for p in pieces], axis=-1) for name in names))


def climb(stars: Stars, start: Model, tolerance: float, *, hold_field: bool = False) -> Fit:
    """Run EM until a cycle gains less than `tolerance`."""

    def state(fit: Fit) -> State[Fit]:
        member = fit.scores.probability
        alike = (1 - member) * fit.alike
        rest = [] if hold_field else [(1 - member - alike) * fit.field.division]
        return State(fit, np.vstack([member, alike, *rest]), fit.objective)

    def step(posterior: Floats, fit: Fit) -> State[Fit]:
        posterior, old, weights = np.clip(posterior, 0, 1), fit.model, stars.weights
        member, alike = posterior[:2]
        offset = 0.0 if stars.photometric is None else stars.photometric[0]
        further = zip(old.further, stars.measured, fit.concordant, strict=False)
        model = Model(
            old.group.refit(fit.group, fit.outlying, weights * (member + alike)),
            old.field if hold_field else old.field.refit(fit.field.terms, weights * posterior[2:]),
            old.prior.refit(stars.places, member, weights, offset),
            tuple(f and f.refit(m, member[at] * c, weights[at]) for f, (at, m), c in further),
            min(float(weights @ alike / (weights @ (1 - member) + 1e-9)), old.most_alike),
            old.most_alike,
        )
        return state(evaluate(stars, model, fit.field if hold_field else None))

    first = state(evaluate(stars, start))
    # The start may break a constraint, so the first step is taken whatever it gains.
    first = step(first.expectations, first.parameters)
    fit, converged = accelerated_em(step, first, tolerance, "Fitting the group")
    return replace(fit, converged=converged)


def climb_field(stars: Stars, start: Field, tolerance: float) -> Field:
    """EM for a field with no group."""

    def state(field: Field) -> State[tuple[Field, FieldTerms]]:
        terms = field.evaluate(stars)
        return State((field, terms), terms.division, float(stars.weights @ terms.log_density))

    def step(division: Floats, old: tuple[Field, FieldTerms]) -> State[tuple[Field, FieldTerms]]:
        return state(old[0].refit(old[1].terms, stars.weights * np.clip(division, 0, 1)))

    return accelerated_em(step, state(start), tolerance, "Fitting the field")[0][0]
