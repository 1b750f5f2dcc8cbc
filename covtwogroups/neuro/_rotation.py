"""The exact test of every pair of units, on one grid of windows.

Each window is read as a circle. The statistic counts the pairs of spikes, one from each unit, that
share a window and whose lag around that circle is in the range. Under the null one unit's spikes
are turned around the circle by a uniform number of bins, all by the same number throughout a run of
touching windows in which both units fire. So bursts stay whole, and it makes no difference which
unit is turned. Runs are independent, and each has one equally likely count for each turn.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from covtwogroups._errors import InputError
from covtwogroups._numerics.threads import parallel_map
from covtwogroups._progress import tick
from covtwogroups._typing import Floats, Integers
from covtwogroups.neuro._jitter import Jitter
from covtwogroups.neuro._tails import upper_tails
from covtwogroups.neuro._timeline import Grid

MOST_SPIKE_PAIRS = 2e10  # that share a window, in all: about an hour's work
MOST_IN_ONE_PAIR = 3e7  # of one pair of units, which are held in memory together

_TILE = 1 << 20  # the pairs of spikes that are handled at once
_TILES_PER_TICK = 8


class Tests(NamedTuple):
    """Units by units. Entry (a, b) is for the lags of b after a."""

    excess: Floats  # the statistic less its mean
    variance: Floats
    p: Floats


def rotation_tests(grid: Grid, units: int, jitter: Jitter) -> Tests:
    tests = Tests(np.zeros((units, units)), np.zeros((units, units)), np.ones((units, units)))
    neighbours = _Neighbours(grid, units)

    def test(tile: tuple[range, range]) -> None:
        pair, window, lag = neighbours.spike_pairs(*tile)
        if len(pair):
            tested, excess, variance, p = _test_pairs(pair, window, lag % jitter.width, jitter)
            b, a = neighbours.by_rank[np.array(np.divmod(tested, units))]
            tests.variance[a, b] = tests.variance[b, a] = variance
            tests.excess[a, b], tests.excess[b, a] = excess[0], excess[-1]
            tests.p[a, b], tests.p[b, a] = p[0], p[-1]

    tiles = list(neighbours.tiles())
    for start in range(0, len(tiles), _TILES_PER_TICK):
        parallel_map(test, tiles[start : start + _TILES_PER_TICK])
        tick("Testing pairs")
    return tests


def check_work(grid: Grid, units: int) -> None:
    """Refuse a recording past the limits, before any of the work."""
    crowds = np.diff(np.flatnonzero(np.diff(grid.window, prepend=-1, append=-1))).astype(float)
    if (total := crowds @ (crowds - 1) / 2) > MOST_SPIKE_PAIRS:
        raise InputError(
            f"{total:.2g} pairs of spikes share a window, and the limit is {MOST_SPIKE_PAIRS:g}. "
            "Select fewer units, use a part of the recording, or shorten the window."
        )
    if total > MOST_IN_ONE_PAIR:
        busiest = np.argsort(np.bincount(grid.unit, minlength=units))[-2:]
        size = int(grid.window[-1]) + 1
        first, second = (np.bincount(grid.window[grid.unit == u], minlength=size) for u in busiest)
        if first @ second > MOST_IN_ONE_PAIR:
            raise InputError(
                f"The two busiest units have {first @ second:.2g} pairs of spikes that share a "
                f"window, and the limit is {MOST_IN_ONE_PAIR:g}. Leave out multi-unit clusters, "
                "or use a part of the recording."
            )


def spans(starts: Integers, lengths: Integers) -> Integers:
    """The ranges from each start, of each length, one after another."""
    ends = np.cumsum(lengths)
    return np.asarray(np.repeat(starts - ends + lengths, lengths) + np.arange(lengths.sum()))


class _Neighbours:
    """Finds the spikes that share a window. Units go by rank, from the fewest spikes up."""

    def __init__(self, grid: Grid, units: int) -> None:
        counts = np.bincount(grid.unit, minlength=units)
        self.units, self.by_rank = units, np.argsort(counts, kind="stable")
        key = grid.window * units + np.argsort(self.by_rank)[grid.unit]
        order = np.argsort(key, kind="stable")
        self._key, self._phase = key[order], grid.phase[order]
        self._rank = (self._key % units).astype(np.int16)
        self._by_unit = np.argsort(self._rank, kind="stable")
        self._firsts = np.cumsum([0, *counts[self.by_rank]])

    def tiles(self) -> Iterator[tuple[range, range]]:
        """Ranges of ranks that cover each pair once, with about `_TILE` pairs of spikes each."""
        ends = np.flatnonzero(np.diff(self._key // self.units, append=-1))
        later = np.repeat(ends, np.diff(ends, prepend=-1)) - np.arange(len(self._key))
        work = np.bincount(self._rank, later, self.units)
        start, held = 0, 0.0
        for rank, more in enumerate(work):
            held += more
            if rank + 1 == self.units or held + work[rank + 1] > _TILE:
                spikes = np.linspace(self._firsts[start], self._firsts[-1], int(held // _TILE) + 2)
                for low, high in pairwise(np.unique(np.searchsorted(self._firsts, spikes))):
                    yield range(start, rank + 1), range(low, high)
                start, held = rank + 1, 0.0

    def spike_pairs(self, lower: range, upper: range) -> tuple[Integers, Integers, Integers]:
        """The pair (b * units + a, with a < b), window and lag of each, sorted by the first two."""
        own = self._by_unit[self._firsts[lower.start] : self._firsts[lower.stop]]
        window, rank = np.divmod(self._key[own], self.units)
        starts = np.searchsorted(self._key, window * self.units + np.maximum(rank + 1, upper.start))
        stops = np.searchsorted(self._key, window * self.units + upper.stop)
        lengths = np.maximum(stops - starts, 0)
        others = spans(starts, lengths)
        lag = self._phase[others] - np.repeat(self._phase[own], lengths)
        # Transposing a sparse matrix is a stable counting sort, here by the other unit.
        by_other = sparse.csr_array(
            (lag, self._rank[others], np.append(0, np.cumsum(lengths))),
            shape=(len(own), self.units),
        ).tocsc()
        pair = np.repeat(np.arange(self.units) * self.units, np.diff(by_other.indptr))
        return pair + rank[by_other.indices], window[by_other.indices], by_other.data


def _test_pairs(
    pair: Integers, window: Integers, lag: Integers, jitter: Jitter
) -> tuple[Integers, Floats, Floats, Floats]:
    """The distinct pairs, and their excess, variance and p. Rows are directions, if directed."""
    new_pair = np.diff(pair, prepend=-1) != 0
    runs = np.flatnonzero(new_pair | (np.diff(window, prepend=0) > 1))
    first_runs = np.flatnonzero(new_pair[runs])

    # Millions of runs have far fewer distinct sets of lags, and those have still fewer laws.
    kind, examples = _distinct(np.add.reduceat(_codes(jitter.width)[lag], runs))
    sizes = np.diff(runs, append=len(lag))[examples]
    rows = np.append(0, np.cumsum(sizes))
    lags = sparse.csr_array(
        (np.ones(rows[-1]), lag[spans(runs[examples], sizes)], rows), (len(sizes), jitter.width)
    )
    circle = np.arange(jitter.width)
    in_range = np.isin((circle[:, None] + circle) % jitter.width, jitter.lags % jitter.width)
    by_turn = (lags @ in_range.astype(float)).astype(np.int32)
    by_turn -= by_turn.min(axis=1, keepdims=True)
    law, examples = _distinct(_codes(by_turn.max() + 1)[by_turn].sum(axis=1))
    laws = by_turn[examples]

    # The lags of a after b are those of b after a, turned by first + last.
    turns = [0, jitter.first + jitter.last] if jitter.directed else [0]
    observed = np.array([np.add.reduceat(by_turn[:, turn][kind], first_runs) for turn in turns])
    counts = sparse.csr_array(
        (np.ones(len(runs)), law[kind], np.append(first_runs, len(runs)))
    ).tocsc()
    counts.sum_duplicates()
    counts = counts.tocsr()
    excess = observed - counts @ laws.sum(axis=1) / jitter.width
    # A count at or below its mean has a tail near 1/2 or more, which the two grids double.
    p, above = np.ones(excess.shape), np.flatnonzero(np.any(excess > 0, axis=0))
    p[:, above] = upper_tails(laws, counts[above], observed[:, above])
    return pair[runs[first_runs]], excess, counts @ laws.var(axis=1), np.where(excess > 0, p, 1)


def _codes(size: int) -> Integers:
    """Fixed 64-bit codes, whose sum names a multiset. Two that differ agree about once in 1e18."""
    return np.random.PCG64(0).random_raw(size)


def _distinct(keys: Integers) -> tuple[Integers, Integers]:
    """Each key's number among the distinct keys, and a place where each of those occurs."""
    numbers, distinct = pd.factorize(keys, size_hint=len(keys) // 16)  # a small table is faster
    places = np.empty(len(distinct), dtype=np.intp)
    places[numbers] = np.arange(len(keys))
    return numbers, places
