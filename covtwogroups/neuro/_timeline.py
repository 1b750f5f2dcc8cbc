"""Spikes in bins, bursts and blocks, none of which crosses the edge of a trial or of a gap."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from covtwogroups._errors import InputError
from covtwogroups._typing import Flags, Floats, Integers
from covtwogroups.neuro._jitter import Jitter
from covtwogroups.neuro._spikes import Spikes

MOST_BLOCKS = 2_000_000  # 23 days at the default window

_CLOCK_SAMPLE = 100_000  # the spikes from which the clock's step is read
_CLOCK_EVIDENCE = 20  # distinct times on one lattice, which chance does not put there
_TICKS_PER_BIN = 10  # with this many, one more in some bins changes the mean count by under 0.3%


@dataclass(frozen=True, eq=False)
class Timeline:
    """The usable spikes in order of time, with the segments laid end to end in whole blocks.

    A segment is a stretch of recorded time that no trial's edge cuts. Its bins count from its own
    start, so the clock's zero plays no part.
    """

    jitter: Jitter
    units: int
    times: Floats
    unit: Integers
    bin: Integers
    since_onset: Integers  # the bins since the first spike of its burst
    before: Integers  # the usable bins before the spike's own, up to a window's width
    after: Integers  # the same from its own onwards
    rank: Integers  # by unit, from the fewest spikes up: of two units, the lower is jittered
    blocks: Floats  # rows of (start, stop) in seconds; an empty one follows each segment

    @classmethod
    def of(cls, spikes: Spikes, jitter: Jitter) -> Self:
        _check_clock(spikes.times, jitter.bin_size)
        starts, stops = segments(spikes, jitter.bin_size).T
        # A spike on the edge of a bin must fall on the same side of it whatever the rounding.
        slack = max(1e-9, 8 * float(np.spacing(np.abs(spikes.times[[0, -1]]).max())))

        def bins(seconds: Floats) -> Integers:
            return np.floor((seconds + slack) / jitter.bin_size).astype(np.int64)

        lengths = bins(stops - starts)
        if not np.any(lengths >= jitter.width):
            raise InputError(
                f"No stretch of the recording is as long as one window, "
                f"{jitter.width * jitter.bin_size:g} s. Check that the spikes, the trials and the "
                "observed intervals are in seconds on one clock."
            )
        if lengths.sum() > MOST_BLOCKS * jitter.block:
            raise InputError(
                f"The recording lasts {np.sum(stops - starts):.3g} s, and the limit at this window "
                f"is {MOST_BLOCKS * jitter.block * jitter.bin_size:.3g}. Check that the times are "
                "in seconds, or give the observed intervals if there are long gaps."
            )
        segment = np.searchsorted(starts - slack, spikes.times, side="right") - 1
        local = bins(spikes.times - starts[segment])
        before, after = local.copy(), lengths[segment] - local
        after[segment < 0] = 0
        for row, intervals in enumerate(spikes.observed or ()):
            own = np.flatnonzero(spikes.unit_index == row)
            if not len(intervals):
                after[own] = 0
                continue
            inside = np.searchsorted(intervals[:, 0] - slack, spikes.times[own], side="right") - 1
            opened, closed = intervals[inside].T - starts[segment[own]]
            before[own] = np.minimum(before[own], local[own] + bins(-opened))
            after[own] = np.minimum(after[own], bins(closed) - local[own]) * (inside >= 0)

        usable = (before >= 0) & (after > 0)
        if not usable.any():
            raise InputError(
                "No spike falls in the trials and the observed intervals. Check that they are in "
                "seconds, on the clock of the spikes."
            )
        before, after = (
            np.minimum(room[usable], jitter.width).astype(np.int16) for room in (before, after)
        )
        counts = -(-lengths // jitter.block) + 1
        firsts = np.cumsum(counts) - counts
        local += firsts[segment] * jitter.block
        owner = np.repeat(np.arange(len(starts)), counts)
        edges = (np.arange(len(owner)) - firsts[owner])[:, None] + [0, 1]
        edges = np.minimum(edges * jitter.block, lengths[owner, None])
        unit, local, units = spikes.unit_index[usable], local[usable], len(spikes.unit_table)
        # Ties go by the spikes and not by the labels, so that renaming units changes nothing.
        by_rank = np.lexsort([np.bincount(unit, weights, units) for weights in (local, None)])
        return cls(
            jitter,
            units,
            spikes.times[usable],
            unit,
            local,
            _since_onset(local, unit, jitter),
            before,
            after,
            np.argsort(by_rank).astype(np.int16),
            starts[owner, None] + edges * jitter.bin_size,
        )

    def phases(self, offset: int) -> tuple[Integers, Flags]:
        """Where each spike's burst starts in its window, and whether the spike can be shifted.

        It can if no shift takes it out of the recorded time, nor the burst's start out of its
        block. Shifting changes neither condition.
        """
        width, block = self.jitter.width, self.jitter.block
        onset = ((self.bin - self.since_onset) % block).astype(np.int16)
        phase = (onset - offset) % width
        in_block = (onset >= phase) & (onset - phase + width <= block)
        return phase, in_block & (phase <= self.before) & (width - phase <= self.after)


def _since_onset(bins: Integers, unit: Integers, jitter: Jitter) -> Integers:
    """The bins since the first spike of each spike's burst.

    A burst ends at a silence longer than a window. One that outlasts a block is cut there, or else
    a unit that never pauses could be shifted only as a whole.
    """
    order = np.argsort(unit.astype(np.int16), kind="stable")
    bins, unit = bins[order], unit[order]

    def elapsed(starts: Flags) -> Integers:
        firsts = np.flatnonzero(np.append(True, starts))
        return bins - np.repeat(bins[firsts], np.diff(firsts, append=len(bins)))

    starts = (np.diff(bins) > jitter.width) | (unit[1:] != unit[:-1])
    since = np.empty(len(bins), np.int16)
    since[order] = elapsed(starts | (np.diff(elapsed(starts) // jitter.block) != 0))
    return since


def segments(spikes: Spikes, bin_size: float) -> Floats:
    """Rows of (start, stop): the time in a trial and observed in some unit, cut at each trial."""
    layers, cuts = [], np.empty((0, 2))
    if spikes.trials is not None:
        layers.append(spikes.trials[["start", "stop"]].to_numpy(float))
        cuts = layers[0]
    if spikes.observed is not None:
        layers.append(np.concatenate(spikes.observed))
    if not layers:
        return np.array([[spikes.times[0], spikes.times[-1] + bin_size]])  # with the last spike
    edges = np.unique(np.concatenate(layers))
    inside = np.ones(max(len(edges) - 1, 0), dtype=bool)
    for layer in layers:
        opened, closed = (np.searchsorted(np.sort(e), edges[:-1], side="right") for e in layer.T)
        inside &= opened > closed
    joined = np.zeros(len(edges), dtype=bool)
    joined[1:-1] = inside[:-1] & inside[1:] & ~np.isin(edges[1:-1], cuts)
    return np.column_stack([edges[:-1][inside & ~joined[:-1]], edges[1:][inside & ~joined[1:]]])


def exposure(spikes: Spikes, spans: Floats) -> Floats:
    """The seconds for which each unit was observed in each (start, stop) row of `spans`."""
    seconds = np.tile(spans[:, 1] - spans[:, 0], (len(spikes.unit_table), 1))
    for row, intervals in enumerate(spikes.observed or ()):
        if len(intervals):
            elapsed = np.repeat(np.cumsum([0, *np.diff(intervals).ravel()]), 2)[1:-1]
            seconds[row] = np.diff(np.interp(spans, intervals.ravel(), elapsed)).ravel()
        else:
            seconds[row] = 0
    return seconds


def _check_clock(times: Floats, bin_size: float) -> None:
    """Refuse a clock so coarse that some bins hold more of its ticks than others.

    All units would favour those bins, which would look like synchrony.
    """
    gaps = np.diff(times[:_CLOCK_SAMPLE])
    gaps = gaps[gaps > 1e-3 * bin_size]
    if len(gaps) < _CLOCK_EVIDENCE:
        return
    # The step divides every gap, and so every difference between two gaps.
    steps = np.diff(np.unique(gaps), prepend=0)
    step = float(steps[steps > 1e-2 * bin_size].min(initial=np.inf))
    ticks = bin_size / step
    if not 0 < ticks < _TICKS_PER_BIN or (ticks > 0.5 and abs(ticks - round(ticks)) < 1e-2):
        return
    # A hand-made train with a few distinct gaps says nothing of the clock.
    varied = np.count_nonzero(steps > step / 2) >= _CLOCK_EVIDENCE or len(gaps) >= 1_000
    if varied and np.mean(np.abs(gaps / step - np.round(gaps / step)) < 0.02) > 0.9:
        raise InputError(
            f"The spike times are multiples of {step:.4g} s, which does not divide bin_size, "
            f"{bin_size:g} s. Some bins would be favoured by all units, which looks like "
            f"synchrony. Make bin_size, max_lag and window multiples of {step:.4g}."
        )
