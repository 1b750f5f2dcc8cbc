"""Plain counts of coincidences, and their means when spikes are jittered within their windows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from covtwogroups._numerics.threads import pieces
from covtwogroups._progress import tick
from covtwogroups._typing import Floats, Integers
from covtwogroups.neuro._rotation import spans
from covtwogroups.neuro._timeline import Timeline

SHARP_LAG = 0.0005  # seconds: one spike that was sorted into two units lies within this of itself

_BAND = 0.025, 0.975
_DRAWS = 400  # of the jitter, for the band: 10 fall beyond each of its ends


class Coincidences(NamedTuple):
    """Units by units. Entry (a, b) is for the lags of b after a."""

    observed: Floats
    expected: Floats
    sharp: Floats  # the count within `SHARP_LAG`, either way
    flanks: Floats  # the count beyond that and within three times as much, over twice the span
    sharp_expected: Floats
    spikes: Integers  # by unit


def count_coincidences(timeline: Timeline) -> Coincidences:
    """Among the spikes in the windows of the first grid."""
    jitter, units, covered = timeline.jitter, timeline.units, timeline.covered(0)
    unit, bins, times = timeline.unit[covered], timeline.bin[covered], timeline.times[covered]
    observed = _close_pairs(bins, unit, units, max(jitter.first, 0), jitter.last)
    # The nanosecond keeps a lag of exactly the limit on one side of it, whatever the rounding.
    sharp, wide = (_close_pairs(times, unit, units, 0, k * SHARP_LAG + 1e-9) for k in (1, 3))
    sharp, wide = sharp + sharp.T, wide + wide.T
    same, following = _window_products(bins // jitter.width, unit, units)
    chance = [_lag_chance(jitter.lags, apart, jitter.width).sum() for apart in (-1, 0, 1)]
    return Coincidences(
        observed if jitter.directed else observed + observed.T,
        chance[1] * same + (chance[0] * following.T + chance[2] * following),
        sharp,
        wide - sharp,
        same * 2 * SHARP_LAG / (jitter.width * jitter.bin_size),
        np.bincount(unit, minlength=units),
    )


def correlogram(timeline: Timeline, a: int, b: int, reach: int) -> pd.DataFrame:
    """The counts at lags up to `reach` bins, their exact mean under jitter, and a sampled band."""
    width, covered = timeline.jitter.width, timeline.covered(0)
    first, second = (timeline.bin[covered & (timeline.unit == unit)] for unit in (a, b))
    lags, windows = np.arange(-reach, reach + 1), reach // width + 1
    starts = np.searchsorted(second // width, first // width - windows)
    lengths = np.searchsorted(second // width, first // width + windows, side="right") - starts
    i, j = np.repeat(np.arange(len(first)), lengths), spans(starts, lengths)

    def count(first: Integers, second: Integers) -> Integers:
        places = np.clip(second[j] - first[i], -reach - 1, reach + 1) + reach + 1
        return np.bincount(places, minlength=len(lags) + 2)[1:-1]

    apart, pairs = np.unique(second[j] // width - first[i] // width, return_counts=True)
    rng = np.random.default_rng(0)
    turn_first, turn_second = _turner(first, width, rng), _turner(second, width, rng)
    draws = [count(turn_first(), turn_second()) for _ in range(_DRAWS)]
    low, high = np.quantile(draws, _BAND, axis=0, method="inverted_cdf")
    return pd.DataFrame(
        {
            "lag": lags * timeline.jitter.bin_size,
            "count": count(first, second),
            "mean": _lag_chance(lags[:, None], apart, width) @ pairs,
            "low": low,
            "high": high,
        }
    )


def _turner(bins: Integers, width: int, rng: np.random.Generator) -> Callable[[], Integers]:
    """Draws one unit's bins, with the spikes of each window turned around it together."""
    window, phase = np.divmod(bins, width)
    occupied, place = np.unique(window, return_inverse=True)
    return lambda: window * width + (phase + rng.integers(width, size=len(occupied))[place]) % width


def _lag_chance(lags: Integers, apart: Integers | int, width: int) -> Floats:
    """The chance of each lag between two spikes that are uniform in windows so many apart."""
    return np.asarray(np.maximum(width - np.abs(lags - apart * width), 0) / width**2)


def _close_pairs(
    times: Floats | Integers, unit: Integers, units: int, least: float, most: float
) -> Floats:
    """Entry (a, b) counts the spikes of b that come `least` to `most` after one of a."""
    counts = np.zeros(units * units)
    for piece in pieces(len(times)):
        own = np.arange(*piece.indices(len(times)))
        starts = np.maximum(np.searchsorted(times, times[own] + least), own + 1)
        stops = np.searchsorted(times, times[own] + most, side="right")
        while len(own := own[left := starts < stops]):
            starts, stops = starts[left], stops[left]
            np.add.at(counts, unit[own] * units + unit[starts], 1.0)
            starts += 1
        tick("Counting coincidences")
    return counts.reshape(units, units)


def _window_products(window: Integers, unit: Integers, units: int) -> tuple[Floats, Floats]:
    """The sums over windows w of n_a(w) n_b(w), and of n_a(w) n_b(w + 1)."""
    # A long silence shrinks to one empty window.
    row = np.cumsum(np.minimum(np.diff(window, prepend=window[:1]), 2))
    counts = sparse.csr_array((np.ones(len(unit)), (row, unit)), (row.max(initial=0) + 2, units))
    earlier = counts[:-1].T.tocsr()
    return (earlier @ counts[:-1]).toarray(), (earlier @ counts[1:]).toarray()
