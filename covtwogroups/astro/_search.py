"""Find a cold group with no starting guess, and weigh it against there being none."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from covtwogroups import _progress
from covtwogroups._components import IndependentNormal
from covtwogroups._typing import Floats, Integers
from covtwogroups.astro._evidence import evidence_needed
from covtwogroups.astro._field import Field
from covtwogroups.astro._foreground import (
    FEWEST_MEMBERS,
    least_dispersions,
    score,
    with_new_foreground,
)
from covtwogroups.astro._mixture import Fit, Model, background_parts, climb

LOOSE = 0.03  # a gain in log-likelihood per cycle of EM small enough to rank candidates by
_SEED_DISPERSIONS = (0.125, 0.45)  # of max_dispersion: an ultra-faint dwarf and a classical one
_SEED_WIDTH = 0.3  # of a further measurement's spread
_SEED_STARS = 100  # tried as seeds from the centre, and again as many across the velocities
_COMPACT_STARS = 20  # within the scale radius of the most compact trial galaxy
_SEEDS_CLIMBED = 4
_PROMISING = 2.0  # a seed's gain in log-likelihood; a further group is sought only from such
_PROMISING_ANYWHERE = 5.0  # the same for a seed whose place on the sky is free
_COLD = 1.25  # of max_dispersion: at its floor, or nearly
_MOST_ROUNDS = 4
_WORTH_ANOTHER_ROUND = 3.0  # gain in the foreground's score; less would not change the seeds


@dataclass(frozen=True)
class Search:
    """The best model with a galaxy, and the best without."""

    galaxy: Fit
    empty: Fit
    evidence_needed: float

    @property
    def evidence(self) -> float:
        return score(self.galaxy) - score(self.empty)

    @property
    def margin(self) -> float:
        return self.evidence - self.evidence_needed

    @property
    def enough_members(self) -> bool:
        return bool(np.count_nonzero(self.galaxy.member) >= FEWEST_MEMBERS)

    @property
    def detected(self) -> bool:
        return self.enough_members and self.margin >= 0


def search(field: Field, empty: Fit | None = None) -> Search:
    """Fit the foreground alone, unless it is given; then a galaxy from each of the best seeds."""
    empty, candidates = empty or fit_empty(field), []
    for _ in range(_MOST_ROUNDS):
        seeded = _from_seeds(field, empty)
        # That foreground was shaped with the galaxy's stars in it, so start it afresh without them.
        afresh = with_new_foreground(field, seeded.galaxy.model, _loosely(field))
        candidates.append(_best(seeded, weigh(field, afresh, empty)))
        # The "galaxy" may be a piece of foreground that was missed, and be hiding the real one.
        missed = _as_foreground(field, candidates[-1].galaxy.model)
        gain, empty = score(missed) - score(empty), max(empty, missed, key=score)
        if gain < _WORTH_ANOTHER_ROUND:
            break
    return _best(*(Search(each.galaxy, empty, each.evidence_needed) for each in candidates))


def quick_search(field: Field, empty: Fit) -> Search:
    """One round of `search`, with no new foreground: the same few passes at any number of stars."""
    seeded = _from_seeds(field, empty)
    return replace(seeded, empty=max(empty, _as_foreground(field, seeded.galaxy.model), key=score))


def _from_seeds(field: Field, empty: Fit) -> Search:
    starts = [model for _, model in _seeds(field, empty.model)]
    starts += _foreground_as_galaxy(field, empty.model)
    return _best(*(weigh(field, climb(field, start, LOOSE), empty) for start in starts))


def _as_foreground(field: Field, model: Model) -> Fit:
    """The best fit with no galaxy that starts from this model."""
    starts = [_galaxy_as_foreground(field, model), without_galaxy(model)]
    return max((climb(field, start, LOOSE) for start in starts), key=score)


def promises_more(field: Field, empty: Model) -> bool:
    """Whether a search is worth its time: a seed gains enough, or the foreground holds a stream."""
    streams = _foreground_as_galaxy(field, empty, far=True)
    return any(True for _ in streams) or _seeds(field, empty)[0][0] > _PROMISING


def likeliest_clump(field: Field, empty: Model) -> Floats | None:
    """The offset about which a compact cold group gains most, if any gains enough to promise."""
    offsets = np.asarray(field.offsets)
    log_background = np.log(background_parts(field, empty).sum(axis=0)) + field.stray_logpdf
    most, center = _PROMISING_ANYWHERE, None
    for star in np.argsort(log_background)[: 2 * _SEED_STARS]:  # the least like foreground
        _progress.tick("Looking for other groups")
        prior = _compact_prior(field.about(offsets[:, star]))
        ratio = np.exp(_galaxies_around(field, star).log_density(field.stars) - log_background)
        ratio[:, star] = 1
        gains = np.log1p(prior * (ratio - 1))
        if (gain := gains.sum(axis=1).max()) > most:
            weights = np.maximum(gains.max(axis=0), 0)
            most, center = gain, offsets @ weights / weights.sum()
    return center


def weigh(field: Field, galaxy: Fit, empty: Fit) -> Search:
    return Search(galaxy, empty, evidence_needed(field, galaxy))


def fit_empty(field: Field) -> Fit:
    """The best account of the field as foreground alone."""
    mean, variance = field.center[None], field.spread[None] ** 2
    foreground = field.foreground(mean, variance)
    start = Model(_galaxy(mean, variance), foreground, np.array([0.9, 0.1]), np.zeros(field.size))
    return with_new_foreground(field, start, _loosely(field))


def without_galaxy(model: Model) -> Model:
    return replace(model, prior=np.zeros_like(model.prior), gradient=None)


def _loosely(field: Field) -> "partial[Fit]":
    return partial(climb, field, tolerance=LOOSE)


def _best(*searches: Search) -> Search:
    """A spike on one or two stars can score well, and must not hide a real galaxy."""
    return max(searches, key=lambda each: (each.enough_members, each.margin))


def _galaxy(mean: Floats, variance: Floats) -> IndependentNormal:
    mean, variance = np.atleast_2d(mean, variance)
    return IndependentNormal(mean, variance, np.zeros_like(mean))


def _galaxy_as_foreground(field: Field, model: Model) -> Model:
    """The same model, with its galaxy as one more population of the foreground."""
    mean = np.vstack([model.galaxy.mean, model.foreground.mean])
    variance = np.vstack([model.galaxy.variance, model.foreground.variance])
    share = model.prior.mean()
    shares = np.append(share, (1 - share) * model.shares)
    return replace(
        without_galaxy(model), foreground=field.foreground(mean, variance), shares=shares
    )


def _foreground_as_galaxy(field: Field, empty: Model, far: bool = False) -> Iterator[Model]:
    """Each cold population of the foreground as the galaxy, which it may have been fitted to."""
    old, shares = empty.foreground, empty.shares
    cold = old.variance[:, 0] < (_COLD * field.max_dispersion) ** 2
    if far:
        cold &= least_dispersions(empty) > _COLD * field.max_dispersion
    for index in np.flatnonzero(cold):
        others = np.arange(len(old)) != index
        if others.any():
            rest = np.delete(shares, index)
            yield replace(
                empty,
                galaxy=_galaxy(old.mean[index], old.variance[index] / 4),
                foreground=field.foreground(old.mean[others], old.variance[others]),
                shares=rest / rest.sum(),
                prior=np.full(field.size, shares[index]),
            )


def _seeds(field: Field, empty: Model) -> list[tuple[float, Model]]:
    """Centre a trial galaxy on one star after another; the best that are distinct, with gains."""
    log_background = np.log(background_parts(field, empty).sum(axis=0)) + field.stray_logpdf
    inside = field.ring / (field.ring.max() + 1)
    richness = np.geomspace(min(FEWEST_MEMBERS / field.size, 0.1), 0.8, 4)
    priors = np.vstack([np.outer(richness, 1 / (1 + (2 * inside) ** 2)), _compact_prior(field)])
    trials: list[tuple[float, Floats, Floats, int]] = []
    for star in _seed_stars(field):
        _progress.tick("Looking for the galaxy")
        galaxies = _galaxies_around(field, star)
        ratio = np.exp(galaxies.log_density(field.stars) - log_background)
        ratio[:, star] = 1  # a star is no evidence for a galaxy that was built around it
        by_piece = (np.log1p(priors[:, at] * (ratio[:, None, at] - 1)) for at in field.pieces)
        gains = np.sum([each.sum(axis=2) for each in by_piece], axis=0)
        trials += zip(gains.max(1), galaxies.mean, galaxies.variance, gains.argmax(1), strict=True)

    seeds: list[tuple[float, Model]] = []
    for gain, mean, variance, prior in sorted(trials, key=lambda trial: -trial[0]):
        if all(_apart(mean, seed.galaxy) for _, seed in seeds):
            galaxy = _galaxy(mean, variance)
            seeds.append((gain, replace(empty, galaxy=galaxy, prior=priors[prior])))
        if len(seeds) == _SEEDS_CLIMBED:
            break
    return seeds


def _compact_prior(field: Field) -> Floats:
    return 0.5 / (1 + field.ring / _COMPACT_STARS) ** 2


def _galaxies_around(field: Field, star: int) -> IndependentNormal:
    known, copies = field.observed[:, star], (len(_SEED_DISPERSIONS), 1)
    near = np.hypot(_SEED_WIDTH * field.spread, field.errors[:, star])
    width = np.tile(np.where(known, near, field.spread), copies)
    width[:, 0] = np.multiply(_SEED_DISPERSIONS, field.max_dispersion)
    return _galaxy(np.tile(np.where(known, field.values[:, star], field.center), copies), width**2)


def _apart(mean: Floats, other: IndependentNormal) -> bool:
    return bool((np.abs(mean - other.mean) > 2 * np.sqrt(other.variance)).any())


def _seed_stars(field: Field) -> Integers:
    """The innermost stars, and the innermost in each slice of velocity."""
    outwards = np.argsort(field.ring, kind="stable")
    velocity = field.values[0, outwards]
    low, high = np.quantile(velocity, [0.001, 0.999])
    slices = np.digitize(velocity, np.linspace(low, high, _SEED_STARS))
    across = np.unique(slices, return_index=True)[1]
    return np.union1d(outwards[:_SEED_STARS], outwards[across])
