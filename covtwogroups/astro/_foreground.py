"""How many populations the foreground has, and how cold each may plausibly be."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from covtwogroups._typing import Floats
from covtwogroups.astro._field import Field, robust_spread
from covtwogroups.astro._mixture import Fit, Model, evaluate

FEWEST_MEMBERS = 3  # a mean and a dispersion say nothing about fewer

_MOST_POPULATIONS = 5  # thin disc, thick disc and halo, with two to spare for their skew
_AKAIKE = 1.0  # for a parameter; a steeper penalty leaves foreground for a false galaxy to fit

# Asymmetric drift: the Milky Way's populations lag the disc by at most about twice their dispersion
# (thick disc 50 and 50 km/s, halo 220 and 110).
_MOST_LAG = 2.0
HOT = 60.0  # km/s; a population this hot may lie anywhere
# A colder one is a stream. It pays log(800 / 15) for a mean that might have been anywhere, and
# STREAM_LOG_ODDS for being there at all.
STREAM_LOG_ODDS = 2.3  # against a field's having one: ten to one
_PENALTY_FOR_STREAM = 4.0 + STREAM_LOG_ODDS


def least_dispersions(model: Model) -> Floats:
    """The dispersion that each population's distance from the densest one implies, in km/s."""
    mean, variance = model.foreground.mean[:, 0], model.foreground.variance[:, 0]
    disc = mean[np.argmax(model.shares[:-1] / np.sqrt(variance))]
    return np.asarray(np.minimum(np.abs(mean - disc) / _MOST_LAG, HOT))


def score(fit: Fit, penalty: float = _AKAIKE) -> float:
    """The objective, less penalties for the foreground's populations.

    Each pays `penalty` for a parameter, and more if it is colder than `least_dispersions`. One that
    holds less than a star pays in proportion, so that a sample of members alone pays nothing.
    """
    foreground = fit.model.foreground
    used = np.minimum(fit.in_background[: len(foreground)].sum(axis=1), 1)
    coldness = least_dispersions(fit.model) / np.sqrt(foreground.variance[:, 0])
    penalties = penalty * (2 * foreground.mean.shape[1] + 1)
    penalties += _PENALTY_FOR_STREAM * np.clip(2 * (coldness - 1), 0, 1)
    return float(fit.objective - used @ penalties)


def with_new_foreground(
    field: Field, model: Model, fitted: Callable[[Model], Fit], penalty: float = _AKAIKE
) -> Fit:
    """Start a foreground from the stars outside the galaxy; add populations while `score` rises."""
    parts = evaluate(field, model).in_background[: len(model.shares)]
    center, spread = field.center.copy(), field.spread.copy()
    for index, known in enumerate(field.observed):
        outside = field.values[index, known & (parts.sum(axis=0) > 0.5)]
        if len(outside) >= FEWEST_MEMBERS:
            center[index], spread[index] = np.median(outside), robust_spread(outside)

    def fit_with(populations: int) -> Fit:
        # Nested widths, like a disc within a halo; EM moves the means apart.
        widths = 2.0 ** (np.arange(populations) - (populations - 1) / 2)
        means = np.tile(center, (populations, 1))
        foreground = field.foreground(means, np.outer(widths, spread) ** 2)
        shares = np.append(np.full(populations, 0.9 / populations), 0.1)
        return fitted(replace(model, foreground=foreground, shares=shares))

    best = fit_with(1)
    for populations in range(2, _MOST_POPULATIONS + 1):
        larger = fit_with(populations)
        if score(larger, penalty) <= score(best, penalty):
            break
        best = larger
    return best
