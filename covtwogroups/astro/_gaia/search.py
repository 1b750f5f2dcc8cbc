"""From stars to a fitted group at the given centre, or to the finding that there is none."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize_scalar

from covtwogroups._progress import tick
from covtwogroups._typing import Floats
from covtwogroups.astro._gaia.footprint import Footprint
from covtwogroups.astro._gaia.further import Further
from covtwogroups.astro._gaia.model import (
    Field,
    Model,
    Scores,
    Stars,
    chances,
    climb,
    climb_field,
    evaluate,
    score,
    systematic,
)
from covtwogroups.astro._gaia.patchiness import USUAL_PATCHINESS, patchiness
from covtwogroups.astro._gaia.photometry import photometric_terms
from covtwogroups.astro._gaia.populations import Group, coldest_field, first_field, trial_spread
from covtwogroups.astro._gaia.radial import Profile, Steps

# Sizes that bound the cost. Every star is weighed at the end, whatever these are.
_FIELD_SAMPLE, _FIT_SAMPLE, _SCAN_SAMPLE = 2_500, 6_000, 16_000
_SEEDS, _CANDIDATES, _MOST_POPULATIONS = 240, 4, 8
_TRIAL_SHARES = (0.01, 0.08, 0.5)
_LOOSE, _TIGHT = 2e-4, 3e-5  # gains in log-likelihood per cycle and per star, at which EM stops

PRIORS = ("plummer", "king", "isotonic")
# A group needs this gain in log-likelihood. `python -m case_studies gaia centres` checks the rate
# of false detections, and `gaia planted` the rate of true ones.
_EVIDENCE_NEEDED = 12.0
_WORTH_FITTING = 0.3  # of the evidence needed, before the field is refitted around a candidate
FEWEST_MEMBERS = 3
_FILLS = 0.25  # the share of the stars from which a group may be said to fill the cone
_FIELD_SLACK = 0.005  # log-likelihood per star, by which two fits of one field can differ
_FARTHEST_CENTER = 0.75  # of the members' median distance from their own centre
_FLAT = 1.3  # a profile that falls by less on the way to the given centre has no centre of its own
_MOST_GROWTH = 2.0  # the factor by which taking the field as flat may multiply the members
_MOST_UNEVEN = 0.5  # the variation in the field's density up to which it is taken as flat
_MOST_ALIKE = 0.5  # extra field stars that move as the group does, per doubtful star
_KING_COST = 3.0  # in log-likelihood, for its third parameter


@dataclass(frozen=True)
class Settings:
    prior: str | None  # None chooses between Plummer and King
    shape: tuple[float, float] | None  # an ellipticity and a position angle to hold
    max_dispersion: float
    with_velocity: bool = False  # whether the first further measurement is one


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fitted group, judged on all stars."""

    model: Model
    scores: Scores
    evidence: float
    needed: float
    elsewhere: Floats | None  # its own centre, if that is far from the given one
    converged: bool

    @property
    def is_here(self) -> bool:
        members = int(np.sum(self.scores.probability >= 0.5))
        return members >= FEWEST_MEMBERS and self.elsewhere is None


@dataclass(frozen=True, eq=False)
class Search:
    stars: Stars  # with the photometric terms, if they help
    found: Candidate | None
    rejected: tuple[Candidate, ...]
    field_loglik: float  # with no group


def search(stars: Stars, photometry: Floats | None, settings: Settings) -> Search:
    """Fit the field, try the likeliest groups in turn, and refine the first that passes.

    A group passes if it gathers at the centre or, failing any such, if it fills the cone.
    """
    field = _new_field(stars.sample(np.ones(len(stars)), 2 * _FIELD_SAMPLE))
    rejected: list[Candidate] = []
    for trial in _candidates(stars, field, settings):
        if trial.evidence >= trial.needed and trial.is_here:
            refined, trial = _refined(stars, trial, photometry, settings)
            if trial.is_here:
                return Search(refined, trial, tuple(rejected), np.nan)
        rejected.append(trial)
    loglik = float(
        score(stars, replace(rejected[0].model, field=field, further=())).log_field.sum()
    )
    for trial in rejected:
        if trial.is_here and _fills_the_cone(stars, trial, loglik):
            refined, trial = _refined(stars, trial, photometry, settings)
            if trial.is_here:
                return Search(refined, trial, (), np.nan)
    return Search(stars, None, tuple(rejected), loglik)


