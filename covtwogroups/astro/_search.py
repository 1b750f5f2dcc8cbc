"""Find the galaxy with no starting guess, and weigh it against there being none."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from covtwogroups import _progress
from covtwogroups._components import IndependentNormal
from covtwogroups._typing import Flags, Floats, Integers
from covtwogroups.astro._mixture import (
    LOOSE,
    Field,
    Fit,
    Model,
    climb,
    foreground_parts,
    relative_density,
    robust_spread,
)

FEWEST_MEMBERS = 3  # a mean and a dispersion say nothing about fewer

# The gain in log-likelihood that counts as a galaxy grows with the ways in which a few stars can
# agree by chance. Set from simulated empty fields, so that about 1% pass (docs/stars.md).
_EVIDENCE_NEEDED = 9.0
_SMALL_FIELD = 100  # stars; a field k times larger has k times the chances, and needs log(k) more
_EVIDENCE_FOR_RADIUS = 3.5
_EVIDENCE_PER_MEASUREMENT = 3.0  # beside the velocity

_MOST_POPULATIONS = 5  # thin disc, thick disc and halo, with two to spare for their skew
_PENALTY_PER_PARAMETER = 1.0  # Akaike's; a steeper one leaves foreground for a false galaxy to fit
_SEED_DISPERSIONS = (0.125, 0.45)  # of max_dispersion: an ultra-faint dwarf and a classical one
_SEED_WIDTH = 0.3  # of a further measurement's spread
_SEED_STARS = 150  # tried as seeds from the centre, and again as many across the velocities
_SEEDS_CLIMBED = 4
_COLD = 1.25  # of max_dispersion: at its floor, or nearly
_MOST_ROUNDS = 4
_WORTH_ANOTHER_ROUND = 3.0  # gain in the foreground's score; less would not change the seeds


@dataclass(frozen=True)
class Search:
    """The best model with a galaxy, and the best without."""

    galaxy: Fit
    empty: Fit
    evidence: float
    evidence_needed: float

    @property
    def detected(self) -> bool:
        enough = np.count_nonzero(self.galaxy.member) >= FEWEST_MEMBERS
        return bool(enough and self.evidence >= self.evidence_needed)


def search(field: Field) -> Search:
    """Fit the foreground alone, then with a galaxy started at each of the best seeds."""
    empty = fit_empty(field)
    candidates = []
    for _ in range(_MOST_ROUNDS):
        candidates.append(_fit_galaxy(field, empty.model))
        galaxy = _best_galaxy(*candidates)
        # The "galaxy" may be a piece of foreground that was missed, and be hiding the real one.
        missed = climb(field, _galaxy_as_foreground(field, candidates[-1].model), LOOSE)
        gain, empty = score(missed) - score(empty), _best(empty, missed)
        if gain < _WORTH_ANOTHER_ROUND:
            break
    needed = (
        _EVIDENCE_NEEDED
        + math.log(max(field.size / _SMALL_FIELD, 1))
        + _EVIDENCE_FOR_RADIUS * bool(field.ring.any())
        + _EVIDENCE_PER_MEASUREMENT * (len(field.values) - 1)
    )
    return Search(galaxy, empty, score(galaxy) - score(empty), needed)


def _fit_galaxy(field: Field, empty: Model) -> Fit:
    starts = [*_seeds(field, empty), *_foreground_as_galaxy(field, empty)]
    seeded = _best_galaxy(*(climb(field, start, LOOSE) for start in starts))
    # That foreground was shaped with the galaxy's stars in it, so start it afresh without them.
    return _best_galaxy(seeded, with_new_foreground(field, seeded))


def fit_empty(field: Field) -> Fit:
    """The best account of the field as foreground alone."""
    nobody, unused = np.zeros(field.size), _galaxy(field.center, field.spread**2)
    return _grow_foreground(field, unused, prior=nobody, member=nobody > 0)


def with_new_foreground(field: Field, fit: Fit) -> Fit:
    """Keep the galaxy as a start, and build the foreground again from the stars outside it."""
    return _grow_foreground(field, fit.model.galaxy, fit.model.prior, fit.member)


def score(fit: Fit) -> float:
    """The log-likelihood, less Akaike's penalty for the foreground's parameters."""
    populations, measurements = fit.model.foreground.mean.shape
    return float(fit.loglik - _PENALTY_PER_PARAMETER * populations * (2 * measurements + 1))


def _best(*fits: Fit) -> Fit:
    return max(fits, key=score)


def _best_galaxy(*fits: Fit) -> Fit:
    """A spike on one or two stars can score well, and must not hide a real galaxy."""
    return max(fits, key=lambda fit: (fit.member.sum() >= FEWEST_MEMBERS, score(fit)))


def _galaxy(mean: Floats, variance: Floats) -> IndependentNormal:
    return IndependentNormal(mean[None], variance[None], np.zeros((1, len(mean))))


def _grow_foreground(field: Field, galaxy: IndependentNormal, prior: Floats, member: Flags) -> Fit:
    """Start a foreground from the stars outside `galaxy`; add populations while AIC improves."""
    center, spread = field.center.copy(), field.spread.copy()
    for index, known in enumerate(field.observed):
        outside = field.values[index, known & ~member]
        if len(outside) >= FEWEST_MEMBERS:
            center[index], spread[index] = np.median(outside), robust_spread(outside)

    def fit_with(populations: int) -> Fit:
        # Nested widths, like a disc within a halo; EM moves the means apart.
        widths = 2.0 ** (np.arange(populations) - (populations - 1) / 2)
        means = np.tile(center, (populations, 1))
        foreground = field.foreground(means, np.outer(widths, spread) ** 2)
        shares = np.append(np.full(populations, 0.9 / populations), 0.1)
        return climb(field, Model(galaxy, foreground, shares, prior), LOOSE)

    best = fit_with(1)
    for populations in range(2, _MOST_POPULATIONS + 1):
        larger = fit_with(populations)
        if score(larger) <= score(best):
            break
        best = larger
    return best


def _galaxy_as_foreground(field: Field, model: Model) -> Model:
    """The same model, with its galaxy as one more population of the foreground."""
    mean = np.vstack([model.galaxy.mean, model.foreground.mean])
    variance = np.vstack([model.galaxy.variance, model.foreground.variance])
    share = model.prior.mean()
    shares = np.append(share, (1 - share) * model.shares)
    return Model(model.galaxy, field.foreground(mean, variance), shares, np.zeros(field.size))


def _foreground_as_galaxy(field: Field, empty: Model) -> Iterator[Model]:
    """Each cold population of the foreground as the galaxy, which it may have been fitted to."""
    old, shares = empty.foreground, empty.shares
    for index in np.flatnonzero(old.variance[:, 0] < (_COLD * field.max_dispersion) ** 2):
        others = np.arange(len(old)) != index
        if others.any():
            rest = np.delete(shares, index)
            yield Model(
                _galaxy(old.mean[index], old.variance[index] / 4),
                field.foreground(old.mean[others], old.variance[others]),
                rest / rest.sum(),
                np.full(field.size, shares[index]),
            )


def _seeds(field: Field, empty: Model) -> list[Model]:
    """Centre a trial galaxy on one star after another, and keep the best that are distinct."""
    foreground = foreground_parts(field, empty).sum(axis=0)
    falling = 1 / (1 + (2 * field.ring / (field.ring[-1] + 1)) ** 2)
    priors = np.outer(np.geomspace(min(FEWEST_MEMBERS / field.size, 0.1), 0.8, 4), falling)
    trials = []
    for star in _seed_stars(field):
        _progress.tick("Looking for the galaxy")
        for dispersion in _SEED_DISPERSIONS:
            galaxy = _galaxy_around(field, star, dispersion * field.max_dispersion)
            ratio = relative_density(field, galaxy) / foreground
            ratio[0, star] = 1  # a star is no evidence for a galaxy that was built around it
            gains = np.log1p(priors * (ratio - 1)).sum(axis=1)
            trials.append((gains.max(), galaxy, gains.argmax()))

    seeds: list[Model] = []
    for _, galaxy, which_prior in sorted(trials, key=lambda trial: -trial[0]):
        if len(seeds) < _SEEDS_CLIMBED and all(_apart(galaxy, seed.galaxy) for seed in seeds):
            seeds.append(Model(galaxy, empty.foreground, empty.shares, priors[which_prior]))
    return seeds


def _galaxy_around(field: Field, star: int, dispersion: float) -> IndependentNormal:
    known = field.observed[:, star]
    width = np.where(
        known, np.hypot(_SEED_WIDTH * field.spread, field.errors[:, star]), field.spread
    )
    width[0] = dispersion
    return _galaxy(np.where(known, field.values[:, star], field.center), width**2)


def _apart(one: IndependentNormal, other: IndependentNormal) -> bool:
    return bool((np.abs(one.mean - other.mean) > 2 * np.sqrt(other.variance)).any())


def _seed_stars(field: Field) -> Integers:
    """The innermost stars, and the innermost in each slice of velocity."""
    velocity = field.values[0]
    low, high = np.quantile(velocity, [0.001, 0.999])
    slices = np.digitize(velocity, np.linspace(low, high, _SEED_STARS))
    across = np.unique(slices, return_index=True)[1]
    return np.union1d(np.arange(min(field.size, _SEED_STARS)), across)
