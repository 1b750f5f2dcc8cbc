"""A recording for the explorer of synchrony."""

import numpy as np

import covtwogroups as ctg


def with_a_duplicate():
    """Twelve units on a probe, and a thirteenth that repeats half the spikes of the first."""
    real = ctg.neuro.simulate_spikes(units=12, duration=120).spikes
    copied, positions = real.train(0)[::2], real.unit_table[["x", "y"]].to_numpy()
    units = np.append(real.units, np.full(len(copied), 12))
    return ctg.neuro.Spikes(np.append(real.times, copied), units, [*positions, positions[0] + 5])
