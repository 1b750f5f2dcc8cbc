"""A small recording that the tests of reading write in every format."""

import numpy as np

from covtwogroups.neuro import Spikes

RATE = 30_000.0
SECONDS = 10
CHANNELS = np.array([(x, y) for y in range(0, 160, 20) for x in (0, 32)], dtype=float)
PEAKS = [0, 5, 9, 14]  # Each unit's channel.
LABELS = ["good", "mua", "noise", "good"]
# Sample numbers from a rule, so that they do not depend on a generator's version.
SAMPLES = [
    np.sort((np.arange(1, n + 1) ** 2 * 7_919 + 1_013 * n) % 299_000 + 300)
    for n in (40, 25, 30, 50)
]
TRAINS = [samples / RATE for samples in SAMPLES]


def assert_trains(spikes, expected):
    """`spikes` has exactly the units of the mapping `expected`, with those times."""
    assert list(spikes.unit_table.index) == sorted(expected)
    for unit, train in expected.items():
        np.testing.assert_allclose(spikes.train(unit), np.sort(train), rtol=0, atol=1e-9)


def poisson(units, rate=10, seconds=100):
    """Independent trains."""
    return list(np.sort(np.random.default_rng(0).uniform(0, seconds, (units, rate * seconds))))


def recording(trains, *others, **options):
    units = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    return Spikes(np.concatenate(trains), units, *others, **options)
