"""Measure a galaxy that has been found, deciding what the stars in its wings are.

A few foreground stars at two to four dispersions inflate the dispersion if they are taken for
members. They are too few to earn a population of their own, and near the centre an isotonic prior
is close to 1, so the plain model does take them. Two additions prevent that: fixed populations on
either side of the galaxy, and a penalty on the prior at the centre. A galaxy with hundreds of
members is swayed less by such stars than by wings of its own, which belong in its dispersion.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from covtwogroups._components import IndependentNormal
from covtwogroups._typing import Floats
from covtwogroups.astro._field import Field
from covtwogroups.astro._foreground import HOT, least_dispersions, score, with_new_foreground
from covtwogroups.astro._mixture import Fit, Model, climb, standard_error

_RANKING = 1e-3  # a gain in log-likelihood per cycle of EM small enough to choose a model by
_REPORTING = 1e-6  # and small enough to report one

# Compared on simulated smooth and lumpy foregrounds, and on the faint dwarfs of docs/stars.md.
# `python -m case_studies dwarfs coverage` measures what a change does.
_PSEUDO_STARS = 3.0  # times the foreground's share of the field: interlopers at the centre
_SUBSTRUCTURE = 25.0  # km/s: the width of the two fixed populations, and their distance
_COINCIDENCE = 3.0  # log(800 / 40): the odds against a cold foreground at the same velocity

_HALVES = np.array([[0.5], [1.5]])  # of the variance: where the cold and the hot half start
_FEWEST_FOR_HALVES = 200  # members

# In dispersions of the galaxy. A foreground population that is centred on the galaxy and colder
# than the first figure is taken for its wings, and is held to the second from then on. Both were
# chosen with Fornax in view, the one Walker galaxy that is hot enough for them to matter much.
_LIKE_WINGS = 2.5
_UNLIKE_WINGS = 3.5
_TOO_COLD = 0.8  # of the dispersion that a population's lag implies


def refine(field: Field, found: Model, gradient: bool) -> Fit:
    """The best model near `found`, fitted to convergence."""
    start = np.zeros(2) if found.gradient is None else found.gradient
    interlopers = _PSEUDO_STARS * (1 - found.prior.mean())
    model = replace(found, interlopers=interlopers, gradient=start if gradient else None)
    rich = found.prior.sum() >= _FEWEST_FOR_HALVES
    best = (_fit_with_own_wings if rich else _fit_beside_substructure)(field, model)
    return climb(field, best.model, _REPORTING)


def _fit_beside_substructure(field: Field, model: Model) -> Fit:
    """Each set of stars in the wings that may be members gives the likelihood another peak."""
    fit = _fit_with_hot_foreground(field, model)
    # In a sample that is nearly all members, the foreground can shrink onto the galaxy's tails.
    model, foreground = fit.model, fit.model.foreground
    width = np.sqrt(foreground.variance[:, 0])
    beneath = (np.abs(foreground.mean[:, 0] - model.velocity) < width) & (width < HOT)
    if beneath.any():
        hot = climb(field, _widened(model, HOT * beneath), _RANKING)
        fit = hot if hot.objective > fit.objective - _COINCIDENCE else fit
    starts = _starts(field, fit.model)
    peaks = [climb(field, start, _RANKING) for start in starts]
    # Integrated over the mean velocity, lest a narrow spike win by its height alone.
    return max(peaks, key=lambda fit: fit.objective + np.log(standard_error(field, fit)))


def _fit_with_own_wings(field: Field, model: Model) -> Fit:
    """Two populations and a lean foreground, if Schwarz's criterion prefers them to one."""
    fitted, members = partial(_fit_with_hot_foreground, field), model.prior.sum()
    penalty = max(0.5 * np.log(field.size - members), 1.0)
    criterion = partial(score, penalty=penalty)

    def best_from(start: Model) -> Fit:
        # The foreground was fitted beside a galaxy without wings, and may be holding on to them.
        return max(fitted(start), with_new_foreground(field, start, fitted, penalty), key=criterion)

    plain = best_from(model)
    halved = best_from(replace(plain.model, galaxy=_halved(plain.model.galaxy)))
    cost = 0.5 * (2 * len(field.values) - 1) * np.log(members)
    return halved if criterion(halved) - cost > criterion(plain) else fitted(model)


def _starts(field: Field, model: Model) -> list[Model]:
    """The galaxy as it is, half as hot and, if it is colder than the errors, hotter."""
    galaxy, noise = model.galaxy, np.median(field.errors[0]) ** 2
    colder, hotter = galaxy.variance.copy(), galaxy.variance.copy()
    colder[:, 0] /= 4
    hotter[:, 0] += 4 * noise
    variances = [galaxy.variance, colder] + [hotter] * bool(model.dispersion**2 < noise)
    starts = [replace(model, galaxy=galaxy.at(galaxy.mean, variance)) for variance in variances]
    return [_with_substructure(each) for each in starts] if field.sample_logpdf is None else starts


def _with_substructure(model: Model) -> Model:
    width = max(_SUBSTRUCTURE, _UNLIKE_WINGS * model.dispersion)
    mean, variance = model.velocity + np.array([[-width], [width]]), np.full((2, 1), width**2)
    shares = np.insert(0.95 * model.shares, -1, [0.025, 0.025])
    return replace(model, substructure=IndependentNormal(mean, variance, variance), shares=shares)


def _halved(galaxy: IndependentNormal) -> IndependentNormal:
    return IndependentNormal(
        np.repeat(galaxy.mean, 2, axis=0),
        galaxy.variance * _HALVES,
        np.repeat(galaxy.least_variance, 2, axis=0),
    )


def _fit_with_hot_foreground(field: Field, model: Model) -> Fit:
    """Climb, and widen any foreground population that is too cold for where it lies."""
    while True:  # ends: each round raises a floor by a quarter or more, and the floors are bounded
        fit = climb(field, model, _RANKING)
        model, foreground = fit.model, fit.model.foreground
        width, implied = np.sqrt(foreground.variance[:, 0]), least_dispersions(model)
        centred = np.abs(foreground.mean[:, 0] - model.velocity) < model.dispersion
        like_wings = centred & (width < _LIKE_WINGS * model.dispersion)
        floor = np.maximum(
            _UNLIKE_WINGS * model.dispersion * like_wings, implied * (width < _TOO_COLD * implied)
        )
        if not floor.any():
            return fit
        model = _widened(model, floor)


def _widened(model: Model, floor: Floats) -> Model:
    """The same model, with a least dispersion for each population of the foreground."""
    old = model.foreground
    least = old.least_variance.copy()
    least[:, 0] = np.maximum(least[:, 0], floor**2)
    return replace(
        model, foreground=IndependentNormal(old.mean, np.maximum(old.variance, least), least)
    )
