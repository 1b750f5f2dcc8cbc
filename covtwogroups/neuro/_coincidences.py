"""Plain counts of coincidences, for all pairs at the tested lags and for one pair at every lag."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from covtwogroups._numerics.threads import pieces
from covtwogroups._progress import tick
from covtwogroups._typing import Floats, Integers
from covtwogroups.neuro._exact import spans
from covtwogroups.neuro._timeline import Timeline

SHARP_LAG = 0.0005  # seconds: one spike that was sorted into two units lies within this of itself

_BAND = 0.025, 0.975
_DRAWS = 200  # of the jitter on each grid, for the band: 10 fall beyond each of its ends


class Coincidences(NamedTuple):
    """Units by units. Entry (a, b) is for the lags of b after a."""

    observed: Floats
    expected: Floats
    sharp: Floats  # the count within `SHARP_LAG`, either way
    flanks: Floats  # the count beyond that and within three times as much, over twice the span
    sharp_expected: Floats
    spikes: Integers  # by unit


def count_coincidences(timeline: Timeline, excess: Floats) -> Coincidences:
    """`excess` is the count less its mean under jitter."""
    jitter, unit, units = timeline.jitter, timeline.unit, timeline.units
    observed = _close_pairs(timeline.bin, unit, units, max(jitter.first, 0), jitter.last)
    observed = observed if jitter.directed else observed + observed.T
    expected = np.maximum(observed - excess, 0)
    # The nanosecond keeps a lag of exactly the limit on one side of it, whatever the rounding.
    sharp, wide = (
        _close_pairs(timeline.times, unit, units, 0, k * SHARP_LAG + 1e-9) for k in (1, 3)
    )
    sharp, wide = sharp + sharp.T, wide + wide.T
    per_second = (expected + expected.T) / (2 * len(jitter.lags) * jitter.bin_size)
    spikes = np.bincount(unit, minlength=units)
    return Coincidences(observed, expected, sharp, wide - sharp, 2 * SHARP_LAG * per_second, spikes)


def correlogram(timeline: Timeline, a: int, b: int, reach: int) -> pd.DataFrame:
    """The counts of b up to `reach` bins after a, their exact mean under jitter, and a band."""
    width, sign = timeline.jitter.width, 1 if timeline.rank[a] < timeline.rank[b] else -1
    moved, fixed = (np.flatnonzero(timeline.unit == unit) for unit in (a, b)[::sign])
    own, others = timeline.bin[moved], timeline.bin[fixed]
    starts = np.searchsorted(others, own - reach - width)
    lengths = np.searchsorted(others, own + reach + width) - starts
    spike = np.repeat(moved, lengths)
    lag = others[spans(starts, lengths)] - timeline.bin[spike]
    onsets, burst = np.unique(
        timeline.bin[spike] - timeline.since_onset[spike], return_inverse=True
    )

    def count(shift: Integers | int) -> Integers:
        places = np.clip(sign * (lag - shift), -reach - 1, reach + 1) + reach + 1
        return np.bincount(places, minlength=2 * reach + 3)[1:-1]

    rng, every, draws = np.random.default_rng(0), [], []
    for offset in timeline.jitter.offsets:
        phase, movable = (column[spike] for column in timeline.phases(offset))
        every += [count(movable * (new - phase)) for new in range(width)]
        drawn = (rng.integers(width, size=len(onsets))[burst] for _ in range(_DRAWS))
        draws += [count(movable * (new - phase)) for new in drawn]
    low, high = np.quantile(draws, _BAND, axis=0, method="inverted_cdf")
    return pd.DataFrame(
        {
            "lag": np.arange(-reach, reach + 1) * timeline.jitter.bin_size,
            "count": count(0),
            "mean": np.mean(every, axis=0),
            "low": low,
            "high": high,
        }
    )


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
