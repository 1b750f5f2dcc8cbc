"""Give a galaxy that has been found the stars in its wings.

Real dwarfs have more stars at two to four dispersions than a normal law allows: binaries, a hotter
metal-poor population, understated errors. Left alone, a flexible foreground takes those stars, and
the dispersion of Sextans or Fornax comes out 10% low.
"""

from dataclasses import replace

import numpy as np

from covtwogroups._components import IndependentNormal
from covtwogroups.astro._mixture import LOOSE, TIGHT, Field, Fit, Model, climb
from covtwogroups.astro._search import score, with_new_foreground

_HALVES = np.array([[0.5], [1.5]])  # of the variance: where the cold and the hot half start

# In dispersions of the galaxy. A foreground population that is centred on the galaxy and colder
# than the first figure is taken for its wings, and is held to the second from then on. Both were
# chosen with Fornax in view, the one Walker galaxy that is hot enough for them to matter much.
_LIKE_WINGS = 2.5
_UNLIKE_WINGS = 3.5


def refine(field: Field, found: Fit) -> Fit:
    """Converge on the best galaxy of one population, or of two if Schwarz's criterion prefers."""
    plain = _fit_beside_wings(field, found.model)
    halved = _fit_beside_wings(field, replace(plain.model, galaxy=_halved(plain.model.galaxy)))
    # A foreground that was fitted beside a galaxy without wings may be holding on to them.
    halved = max(
        halved, _fit_beside_wings(field, with_new_foreground(field, halved).model), key=score
    )
    added_parameters = 2 * len(field.values) - 1
    penalty = 0.5 * added_parameters * np.log(plain.probability.sum())
    best = halved if score(halved) - penalty > score(plain) else plain
    return climb(field, best.model, TIGHT)


def _halved(galaxy: IndependentNormal) -> IndependentNormal:
    return IndependentNormal(
        np.repeat(galaxy.mean, 2, axis=0),
        galaxy.variance * _HALVES,
        np.repeat(galaxy.least_variance, 2, axis=0),
    )


def _fit_beside_wings(field: Field, model: Model) -> Fit:
    """Climb, and widen any foreground population that is centred on the galaxy and as cold."""
    while True:  # ends: each round raises a floor by 40%, and the galaxy's dispersion is bounded
        fit = climb(field, model, LOOSE)
        model, foreground = fit.model, fit.model.foreground
        centred = np.abs(foreground.mean[:, 0] - model.velocity) < model.dispersion
        like_wings = centred & (foreground.variance[:, 0] < (_LIKE_WINGS * model.dispersion) ** 2)
        if not like_wings.any():
            return fit
        least = foreground.least_variance.copy()
        least[like_wings, 0] = (_UNLIKE_WINGS * model.dispersion) ** 2
        widened = IndependentNormal(foreground.mean, np.maximum(foreground.variance, least), least)
        model = replace(model, foreground=widened)