def _candidates(stars: Stars, field: Field, settings: Settings) -> Iterator[Candidate]:
    """Each trial group is fitted against the field as it is, and in full only if it has promise."""
    # Thinning by place alone leaves a likelihood that is conditional on place as it was.
    central = stars.take(systematic(chances(1 / np.arange(1, len(stars) + 1), _SCAN_SAMPLE)))
    terms = field.evaluate(central)
    for group, prior in _trial_groups(central, terms.log_density, settings):
        model = Model(group, field, prior)
        sample = _around(central, evaluate(central, model, terms).scores, _FIELD_SAMPLE)
        fit = climb(sample, model, _LOOSE * len(sample), hold_field=True)
        scores = evaluate(central, fit.model, terms).scores
        trial = _judged(central, fit.model, scores, fit.converged)
        promise = max(trial.evidence / _EVIDENCE_NEEDED, scores.probability.mean() / _FILLS)
        yield _fitted(stars, fit.model, settings) if promise > _WORTH_FITTING else trial


def _fills_the_cone(stars: Stars, trial: Candidate, field_loglik: float) -> bool:
    """Whether much of the cone moves together, far more coldly than any field could."""
    group = trial.model.group
    cold = np.sqrt(group.variances[0]) < coldest_field(group.mean[2]) / 2
    if not cold or trial.scores.probability.mean() < _FILLS:
        return False
    scores = score(stars, replace(trial.model, further=()))
    gain = scores.log_field.sum() + scores.gain.sum() - field_loglik
    return bool(gain > 2 * _EVIDENCE_NEEDED + _FIELD_SLACK * len(stars))


def _elsewhere(stars: Stars, model: Model, scores: Scores) -> Floats | None:
    """Where the group is, if not at the given centre.

    The members' own middle is asked as well as the profile's, since a long profile can reach from
    the given centre to a group that lies elsewhere.
    """
    likely = scores.probability >= 0.5
    if not likely.any():
        return None
    places = stars.places[:, likely]

    def radius_about(center: Floats) -> float:
        return float(np.median(np.hypot(*(places - center[:, None]))))

    middle = np.median(places, axis=1)
    if np.hypot(*middle) > (1 + 2 / np.sqrt(likely.sum())) * radius_about(middle):
        return np.asarray(middle)
    if isinstance(profile := model.prior, Profile):
        own, given = profile.log_odds(np.column_stack([profile.center, [0, 0]]))
        far = np.hypot(*profile.center) > _FARTHEST_CENTER * radius_about(profile.center)
        if far and own - given > np.log(_FLAT):
            return profile.center
    return None


def _new_field(stars: Stars) -> Field:
    """One more population for each doubling of the stars, from two at 160."""
    count = int(np.clip(np.log2(stars.weights.sum() / 40 + 1), 1, _MOST_POPULATIONS))
    populations = first_field(stars.vectors, stars.weights, count)
    start = Field(populations, np.full(len(populations), 1 / len(populations)))
    return climb_field(stars, start, 5 * _LOOSE * stars.weights.sum())


def _trial_groups(
    stars: Stars, log_field: Floats, settings: Settings
) -> Iterator[tuple[Group, Profile]]:
    """Groups that move like one well-measured star, best first, no two alike.

    Each is scored by the most that it adds to the log-likelihood as a fixed share of the stars
    within some radius.
    """
    vectors = stars.vectors
    noise = np.einsum("iin->in", vectors.noise)
    sharpness = 1 / (noise[:2].sum(axis=0) + 0.05) * vectors.known[0]
    importance = np.sqrt(sharpness) / (np.arange(len(stars)) + 20)
    seeds = systematic(chances(importance, _SEEDS))
    values, known = vectors.values.astype(np.float32), vectors.known.astype(np.float32)
    noise32, log_field32 = noise.astype(np.float32), log_field.astype(np.float32)
    distance, trials = np.hypot(*stars.places), []
    for seed in seeds:
        tick("Searching for a group")
        spread = trial_spread(values[2, seed])
        own = np.array([spread, spread, 0.03 + 0.02 * abs(values[2, seed])]) ** 2 + noise[:, seed]
        total = noise32 + own.astype(np.float32)[:, None]
        squares = (values - values[:, [seed]]) ** 2 / total + np.log(np.float32(2 * np.pi) * total)
        ratio = np.exp(np.clip(-0.5 * (squares * known).sum(axis=0) - log_field32, -30, 30))
        ratio[seed] = 1  # it is no evidence for itself
        gains = np.array([np.log(1 - s + s * ratio).cumsum() for s in _TRIAL_SHARES])
        best, last = np.unravel_index(gains.argmax(), gains.shape)
        radius = max(distance[max(last, min(10, len(stars) - 1))], 1e-3)
        trials.append((gains.max(), seed, own, _TRIAL_SHARES[best], radius))
    tried: list[tuple[Floats, Floats]] = []
    for _, seed, own, share, radius in sorted(trials, key=lambda trial: -trial[0]):
        mean = vectors.values[:, seed]
        if all(np.sum((mean - other) ** 2 / (own + wide)) > 12 for other, wide in tried):
            tried.append((mean, own))
            prior = Profile.plummer(3 * share / (1 - share), radius, settings.shape)
            yield Group.at(mean, settings.max_dispersion), prior
        if len(tried) == _CANDIDATES:
            return


