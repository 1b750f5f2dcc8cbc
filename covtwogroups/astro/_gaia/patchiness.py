"""How much the mix of a field's populations changes from place to place."""

import numpy as np

from covtwogroups._typing import Floats, Integers

_SIDE = 4  # regions along each axis of the sky
# Assumed unless the field shows more, since a few thousand stars cannot measure so little. It is
# what the four open clusters' fields show: 0.08 to 0.23.
USUAL_PATCHINESS = 0.15


def patchiness(places: Floats, division: Floats, weights: Floats) -> float:
    """The standard deviation of a population's log share between regions, beyond chance.

    `division` is each star's probability d of being of each population. A share that is larger by
    the fraction e raises the mean of d by e var(d). So the chi-squared of the regions' means
    exceeds its degrees of freedom by about n var(d) var(e). Two standard errors are taken off.
    """
    region, total = _regions(places), weights.sum() + 1e-9
    counts = np.bincount(region, weights) + 1e-9
    chi_square = information = 0.0
    for each in division:
        centered = each - each @ weights / total
        variance = centered**2 @ weights / total + 1e-12
        chi_square += np.sum(np.bincount(region, weights * centered) ** 2 / counts) / variance
        information += total * variance
    freedom = (_SIDE**2 - 1) * len(division)
    excess = chi_square - freedom - 2 * np.sqrt(2 * freedom)
    return float(np.sqrt(max(excess / information, USUAL_PATCHINESS**2)))


def _regions(places: Floats) -> Integers:
    """Strips from east to west, each cut from south to north, with equal numbers of stars."""

    def part(values: Floats) -> Integers:
        return np.searchsorted(np.quantile(values, np.arange(1, _SIDE) / _SIDE), values)

    strip = part(places[0])
    region = _SIDE * strip
    for each in np.unique(strip):
        region[strip == each] += part(places[1, strip == each])
    return region
