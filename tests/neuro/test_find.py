import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covtwogroups as ctg
from case_studies.jitter import planted, shifted
from covtwogroups import InputError
from covtwogroups.neuro import Spikes, find_synchrony, read_spikes, simulate_spikes
from tests.neuro.toy import poisson, recording


def test_planted_pairs_are_found_and_few_others(found, simulated):
    chosen, truth = found.reject(0.1), simulated.truth
    assert found.pairs[["unit_a", "unit_b"]].equals(truth[["unit_a", "unit_b"]])
    assert chosen[truth["synchronous"]].mean() > 0.8
    assert (chosen & ~truth["synchronous"]).sum() <= stats.binom.isf(0.01, chosen.sum(), 0.1)


def test_the_default_is_the_weighted_rule_on_every_covariate(found):
    assert found.formula == "p ~ s(distance) + log(slow_expected) + cofiring + log(rate)"
    alone = ctg.TwoGroups(found.formula, found.pairs, statistic="p").fit()
    pd.testing.assert_series_equal(found.reject(0.05), alone.reject(0.05, "weighted"))


@pytest.mark.parametrize("rule", ["bh", "by"])
def test_the_formula_and_the_rule_can_be_chosen(simulated, rule):
    found = find_synchrony(simulated.spikes, formula="p ~ distance", rule=rule)
    wanted = stats.false_discovery_control(found.pairs["p"], method=rule) <= 0.1
    assert found.reject().tolist() == wanted.tolist()
    assert list(found.fit.params.index[1:]) == ["distance"]


def test_the_summary_says_what_is_proved_and_that_synchrony_is_no_synapse(found):
    text = " ".join(str(found).split())
    assert text.startswith(f"{found.reject().sum()} synchronous pairs at level 0.1")
    assert "not a synapse" in text
    assert "not by proof" in text
    assert "Guarantee" not in text
    assert "Guarantee" in str(found.summary(rule="by"))


def test_a_result_survives_pickling_and_edits_of_its_table(found):
    table = found.pairs
    table["p"] = 0.0
    assert pickle.loads(pickle.dumps(found)).to_frame().equals(found.to_frame())
    assert found.pairs["p"].max() == 1


def test_the_directed_mode_tells_who_follows_whom():
    trains = poisson(3)
    trains[0] = np.append(trains[0], trains[2][::10] + 0.003)
    found = find_synchrony(recording(trains), directed=True)
    assert found.pairs.loc[found.reject(0.01), ["unit_a", "unit_b"]].to_numpy().tolist() == [[2, 0]]


def test_a_deficit_of_coincidences_is_no_discovery():
    first, second = poisson(2, rate=20)
    apart = np.abs(first[:, None] - second).min(axis=1) > 0.003
    pair = find_synchrony(recording([first[apart], second]), keep_flagged=True).to_frame().iloc[0]
    assert pair["z"] < -5
    assert (pair["p"], pair["discovery"]) == (1, False)


def test_covariates_have_their_definitions():
    rng = np.random.default_rng(0)
    tuning = np.array([[2, 10, 30], [5, 20, 9], [30, 8, 3]])
    counts = rng.poisson(np.tile(tuning, 20))
    trains = [np.repeat(2.0 * np.arange(60), row) + rng.random(row.sum()) for row in counts]
    start = 2.0 * np.arange(60)
    trials = pd.DataFrame({"start": start, "stop": start + 1, "condition": ["a", "b", "c"] * 20})
    pairs = find_synchrony(recording(trains, [[0, 0], [30, 40], [0, 10]], trials)).pairs
    a, b = pairs["unit_a"], pairs["unit_b"]
    rates, curves = counts.mean(axis=1), counts.reshape(3, 20, 3).mean(axis=1)
    wanted = {
        "distance": [50, 10, np.hypot(30, 30)],
        "rate_a": rates[a],
        "rate_b": rates[b],
        "rate": np.sqrt(rates[a] * rates[b]),
        "slow_expected": 0.005 * (counts @ counts.T)[a, b],
        "cofiring": np.corrcoef(counts)[a, b],
        "tuning": np.corrcoef(curves)[a, b],
    }
    np.testing.assert_allclose(pairs[list(wanted)], pd.DataFrame(wanted))


