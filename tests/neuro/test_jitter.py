"""The statistic, against a slow reference that shifts one burst at a time."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

from covtwogroups.neuro import Spikes, find_synchrony, simulate_spikes
from covtwogroups.neuro._exact import jitter_tests
from covtwogroups.neuro._jitter import Jitter
from covtwogroups.neuro._tails import upper_tails
from covtwogroups.neuro._timeline import Timeline
from tests.neuro import toy

RESULTS = ["observed", "expected", "z", "p"]


def bursts_of(bins, width):
    bursts, since = [], None
    for spike in bins:
        if not bursts or spike - bursts[-1][-1] > width:
            bursts, since = [*bursts, []], spike
        elif (spike - since) // (50 * width) > (bursts[-1][-1] - since) // (50 * width):
            bursts.append([])
        bursts[-1].append(spike)
    return bursts


def reference(a, b, lags, width, length):
    """observed, expected, z and p of b at `lags` after a, for trains in bins from 0 to `length`."""
    if (len(a), sum(a)) > (len(b), sum(b)):
        return reference(b, a, [-lag for lag in lags], width, length)
    fired = np.bincount(b + 2 * width, minlength=length + 4 * width)
    met = sum(np.roll(fired, -lag) for lag in lags)[2 * width :]
    excesses, variances, tails = [], [], []
    for offset in (0, width // 2):
        law, count = np.ones(1), 0
        for burst in bursts_of(a, width):
            phase = (burst[0] - offset) % width
            window = burst[0] - phase
            if window // (50 * width) == (window + width - 1) // (50 * width):
                earliest = np.array([t - phase for t in burst if t - phase + width <= length], int)
                counts = [met[earliest + shift].sum() for shift in range(width)]
                law, count = np.convolve(law, np.bincount(counts) / width), count + counts[phase]
        values = np.arange(len(law))
        excesses.append(count - values @ law)
        variances.append((values - values @ law) ** 2 @ law)
        tails.append(law[count:].sum() if excesses[-1] > 1e-9 else 1)
    observed, excess = met[a].sum(), np.mean(excesses)
    return observed, observed - excess, excess / np.mean(variances) ** 0.5, min(2 * min(tails), 1)


@pytest.fixture(scope="module")
def trains():
    """Bursty units, some synchronous, and two that never pause. In milliseconds."""
    spikes = simulate_spikes(5, 12, rate=12, burst_size=3, strength=0.15, synchrony=1).spikes
    tonic = np.random.default_rng(0).integers(5, 19, (2, 900)).cumsum(axis=1)
    return [*((1000 * spikes.train(unit)).astype(int) for unit in range(5)), *tonic]


def recording(trains, **options):
    return toy.recording([(train + 0.5) / 1000 for train in trains], **options)


@pytest.mark.parametrize(
    ("options", "lags", "width"),
    [
        ({}, range(-2, 3), 20),
        ({"max_lag": 0, "window": 0.007}, [0], 7),
        ({"directed": True, "min_lag": 0.002, "max_lag": 0.005}, range(2, 6), 10),
    ],
)
def test_every_pair_has_the_reference_results(trains, options, lags, width):
    pairs = find_synchrony(recording(trains, observed=[0, 12]), formula="p ~ 1", **options).pairs
    wanted = [
        reference(trains[a], trains[b], lags, width, 12_000)
        for a, b in zip(pairs["unit_a"], pairs["unit_b"], strict=True)
    ]
    np.testing.assert_allclose(pairs[RESULTS], wanted, rtol=1e-7, atol=1e-10)
    assert len(pairs) == (42 if options.get("directed") else 21)


def test_small_tiles_give_the_same_table(trains, monkeypatch):
    whole = find_synchrony(recording(trains), formula="p ~ 1").pairs
    monkeypatch.setattr("covtwogroups.neuro._exact._TILE", 100)
    pd.testing.assert_frame_equal(find_synchrony(recording(trains), formula="p ~ 1").pairs, whole)


def test_tails_match_the_binomial_and_are_never_too_small():
    sizes, observed = np.array([1, 30, 30, 5_000, 5_000]), np.array([1, 9, 30, 1_400, 2_000])
    tails = upper_tails(np.array([[0, 0, 1, 0]]), sparse.csr_array(sizes[:, None]), observed)
    exact = stats.binom.sf(observed - 1, sizes, 0.25)
    np.testing.assert_allclose(tails, exact, rtol=1e-9, atol=2e-11)
    assert np.all(tails >= exact * (1 - 1e-12))
    assert tails[-1] < 1e-100


@pytest.mark.parametrize("directed", [False, True])
def test_renaming_units_changes_nothing_even_if_their_counts_tie(trains, directed):
    three = [trains[0][:60], trains[1][:60], trains[2]]
    tables = []
    for order in permutations(range(3)):
        pairs = find_synchrony(recording([three[unit] for unit in order]), directed=directed).pairs
        names = np.take(order, pairs[["unit_a", "unit_b"]])
        names = names if directed else np.sort(names)
        tables.append(pairs[RESULTS].to_numpy()[np.lexsort(names.T)])
    np.testing.assert_allclose(tables, [tables[0]] * 6, rtol=1e-12)


@pytest.mark.parametrize("zero", [0.01, -3.0037, 1.7e9])
def test_the_clocks_zero_plays_no_part(trains, zero):
    spikes = recording(trains[:4])
    moved = Spikes(spikes.times + zero, spikes.units)
    results = [find_synchrony(one).pairs[RESULTS] for one in (spikes, moved)]
    pd.testing.assert_frame_equal(*results)


def test_a_correlogram_counts_lags_and_adds_up_to_the_pairs_row(trains):
    found = find_synchrony(recording(trains[:4], observed=[0, 12]), directed=True)
    for a, b, observed, expected in found.pairs.iloc[:4, :4].itertuples(index=False):
        table = found.correlogram(a, b, reach=0.01)
        lags = np.subtract.outer(trains[b], trains[a])
        assert table["count"].tolist() == [np.sum(lags == lag) for lag in range(-10, 11)]
        tested = table[table["lag"].between(0.0005, 0.0045)]
        np.testing.assert_allclose(tested[["count", "mean"]].sum(), [observed, expected])
        assert table["mean"].between(table["low"], table["high"]).all()


def test_no_coincidence_is_counted_outside_the_trials_or_across_their_edges():
    first = [0.5, 0.9995, 2.5, 3.5]
    second = [0.501, 1.0005, 2.5, 3.502]
    spikes = Spikes(first + second, [0] * 4 + [1] * 4, trials=[[0, 1], [1, 2], [3, 4]])
    assert find_synchrony(spikes).pairs["observed"].tolist() == [2]


@pytest.mark.parametrize("told", ["trials", "observed"])
def test_short_stretches_of_recording_are_not_synchrony(told):
    """All units fall silent together in the gaps, which jitter across them would call synchrony."""
    rng = np.random.default_rng(0)
    starts = np.cumsum(rng.uniform(0.1, 0.2, 2_000))
    times = rng.choice(starts, 40_000) + rng.uniform(0, 0.045, 40_000)
    units = rng.integers(20, size=len(times))
    stretches = {told: starts[:, None] + [0, 0.045]}
    z = find_synchrony(Spikes(times, units, **stretches), formula="p ~ 1").pairs["z"]
    assert abs(z.mean()) < 4 / np.sqrt(len(z))
    assert find_synchrony(Spikes(times, units), formula="p ~ 1").pairs["z"].mean() > 4 / np.sqrt(
        len(z)
    )


@pytest.mark.parametrize(
    "bursts",
    [
        {"burst_size": 10, "burst_interval": 0.002},
        {"burst_size": 100, "burst_interval": 0.007, "burst_regularity": 1_000},
    ],
    ids=["fast", "long and regular"],
)
def test_independent_bursts_on_a_shared_rate_have_valid_p_values(bursts):
    """On one grid, with no factor of 2 to hide behind."""
    spikes = simulate_spikes(150, 400, synchrony=0, comodulation=0.7, **bursts).spikes
    tests = jitter_tests(Timeline.of(spikes, Jitter(0.001, 20, -2, 2)), offset=0)
    excess, variance, p = (matrix[np.triu(tests.variance > 0)] for matrix in tests)
    for cut in (0.01, 0.001):
        assert np.sum(p <= cut) <= stats.poisson.isf(0.001, cut * len(p))
    assert np.std(excess / np.sqrt(variance)) == pytest.approx(1, abs=0.04)
