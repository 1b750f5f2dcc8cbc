"""The exact test of every pair of units, on one grid of windows.

The unit with more spikes stays as it is. Each burst of the other is shifted, whole and apart from
the rest, so that its first spike is uniform in the window that holds it. A lone spike is a burst of
one, for which this is interval jitter (Amarasingham et al. 2012). A burst has one equally likely
count of coincidences for each bin of the window, so the law of the total is the convolution of the
bursts' laws.
"""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from covtwogroups._errors import InputError
from covtwogroups._numerics.threads import parallel_map
from covtwogroups._progress import tick
from covtwogroups._typing import Flags, Floats, Integers
from covtwogroups.neuro._tails import upper_tails
from covtwogroups.neuro._timeline import Timeline

MOST_SPIKE_PAIRS = 2e10  # that share a window, in all: about an hour's work
MOST_IN_ONE_PAIR = 3e7  # of one pair of units, which are held in memory together

_TILE = 1 << 18  # the pairs of spikes that are handled at once, so as to stay in cache
_UNIT_TILE = 1 << 21  # the same at most for one unit, which no tile splits
_TILES_PER_TICK = 32
_BINS_PER_SPIKE = 4  # Up to here a table by bin is no larger than the spikes, and beats a search.
_FEWEST_GROUPS = 4  # Within its own group a pair is met twice, so more groups waste less.


class Tests(NamedTuple):
    """Units by units. Entry (a, b) is for the lags of b after a."""

    excess: Floats  # the count of coincidences less its mean
    variance: Floats
    p: Floats


class _Bursts(NamedTuple):
    """The spikes that can be shifted, in order of their unit's rank and then of time."""

    rank: Integers
    onset: Integers  # the bin of the burst's first spike
    phase: Integers  # that bin's place in its window
    earliest: Integers  # the spike's bin if the phase were 0


class _Fixed(NamedTuple):
    """The spikes of a group of units, in order of time."""

    rank: Integers
    bin: Integers
    earlier: Integers | None = None  # by bin, where a table is worth its size

    def before(self, bins: Integers) -> Integers:
        """The number of spikes before each of these bins."""
        if self.earlier is None:
            return np.searchsorted(self.bin, bins)
        return np.take(self.earlier, bins, mode="clip")


def jitter_tests(timeline: Timeline, offset: int) -> Tests:
    jitter, shape = timeline.jitter, (timeline.units, timeline.units)
    tests = Tests(np.zeros(shape), np.zeros(shape), np.ones(shape))
    by_rank = np.argsort(timeline.rank)
    rank = timeline.rank[timeline.unit]
    phase, movable = timeline.phases(offset)
    order = np.flatnonzero(movable)[np.argsort(rank[movable], kind="stable")]
    bins, phase = timeline.bin[order], phase[order]
    bursts = _Bursts(rank[order], bins - timeline.since_onset[order], phase, bins - phase)
    del order, bins

    def test(fixed: _Fixed, rows: slice) -> None:
        moved = _Bursts(*(column[rows] for column in bursts))
        for lags in [jitter.lags, -jitter.lags[::-1]][: 1 + jitter.directed]:
            spike, other, lag = _neighbours(moved, fixed, lags[0], jitter.width - 1 + lags[-1])
            if len(spike):
                pairs, results = _test_pairs(moved, spike, other, lag, len(lags), jitter.width)
                a, b = by_rank[moved.rank[spike[pairs]]], by_rank[other[pairs]]
                for matrix, values in zip(tests, results, strict=True):
                    if lags[-1] >= 0:
                        matrix[a, b] = values
                    if lags[0] <= 0:
                        matrix[b, a] = values

    for fixed, tiles in _tiles(bursts, _Fixed(rank, timeline.bin), jitter.width):
        for start in range(0, len(tiles), _TILES_PER_TICK):
            parallel_map(partial(test, fixed), tiles[start : start + _TILES_PER_TICK])
            tick("Testing pairs")
    return tests


def check_work(timeline: Timeline) -> None:
    """Refuse a recording past the limits, before any of the work."""
    window = timeline.bin // timeline.jitter.width
    crowds = np.diff(np.flatnonzero(np.diff(window, prepend=-1, append=-1))).astype(float)
    if (total := crowds @ (crowds - 1) / 2) > MOST_SPIKE_PAIRS:
        raise InputError(
            f"{total:.2g} pairs of spikes share a window, and the limit is {MOST_SPIKE_PAIRS:g}. "
            "Select fewer units, use a part of the recording, or shorten the window."
        )
    if total > MOST_IN_ONE_PAIR:
        first, second = (window[timeline.unit == unit] for unit in np.argsort(timeline.rank)[-2:])
        shared = np.sum(np.searchsorted(second, first, "right") - np.searchsorted(second, first))
        if shared > MOST_IN_ONE_PAIR:
            raise InputError(
                f"The two busiest units have {shared:.2g} pairs of spikes that share a window, and "
                f"the limit is {MOST_IN_ONE_PAIR:g}. Leave out multi-unit clusters, or use a part "
                "of the recording."
            )


def spans(starts: Integers, lengths: Integers) -> Integers:
    """The ranges from each start, of each length, one after another."""
    ends = np.cumsum(lengths)
    return np.asarray(np.repeat(starts - ends + lengths, lengths) + np.arange(lengths.sum()))


