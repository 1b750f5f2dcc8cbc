"""All pairs of a recording, beside SpikeInterface's correlograms and Elephant's jitter.

The recording is the Kilosort folder ``spikes/kilosort4`` under ``COVTWOGROUPS_DATA``, or else a
simulated one of the same size. Times are CPU seconds, over all threads.
"""

import os
import resource
import sys
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks.timing import Race, run_python
from covtwogroups import neuro
from covtwogroups._progress import watching
from covtwogroups.neuro._find import pair_table
from covtwogroups.neuro._jitter import Jitter
from covtwogroups.neuro._timeline import Timeline

_SAMPLE_RATE = 30_000
_SURROGATES, _ELEPHANT_PAIRS = 1_000, 3
_UNITS, _MEDIAN_RATE = 1_000, 4.95  # 20 million spikes in an hour


def races() -> Iterator[Race]:
    yield from beside_peers()
    (short, _, _), (long, peak, spikes) = (
        map(float, run_python("-m", __name__, str(seconds)).split()) for seconds in (600, 3_600)
    )
    work = f"synchrony of {_UNITS:,} units over an hour, {spikes / 1e6:.1f} million spikes"
    yield Race(work, long, "six times ten minutes", 6 * short, 1.2)
    yield Race(f"{work}: memory", peak, "4 GB", 4, 1, "GB")


def beside_peers() -> Iterator[Race]:
    folder = Path(os.environ.get("COVTWOGROUPS_DATA", ""), "spikes", "kilosort4")
    if folder.is_dir():
        name, spikes = "Kilosort", neuro.read_spikes(folder, sample_rate=_SAMPLE_RATE)
    else:
        name, spikes = "simulated", neuro.simulate_spikes(403, 90, rate=7).spikes
    units = len(spikes.unit_table)
    pairs = units * (units - 1) // 2
    ours = min(_seconds(lambda: neuro.find_synchrony(spikes).reject()) for _ in range(2))
    work = f"synchrony of {pairs:,} {name} pairs"
    yield Race(work, ours, "SpikeInterface's correlograms", _correlograms(spikes, "numpy"), 1)
    jitter = Jitter.checked(None, None, None, 0.001, directed=False)
    tests = min(_seconds(lambda: pair_table(spikes, Timeline.of(spikes, jitter))) for _ in range(2))
    for call in ("first call", "compiled"):
        peer = f"SpikeInterface with Numba, {call}"
        yield Race(f"{work}: p-values alone", tests, peer, _correlograms(spikes, "numba"), 1)
    peer = f"Elephant, {_SURROGATES:,} jitters"
    yield Race(f"{work}: one pair", ours / pairs, peer, _jitter(spikes), 1)


def _seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _correlograms(spikes: neuro.Spikes, method: str) -> float | None:
    if not find_spec("spikeinterface") or not find_spec(method):
        return None
    from spikeinterface import NumpySorting
    from spikeinterface.postprocessing import compute_correlograms

    samples = np.round(spikes.times * _SAMPLE_RATE).astype(np.int64)
    sorting = NumpySorting.from_samples_and_labels([samples], [spikes.unit_index], _SAMPLE_RATE)
    return _seconds(partial(compute_correlograms, sorting, window_ms=50, bin_ms=1, method=method))


def _jitter(spikes: neuro.Spikes) -> float | None:
    """The mean time to draw one pair's surrogates and count their coincidences."""
    if not find_spec("elephant"):
        return None
    import neo
    import quantities
    from elephant.spike_train_surrogates import jitter_spikes

    def test(a: object, b: object) -> list[int]:
        train = neo.SpikeTrain(spikes.train(a), spikes.times[-1] + 1, "s")
        fixed = spikes.train(b)
        return [
            np.diff(np.searchsorted(fixed, draw.magnitude[:, None] + [-0.0025, 0.0025])).sum()
            for draw in jitter_spikes(train, 20 * quantities.ms, _SURROGATES)
        ]

    pairs = np.random.default_rng(0).choice(spikes.unit_table.index, (_ELEPHANT_PAIRS, 2), False)
    return _seconds(lambda: [test(a, b) for a, b in pairs]) / _ELEPHANT_PAIRS


def _seconds_gigabytes_and_spikes(duration: float) -> tuple[float, float, int]:
    """The memory is the peak of the whole process, the simulation included."""
    spikes = neuro.simulate_spikes(_UNITS, duration, rate=_MEDIAN_RATE, strength=0.002).spikes
    with watching(lambda stage: None):
        seconds = _seconds(lambda: neuro.find_synchrony(spikes).reject())
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss  # kilobytes, but bytes on macOS
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9, len(spikes.times)


if __name__ == "__main__":
    print(*_seconds_gigabytes_and_spikes(float(sys.argv[1])))
