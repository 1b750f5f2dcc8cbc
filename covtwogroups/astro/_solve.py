"""From a field to its fitted model: find the galaxy, measure it, and judge every star by it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import KDTree

from covtwogroups._typing import Flags, Floats
from covtwogroups.astro._field import Field
from covtwogroups.astro._groups import Survey, survey
from covtwogroups.astro._mixture import Fit, Model, climb, evaluate
from covtwogroups.astro._search import LOOSE, quick_search, without_galaxy
from covtwogroups.astro._wings import refine

_SEARCHED_STARS = 4_000  # a larger field is searched in this many of its stars first
_ENOUGH_MEMBERS = 5_000
_LARGE_TOLERANCE = 1e-5  # in log-likelihood, for each thousand stars


@dataclass(frozen=True)
class Solution:
    """`fit` is to `field`, the stars of constant velocity. `everyone` has the variables too."""

    survey: Survey
    field: Field
    fit: Fit
    everyone: Fit


def solve(field: Field, variable: Flags, gradient: bool) -> Solution:
    """Variable stars help to find the galaxy, and have no part in measuring it."""
    found = _survey_of_any_size(field, gradient)
    if not found.detected:
        fit = climb(field, found.model, LOOSE)
        return Solution(found, field, fit, fit)
    steady = field.only(~variable)
    fit = _refined_at_any_size(steady, _narrowed(found.model, ~variable), gradient)
    return Solution(found, steady, fit, evaluate(field, _widened(fit.model, field, ~variable)))


def _survey_of_any_size(field: Field, gradient: bool) -> Survey:
    """Choosing stars by radius alone leaves the model true, for it is conditional on radius."""
    if field.size <= _SEARCHED_STARS:
        return survey(field, gradient)
    kept = np.zeros(field.size, bool)
    kept[np.linspace(0, field.size - 1, _SEARCHED_STARS // 2).astype(int)] = True
    kept |= field.ring < np.partition(field.ring, _SEARCHED_STARS // 2)[_SEARCHED_STARS // 2]
    found = survey(field.only(kept), gradient)
    model = _widened(found.model, field, kept)
    if found.detected:
        return replace(found, model=model)
    # A faint galaxy may show only in the whole field. The more stars, the more rounds and
    # populations a full search spends on the foreground's details, so it waits for a candidate.
    empty = climb(field, replace(without_galaxy(model), neighbours=()), LOOSE)
    quick = quick_search(field, empty)
    if quick.detected or model.neighbours:
        return survey(field, gradient, empty)
    return Survey(quick, quick.empty.model, detected=False)


def _refined_at_any_size(field: Field, found: Model, gradient: bool) -> Fit:
    """Choose the populations from every few stars, if that leaves enough members; fit to all."""
    kept = np.arange(field.size) % max(int(found.prior.sum()) // _ENOUGH_MEMBERS, 1) == 0
    chosen = refine(field.only(kept), _narrowed(found, kept), gradient)
    return (
        chosen
        if kept.all()
        else climb(field, _widened(chosen.model, field, kept), _LARGE_TOLERANCE)
    )


def _narrowed(model: Model, kept: Flags) -> Model:
    neighbours = tuple(replace(each, odds=each.odds[kept]) for each in model.neighbours)
    return replace(model, prior=model.prior[kept], neighbours=neighbours)


def _widened(model: Model, field: Field, kept: Flags) -> Model:
    """A model of the kept stars, with priors for the others from those nearest to them."""
    neighbours = model.neighbours
    if neighbours:
        places: Floats = field.ring[:, None] * 1.0 if field.offsets is None else field.offsets.T
        distinct, first = np.unique(places[kept], axis=0, return_index=True)
        nearest = first[KDTree(distinct).query(places)[1]]
        neighbours = tuple(replace(each, odds=each.odds[nearest]) for each in neighbours)
    prior = np.interp(field.ring, field.ring[kept], model.prior)
    return replace(model, prior=prior, neighbours=neighbours)