def _tiles(bursts: _Bursts, spikes: _Fixed, width: int) -> Iterator[tuple[_Fixed, list[slice]]]:
    """Groups of fixed units, each with runs of whole lower units that meet it `_TILE` times."""
    counts = np.bincount(spikes.rank)
    below = np.cumsum([0, *counts])
    crowds = np.diff(np.flatnonzero(np.diff(spikes.bin // width, prepend=-1, append=-1)))
    meetings = np.bincount(spikes.rank, np.repeat(crowds, crowds))
    groups = max(
        _FEWEST_GROUPS, int(np.max(meetings * (1 - below[1:] / below[-1])) / _UNIT_TILE) + 1
    )
    firsts = np.searchsorted(bursts.rank, np.arange(len(below)))
    for low, high in pairwise(
        np.unique(np.searchsorted(below, np.linspace(0, below[-1], groups + 1)))
    ):
        inside = (spikes.rank >= low) & (spikes.rank < high)
        work = np.cumsum(meetings[:high]) * (below[high] - below[low]) / below[-1]
        cuts = np.flatnonzero(np.diff(work // _TILE, prepend=-1, append=-1))
        tiles = [slice(*edges) for edges in pairwise(np.unique(firsts[cuts]))]
        bins = spikes.bin[inside]
        dense = spikes.bin[-1] < _BINS_PER_SPIKE * len(spikes.bin)
        earlier = np.cumsum(np.bincount(bins + 1, minlength=1)) if dense else None
        yield _Fixed(spikes.rank[inside], bins, earlier), tiles


def _neighbours(
    moved: _Bursts, fixed: _Fixed, least: int, most: int
) -> tuple[Integers, Integers, Integers]:
    """The spikes of higher units that come `least` to `most` bins after a spike's earliest.

    Each meeting's row of `moved`, other unit, and lag less `least`, by that unit and then by row.
    """
    starts = fixed.before(moved.earliest + least)
    lengths = fixed.before(moved.earliest + most + 1) - starts
    met = spans(starts, lengths)
    lag = (fixed.bin[met] - np.repeat(moved.earliest + least, lengths)).astype(np.int16)
    # Transposing a sparse matrix is a stable counting sort, here by the other unit.
    other = fixed.rank[met]
    shape = len(starts), int(other.max(initial=0)) + 1
    by_other = sparse.csr_array((lag, other, np.append(0, np.cumsum(lengths))), shape).tocsc()
    other = np.repeat(np.arange(shape[1], dtype=np.int16), np.diff(by_other.indptr))
    spike = by_other.indices.astype(np.intp, copy=False)
    if len(other) == 0 or other[0] > moved.rank[-1]:
        return spike, other, by_other.data
    higher = other > moved.rank[spike]
    return spike[higher], other[higher], by_other.data[higher]


def _test_pairs(
    moved: _Bursts, spike: Integers, other: Integers, lag: Integers, span: int, width: int
) -> tuple[Integers, Tests]:
    """The first meeting of each pair of units, and the pair's test. `span` lags are counted."""
    numbers = np.cumsum(_changes(moved.rank, moved.onset), dtype=np.int32)
    bursts = np.flatnonzero(_changes(other, numbers[spike]))
    first_spikes = spike[bursts]
    first_bursts = np.flatnonzero(_changes(other[bursts], moved.rank[first_spikes]))

    # Millions of bursts have far fewer distinct sets of lags, and those have still fewer laws.
    reach = width + span - 1
    kind, examples = _distinct(np.add.reduceat(_codes(reach)[lag], bursts))
    sizes = np.diff(bursts, append=len(lag))[examples]
    rows = np.append(0, np.cumsum(sizes))
    lags = sparse.csr_array(
        (np.ones(rows[-1]), lag[spans(bursts[examples], sizes)], rows), (len(sizes), reach)
    )
    after_shift = np.arange(reach)[:, None] - np.arange(width)
    by_phase = (lags @ ((after_shift >= 0) & (after_shift < span)).astype(float)).astype(np.int32)
    by_phase -= by_phase.min(axis=1, keepdims=True)
    law, examples = _distinct(_codes(by_phase.max() + 1)[by_phase].sum(axis=1))
    laws = by_phase[examples]

    as_recorded = by_phase.ravel()[kind * width + moved.phase[first_spikes]]
    observed = np.add.reduceat(as_recorded, first_bursts)
    counts = sparse.csr_array(
        (np.ones(len(bursts)), law[kind], np.append(first_bursts, len(bursts)))
    ).tocsc()
    counts.sum_duplicates()
    counts = counts.tocsr()
    excess = observed - counts @ laws.sum(axis=1) / width
    # A count at or below its mean has a tail near 1/2 or more, which the two grids double.
    p, above = np.ones(len(excess)), np.flatnonzero(excess > 0)
    p[above] = upper_tails(laws, counts[above], observed[above])
    return bursts[first_bursts], Tests(excess, counts @ laws.var(axis=1), p)


def _changes(first: Integers, second: Integers) -> Flags:
    """Where either differs from the entry before."""
    return np.append(True, (first[1:] != first[:-1]) | (second[1:] != second[:-1]))


def _codes(size: int) -> Integers:
    """Fixed 64-bit codes, whose sum names a multiset. Two that differ agree about once in 1e18."""
    return np.random.PCG64(0).random_raw(size)


def _distinct(keys: Integers) -> tuple[Integers, Integers]:
    """Each key's number among the distinct keys, and a place where each of those occurs."""
    numbers, distinct = pd.factorize(keys, size_hint=len(keys) // 16)  # a small table is faster
    places = np.empty(len(distinct), dtype=np.intp)
    places[numbers] = np.arange(len(keys))
    return numbers, places
