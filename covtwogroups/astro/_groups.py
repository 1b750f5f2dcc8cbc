"""Find every cold group in a field, and tell which is the one at the given centre."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from covtwogroups._typing import Floats
from covtwogroups.astro._evidence import radial_profile
from covtwogroups.astro._field import Field
from covtwogroups.astro._foreground import FEWEST_MEMBERS, STREAM_LOG_ODDS
from covtwogroups.astro._mixture import Fit, Model, Neighbour, climb
from covtwogroups.astro._results import OtherGroup
from covtwogroups.astro._search import (
    LOOSE,
    Search,
    likeliest_clump,
    promises_more,
    search,
    without_galaxy,
)

_MOST_GROUPS = 4
# Two groups' velocities differ by this many times the sum of their widths. The halves of a single
# distribution differ by less: by 1.3 for a normal, and by 1.7 for a uniform.
_DISTINCT = 2.0
# A group lies elsewhere if a profile about its own middle is better by this much in log-likelihood,
_BETTER_ELSEWHERE = 3.0
_FAR = 1.5  # and the given centre is this many times farther from that than half of its stars are


@dataclass(frozen=True)
class Group:
    """A cold group that was detected."""

    searched: Search
    neighbour: Neighbour  # the same, as a part of another group's background
    elsewhere: bool  # whether it is plainly not at the given centre
    centrality: float  # the log odds that it is the galaxy, up to a constant


@dataclass(frozen=True)
class Survey:
    """The groups of a field. If one is at the centre, it is the galaxy of `model`."""

    searched: Search  # for that group, or else for the best candidate
    model: Model
    detected: bool
    lead: float = np.inf  # in centrality, over the next group


def survey(field: Field, gradient: bool, empty: Fit | None = None) -> Survey:
    """Search, move what is found into the background, and search again."""
    searched, groups = search(field, empty), list[Group]()
    model = searched.empty.model
    while searched.detected and _distinct(field, searched.galaxy.model, groups):
        fit = searched.galaxy
        if gradient:
            fit = climb(field, replace(fit.model, gradient=np.zeros(2)), LOOSE)
        groups.append(_group(field, searched, fit))
        neighbours = (*fit.model.neighbours, groups[-1].neighbour)
        empty = climb(field, replace(without_galaxy(fit.model), neighbours=neighbours), LOOSE)
        model = empty.model
        if len(groups) == _MOST_GROUPS or not (further := _search_further(field, empty, groups)):
            break
        searched = further

    if len(groups) > 1:  # a group may have shed stars to one that was found later
        for index, group in enumerate(groups):
            fit = climb(field, _as_galaxy(model, index), LOOSE)
            groups[index] = _group(field, group.searched, fit)
        model = replace(model, neighbours=tuple(group.neighbour for group in groups))
    return _choose(groups, model) or Survey(searched, model, detected=False)


def other_groups(field: Field, fit: Fit) -> Iterator[OtherGroup]:
    """The model's neighbours, in plain numbers."""
    posteriors = fit.in_background[len(fit.model.shares) :]
    for neighbour, weights in zip(fit.model.neighbours, posteriors, strict=True):
        place = [] if field.offsets is None else _middle(field, weights).tolist()
        mean, variance = neighbour.population.mean[0, 0], neighbour.population.variance[0, 0]
        yield OtherGroup(float(weights.sum()), float(mean), float(np.sqrt(variance)), *place)


def _middle(field: Field, weights: Floats) -> Floats:
    """The mean offset of a group's stars, east and north."""
    return np.asarray(np.asarray(field.offsets) @ weights / weights.sum())


def _choose(groups: list[Group], model: Model) -> Survey | None:
    """Make the likeliest of the groups at the centre the galaxy; `model` has all as neighbours."""
    odds = np.array([-np.inf if group.elsewhere else group.centrality for group in groups])
    if not np.isfinite(odds).any():
        return None
    best = int(odds.argmax())
    lead, searched = odds[best] - np.delete(odds, best).max(initial=-np.inf), groups[best].searched
    model = _as_galaxy(model, best) if groups[1:] else searched.galaxy.model
    return Survey(searched, model, True, lead)


def _search_further(field: Field, empty: Fit, groups: list[Group]) -> Search | None:
    """About the given centre, and then about the likeliest other place."""
    searched = None
    if all(group.elsewhere for group in groups):
        searched = search(field, empty)
    elif promises_more(field, empty.model):
        searched = _needing_more(search(field, empty), STREAM_LOG_ODDS)
    if (searched and searched.detected) or field.offsets is None:
        return searched
    if (center := likeliest_clump(field, empty.model)) is None:
        return searched
    places = field.size / FEWEST_MEMBERS  # where else a group might have been
    there = _needing_more(search(field.about(center), empty), np.log(places))
    return there if there.detected else searched


def _needing_more(searched: Search, evidence: float) -> Search:
    return replace(searched, evidence_needed=searched.evidence_needed + evidence)


def _distinct(field: Field, new: Model, groups: list[Group]) -> bool:
    """Whether the model's galaxy is more than a piece of a group that is known already."""
    error = np.median(field.errors[0])
    for group, known in zip(groups, new.neighbours, strict=True):
        variances = np.array([new.dispersion**2, known.population.variance[0, 0]]) + error**2
        apart = abs(new.velocity - known.population.mean[0, 0]) / np.sqrt(variances).sum()
        if apart < _DISTINCT and not group.elsewhere:
            return False
    return True


def _group(field: Field, searched: Search, fit: Fit) -> Group:
    here, elsewhere = radial_profile(field, fit.model), False
    odds: Floats = fit.model.prior / (1 - fit.model.prior)
    if field.offsets is not None:
        center = _middle(field, fit.probability)
        there = radial_profile(field.about(center), fit.model)
        if there.log_ratio - here.log_ratio > _BETTER_ELSEWHERE:
            distances = np.hypot(*(field.offsets - center[:, None]))[fit.probability > 0.5]
            elsewhere = distances.size and np.hypot(*center) > _FAR * np.median(distances)
            odds = there.odds if elsewhere else odds
    # Those odds are against the whole background, of which the foreground is a part.
    odds = odds * (1 + sum(each.odds for each in fit.model.neighbours))
    # Were it not the galaxy, it would be chance, or else a stream that is even across the field.
    # Spectra are taken for the galaxy's sake, so a richer group is likelier too.
    centrality = np.log(fit.probability.sum()) - np.logaddexp(
        -searched.margin, -STREAM_LOG_ODDS - here.concentration
    )
    neighbour = Neighbour(fit.model.galaxy, odds, fit.model.gradient)
    return Group(searched, neighbour, bool(elsewhere), float(centrality))


def _as_galaxy(model: Model, index: int) -> Model:
    """The same model, with one of its neighbours as the galaxy."""
    chosen = model.neighbours[index]
    return replace(
        model,
        galaxy=chosen.population,
        prior=chosen.odds / (1 + sum(each.odds for each in model.neighbours)),
        gradient=chosen.gradient,
        neighbours=model.neighbours[:index] + model.neighbours[index + 1 :],
    )
