"""Pairs whose coincidences say more about the spike sorting than about the cells."""

import numpy as np
import pandas as pd
from scipy.special import pdtr, pdtrc

from covtwogroups._typing import Flags, Floats
from covtwogroups.neuro._coincidences import Coincidences

FLAGS = {
    "duplicate": "one cell sorted twice, or an artefact that both units picked up",
    "shadowed": "units that hide each other's spikes on an electrode",
    "untestable": "no jitter would change the count",
}

_DUPLICATE_SHARE = 0.1  # of the smaller train, beyond chance, within half a millisecond
_SHADOW_SHARE = 0.5  # of the coincidences that chance would bring within half a millisecond
_SHADOW_REACH = 100.0  # micrometres, about as far as an electrode picks up one cell
_TELLING_COUNT = 3.0  # a pair that expects fewer says little of its electrode
_TELLING_PAIRS = 5
_BEYOND_DOUBT = 1e-6  # a Poisson tail; it is far out because bursts widen the counts
_LIKELY = 1e-3  # the same, for units that are known to share an electrode


def kept_out(keep_flagged: bool) -> list[str]:
    """The flags of the pairs that can never be discoveries."""
    return ["untestable"] if keep_flagged else list(FLAGS)


def flag_pairs(
    counts: Coincidences, variance: Floats, distance: Floats | None, unit_table: pd.DataFrame
) -> "np.ndarray[tuple[int, ...], np.dtype[np.object_]]":
    """Units by units: a key of `FLAGS`, or an empty string."""
    if distance is None:
        distance = np.full(variance.shape, np.nan)
    flags = np.full(variance.shape, "", dtype=object)
    flags[variance == 0] = "untestable"
    flags[_shadowed(counts, distance, unit_table)] = "shadowed"
    flags[_duplicate(counts)] = "duplicate"
    return flags


def _duplicate(counts: Coincidences) -> Flags:
    """Many shared spikes, in a peak at least twice as high as the millisecond on either side."""
    smaller = np.minimum.outer(counts.spikes, counts.spikes)
    found: Flags = counts.sharp - counts.sharp_expected > _DUPLICATE_SHARE * smaller
    found &= counts.sharp > counts.flanks
    found[found] = pdtrc(counts.sharp[found] - 1, counts.sharp_expected[found]) < _BEYOND_DOUBT
    return found


def _shadowed(counts: Coincidences, distance: Floats, unit_table: pd.DataFrame) -> Flags:
    """A hole at lag 0, in the pair itself or in most of the pairs that share an electrode.

    Shadowing comes from the sorter, so the busy pairs speak for those too sparse to show it.
    """
    together = distance == 0
    if "electrode" in unit_table:
        electrode = pd.factorize(unit_table["electrode"])[0]
        together |= (electrode[:, None] == electrode) & (electrode >= 0)
    np.fill_diagonal(together, False)
    hollow = counts.sharp < _SHADOW_SHARE * counts.sharp_expected
    telling = np.triu(together & (counts.sharp_expected >= _TELLING_COUNT))
    usual = telling.sum() >= _TELLING_PAIRS and hollow[telling].mean() > 0.5

    found: Flags = hollow & (together | ~(distance > _SHADOW_REACH))
    tail = pdtr(counts.sharp[found], counts.sharp_expected[found])
    found[found] = tail < np.where(together[found], _LIKELY, _BEYOND_DOUBT)
    found |= together & usual
    return found