def _around(stars: Stars, scores: Scores, size: int) -> Stars:
    """A sample that favours the stars that are, or come near to being, members."""
    return stars.sample(scores.probability**0.4, size)


def _fitted(stars: Stars, model: Model, settings: Settings) -> Candidate:
    """Fit the group and the field together. The field starts afresh, without the group's stars."""
    sample = _around(stars, score(stars, model), _FIT_SAMPLE)
    member = evaluate(sample, model).scores.probability
    field = _new_field(replace(sample, weights=sample.weights * (1 - member)))
    most_sd = {0: settings.max_dispersion} if settings.with_velocity else {}
    further = enumerate(sample.measured)
    starts = tuple(Further.first(v, member[rows], most_sd.get(k)) for k, (rows, v) in further)
    model = replace(model, field=field, further=starts)
    fit = climb(sample, model, _LOOSE * len(sample))
    return _judged(stars, fit.model, score(stars, fit.model), fit.converged)


def _judged(stars: Stars, model: Model, scores: Scores, converged: bool) -> Candidate:
    """The evidence is the gain in log-likelihood over the same group spread evenly on the sky."""
    assert isinstance(model.prior, Profile)
    gain = float(scores.gain.sum()) - model.prior.penalty
    ratio = np.exp(np.minimum(scores.log_ratio, 300))
    even = minimize_scalar(
        lambda x: len(ratio) * np.log1p(np.exp(x)) - np.log1p(np.exp(x) * ratio).sum(),
        bounds=(-20, 8),
        options={"xatol": 1e-3},
    )
    elsewhere = _elsewhere(stars, model, scores)
    # Dust and spiral arms change the field's mix. A patch that is richer by two standard deviations
    # s, and so by n stars, gains about s n, which is needed on top.
    patchy = USUAL_PATCHINESS
    if scores.probability.mean() < _FILLS:  # a richer group's own stars would pass for patches
        patchy = patchiness(stars.places, scores.division, 1 - scores.probability)
    needed = _EVIDENCE_NEEDED + patchy * scores.doubtful
    return Candidate(model, scores, gain - max(-float(even.fun), 0), needed, elsewhere, converged)


def _refined(
    stars: Stars, trial: Candidate, photometry: Floats | None, settings: Settings
) -> tuple[Stars, Candidate]:
    """Settle the form of the prior, add the colours and magnitudes, and converge."""
    sample = _around(stars, trial.scores, _FIT_SAMPLE)
    most = _MOST_ALIKE * trial.scores.doubtful / float(np.sum(1 - trial.scores.probability) + 1)
    start = replace(trial.model, alike=most / 4, most_alike=most)

    def finished(footprint: Footprint | None) -> tuple[Stars, Candidate]:
        model = _with_final_prior(sample, start, footprint, settings)
        scores, weighed = score(stars, model), stars
        if photometry is not None:
            terms = photometric_terms(photometry, scores, model.field.shares)
            weighed = replace(stars, photometric=terms)
        final = _around(weighed, scores, _FIT_SAMPLE)
        fit = climb(final, model, _TIGHT * len(final))
        scores = score(weighed, fit.model)
        elsewhere = _elsewhere(weighed, fit.model, scores)
        return weighed, Candidate(
            fit.model, scores, trial.evidence, trial.needed, elsewhere, fit.converged
        )

    if settings.prior != "isotonic" and (footprint := Footprint.of(stars.places)):
        weighed, flat = finished(footprint)
        member = flat.scores.probability
        # Told that the field is flat, a group can grow to explain why it is not.
        grew = member.sum() > _MOST_GROWTH * trial.scores.probability.sum()
        if not grew and footprint.unevenness(stars.places, 1 - member) < _MOST_UNEVEN:
            return weighed, flat
    return finished(None)


def _with_final_prior(
    sample: Stars, model: Model, footprint: Footprint | None, settings: Settings
) -> Model:
    tolerance = _LOOSE * len(sample)
    if settings.prior == "isotonic":
        steps = Steps(np.zeros(1), np.ones(1), settings.shape or (0, 0))
        member = evaluate(sample, model).scores.probability
        start = replace(model, prior=steps.refit(sample.places, member, sample.weights, 0.0))
        return climb(sample, start, tolerance).model
    assert isinstance(model.prior, Profile)
    start = replace(model, prior=replace(model.prior, footprint=footprint))
    plummer = climb(sample, start, tolerance, hold_field=True)
    if settings.prior == "plummer":
        return plummer.model
    assert isinstance(plummer.model.prior, Profile)
    start = replace(plummer.model, prior=plummer.model.prior.as_king())
    king = climb(sample, start, tolerance, hold_field=True)
    better = king.objective > plummer.objective + _KING_COST
    return king.model if better or settings.prior == "king" else plummer.model
