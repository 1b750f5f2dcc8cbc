import dataclasses
import pickle

import astropy.units as u
import numpy as np
import pandas as pd
import pytest

from covtwogroups import FitWarning, InputError
from covtwogroups.neuro import Spikes

TIMES, UNITS = [0.3, 0.1, 0.2, 0.4], ["b", "a", "b", "c"]


def poisson(rate=5.0, seconds=100.0):
    rng = np.random.default_rng(0)
    count = int(3 * rate * seconds)
    return rng.uniform(0, seconds, count), rng.integers(3, size=count)


def test_unsorted_spikes_keep_their_units_and_the_callers_arrays_are_untouched():
    times = np.array(TIMES)
    spikes = Spikes(times, UNITS)
    assert spikes.times.tolist() == [0.1, 0.2, 0.3, 0.4]
    assert spikes.units.tolist() == ["a", "b", "b", "c"]
    assert times.tolist() == TIMES
    assert times.flags.writeable


def test_spikes_cannot_be_changed_but_can_be_pickled():
    spikes = Spikes(TIMES, UNITS)
    with pytest.raises(dataclasses.FrozenInstanceError):
        spikes.times = None
    with pytest.raises(ValueError, match="read-only"):
        spikes.times[0] = 1
    assert pickle.loads(pickle.dumps(spikes)).train("b").tolist() == [0.2, 0.3]


@pytest.mark.parametrize(
    "positions",
    [
        {"c": (5, 6), "a": (1, 2), "b": (3, 4)},
        [[1, 2], [3, 4], [5, 6]],
        pd.DataFrame({"y": [6, 2, 4], "x": [5, 1, 3], "unit": list("cab"), "depth": 0}),
        np.array([[1, 2], [3, 4], [5, 6]]) / 1000 * u.mm,
    ],
)
def test_positions_reach_their_units_in_micrometres(positions):
    table = Spikes(TIMES, UNITS, positions).unit_table
    np.testing.assert_allclose(table[["x", "y"]], [[1, 2], [3, 4], [5, 6]])


def test_a_unit_with_no_spikes_is_kept():
    spikes = Spikes(TIMES, UNITS, {"a": 0, "b": 1, "c": 2, "aa": 3})
    assert spikes.unit_table["spikes"].to_dict() == {"a": 1, "aa": 0, "b": 2, "c": 1}
    assert spikes.train("aa").size == 0


def test_matlab_columns_of_doubles_are_vectors_of_whole_labels():
    spikes = Spikes(np.array([TIMES]).T, np.array([[2.0, 1.0, 2.0, 3.0]]).T)
    assert spikes.unit_table.index.dtype == np.int64
    assert spikes.train(2).tolist() == [0.2, 0.3]


def test_observed_intervals_are_merged_and_follow_a_selection():
    observed = {"a": [[2, 3], [0, 1], [0.5, 2]], "b": [[0, 1]], "c": [[4, 5], [0, 1]]}
    spikes = Spikes(TIMES, UNITS, observed=observed).select(["c", "a"])
    assert [rows.tolist() for rows in spikes.observed] == [[[0, 3]], [[0, 1], [4, 5]]]
    assert spikes.units.tolist() == ["a", "c"]
    assert spikes.left_out == {"not selected": 1}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((TIMES, UNITS[:3]), "4 spike times and 3 unit labels"),
        (([0.1, np.nan, 0.3], [1, 2, 1]), "1 NaN or infinite value .* position 1"),
        ((np.ma.masked_equal(TIMES, 0.2), UNITS), "position 2"),
        ((TIMES, [1, 2, None, 1]), "unit is missing for 1 spike"),
        ((TIMES, [7] * 4), "at least two units with spikes, and there is only one"),
        (([], []), "there are none"),
        (([30_000, 61_200, 90_045], [1, 2, 1]), "samples and not seconds"),
        (([1, 2, 1, 3], TIMES), "wrong way round"),
        ((["a", "b"], [1, 2]), "must be numbers"),
        ((TIMES, [1, "1", 2, 2]), "some by text"),
        ((TIMES, UNITS, [[0, 0], [1, 1]]), r"shape \(2, 2\), and there are 3 units"),
        ((TIMES, UNITS, {"a": 0, "b": 1}), "lacks 1 unit .*'c'"),
        ((TIMES, UNITS, [0, np.inf, 1]), "infinite"),
        ((TIMES, UNITS, None, [[0, 1], [3, 2]]), "Row 1 of the trials"),
        ((TIMES, UNITS, None, [[3000, 6000]]), "No spike falls in any"),
        ((TIMES, UNITS, None, {"onset": [0]}), "'start' .* 'onset'"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, message):
    with pytest.raises(InputError, match=message):
        Spikes(*arguments)


def test_many_whole_numbers_are_samples_even_if_they_are_small():
    with pytest.raises(InputError, match="samples and not seconds"):
        Spikes(np.arange(600), np.arange(600) % 3)


def test_times_on_another_scale_do_not_pass_in_silence():
    times, units = poisson()
    with pytest.raises(InputError, match="samples or milliseconds"):
        Spikes(times * 30_000, units)
    with pytest.raises(InputError, match="no neuron fires so fast"):
        Spikes(times / 1000, units)
    with pytest.warns(FitWarning, match="milliseconds"):
        Spikes(times * 1000, units)


@pytest.mark.parametrize(("rate", "seconds"), [(0.1, 3600), (200, 10)])
def test_slow_and_fast_neurons_raise_no_doubt(rate, seconds):
    assert len(Spikes(*poisson(rate, seconds)).times) == round(3 * rate * seconds)