def test_unsorted_times_names_and_empty_units_just_work(found, simulated):
    spikes = simulated.spikes
    order = np.random.default_rng(0).permutation(len(spikes.times))
    names = np.array([f"u{unit:02}" for unit in range(31)])
    places = {
        "u30": (np.nan, np.nan),
        **dict(zip(names, spikes.unit_table[["x", "y"]].to_numpy(), strict=False)),
    }
    pairs = find_synchrony(
        Spikes(spikes.times[order], names[spikes.units][order], places)
    ).to_frame()
    empty = pairs["unit_b"] == "u30"
    assert (pairs["flag"][empty] == "untestable").all()
    assert pairs["discovery"][~empty].tolist() == found.reject().tolist()


def test_units_that_never_meet_cannot_be_tested():
    found = find_synchrony(Spikes([0.1, 0.5, 0.9], [0, 1, 0]))
    assert found.pairs["flag"].tolist() == ["untestable"]
    assert not found.reject().any()
    assert found.summary().headline == "No pair could be tested"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 20}, "For 20 ms write 0.02"),
        ({"window": 0.004}, "Use window=0.008 or more"),
        ({"window": 0.5}, "the limit is 200"),
        ({"max_lag": 0.0025}, "whole number of bins"),
        ({"max_lag": np.nan}, "a time in seconds"),
        ({"bin_size": 0}, "above 0"),
        ({"min_lag": 0.001}, "needs directed=True"),
        ({"directed": True, "min_lag": 0.005}, "min_lag <= max_lag"),
        ({"rule": "weigthed"}, "Did you mean 'weighted'"),
        ({"formula": "z ~ rate"}, "response must be p"),
        ({"formula": "p ~ observed"}, "cannot be a covariate"),
        ({"formula": "p ~ s(distance)"}, "no positions"),
        ({"formula": "p ~ tuning"}, "trials with conditions"),
        ({"formula": "p ~ cofirng"}, "Did you mean 'cofiring'"),
    ],
)
def test_a_bad_option_is_refused_with_the_way_out(options, message):
    with pytest.raises(InputError, match=message):
        find_synchrony(recording(poisson(3)), **options)


def test_a_clock_that_favours_some_bins_is_refused():
    with pytest.raises(InputError, match=r"multiples of 0\.0004 s"):
        find_synchrony(recording([np.round(t / 0.0004) * 0.0004 for t in poisson(3)]))


@pytest.mark.parametrize(
    "limit",
    [
        "_find.MOST_UNITS",
        "_find.MOST_SPIKES",
        "_exact.MOST_SPIKE_PAIRS",
        "_exact.MOST_IN_ONE_PAIR",
        "_timeline.MOST_BLOCKS",
    ],
)
def test_a_recording_past_a_limit_is_refused_before_any_test(limit, monkeypatch):
    monkeypatch.setattr(f"covtwogroups.neuro.{limit}", 2)
    monkeypatch.setattr("covtwogroups.neuro._find.jitter_tests", None)
    with pytest.raises(InputError, match="the limit"):
        find_synchrony(recording(poisson(3)))


def test_the_simulator_follows_its_seed_and_refuses_nonsense():
    first, again, other = (simulate_spikes(3, 10, seed=seed).spikes for seed in (0, 0, 1))
    assert first.times.tolist() == again.times.tolist() != other.times.tolist()
    with pytest.raises(InputError, match="strength must be a number from 0 to 1"):
        simulate_spikes(strength=2)


@pytest.fixture(scope="module")
def retina(real_data):
    spikes = read_spikes(real_data("spikes/retina_stafford2009.h5"))
    return spikes.select(spikes.unit_table.index[::2])


def test_real_trains_shifted_apart_have_valid_p_values(retina):
    found = find_synchrony(shifted(retina, seed=0))
    assert np.mean(found.pairs["p"] <= 0.001) < 0.0012
    assert not found.reject(0.1).any()


def test_distance_helps_to_find_synchrony_planted_in_real_trains(retina):
    spikes, truth = planted(retina, strength=0.004, seed=0)
    found = find_synchrony(spikes)
    assert truth[found.reject(0.1)].mean() > 0.9
    assert truth[found.reject(0.1)].sum() > 1.4 * truth[found.reject(0.1, "bh")].sum()


def test_the_directed_mode_finds_most_synapses_of_a_simulated_network(real_data):
    path = real_data("spikes/simulated_network.npz")
    found = find_synchrony(read_spikes(path), directed=True)
    with np.load(path) as network:
        connected = {(a, b) for a, b, weight in network["marked_edges"] if np.nan_to_num(weight)}
    chosen = set(found.pairs[found.reject(0.1)].set_index(["unit_a", "unit_b"]).index)
    assert len(chosen & connected) > max(0.75 * len(chosen), 0.5 * len(connected))
