from types import SimpleNamespace

import h5py
import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from covtwogroups import InputError
from covtwogroups.neuro import read_spikes
from tests.neuro.toy import LABELS, RATE, SAMPLES, TRAINS, assert_trains

EXPECTED = dict(enumerate(TRAINS))
TIMES, TICKS = np.concatenate(TRAINS), np.concatenate(SAMPLES)
UNITS = np.repeat(range(4), [len(train) for train in TRAINS])


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"unit": UNITS, "time": TIMES}, {}),
        ({"Spike Time (ms)": 1000 * TIMES, "Cluster ID": UNITS, "id": range(len(UNITS))}, {}),
        ({"neuronId": UNITS, "time_s": TIMES}, {"sample_rate": RATE}),
        ({"cell": UNITS, "time": 1000 * TIMES}, {"sample_rate": 1000}),
        ({"unit_index": UNITS, "sample_index": TICKS}, {"sample_rate": RATE}),
        ({"a": UNITS, "b": TIMES}, {"unit": "a", "time": "b"}),
    ],
)
def test_columns_and_their_units_are_found_by_name(tmp_path, columns, options):
    pd.DataFrame(columns).to_csv(tmp_path / "spikes.csv", index=False)
    for source in (columns, pd.DataFrame(columns), tmp_path / "spikes.csv"):
        assert_trains(read_spikes(source, **options), EXPECTED)


@pytest.mark.parametrize("columns", [(UNITS, TIMES), (TIMES, UNITS)])
def test_with_no_header_the_units_are_the_column_that_repeats(tmp_path, columns):
    np.savetxt(tmp_path / "spikes.txt", np.column_stack(columns))
    assert_trains(read_spikes(tmp_path / "spikes.txt"), EXPECTED)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"unit": UNITS, "time": TICKS}, {}, "samples and not seconds"),
        ({"unit": UNITS, "sample": TICKS}, {}, "counts samples"),
        ({"unit": UNITS, "time": TIMES}, {"sample_rate": RATE}, "these have fractions"),
        ({"unit": UNITS, "time": TIMES}, {"sample_rate": -1}, "rate in Hz"),
        ({"unit": UNITS, "time": TIMES}, {"labels": "good"}, "no labels"),
        ({"unit": UNITS, "cluster": UNITS, "time": TIMES}, {}, "'unit' or 'cluster'"),
        ({"a": UNITS, "b": TIMES}, {}, "time= and unit="),
        ({"unit": [1, 2, 1], "time": [0.1, None, 0.3]}, {}, "1 NaN or empty cell .* row 1"),
        ({"unit": UNITS % 2, "channel": UNITS // 2, "time": TIMES}, {}, "numbered afresh"),
    ],
)
def test_a_doubtful_table_is_refused(columns, options, message):
    with pytest.raises(InputError, match=message):
        read_spikes(pd.DataFrame(columns), **options)


def test_units_numbered_on_each_channel_are_told_apart():
    table = {"unit": UNITS % 2, "channel": UNITS // 2, "time": TIMES}
    spikes = read_spikes(table, unit=["channel", "unit"])
    assert_trains(spikes, dict(zip(["0-0", "0-1", "1-0", "1-1"], TRAINS, strict=True)))
    assert spikes.unit_table["electrode"].tolist() == [0, 0, 1, 1]


def test_a_table_can_place_and_label_its_units():
    table = {"unit": UNITS, "time": TIMES, "x_mm": UNITS / 10, "Quality": np.take(LABELS, UNITS)}
    assert read_spikes(table).unit_table["x"].to_dict() == pytest.approx({0: 0, 1: 100, 3: 300})


def test_trials_with_their_own_clocks_are_not_laid_over_each_other():
    table = pd.DataFrame({"unit": [0, 1, 0, 1], "time": [-0.5, 0.7, 0.7, 0.2]})
    spikes = read_spikes(table.assign(trial=[1, 1, 2, 2], angle=[0, 0, 90, 90]), condition="angle")
    assert_trains(spikes, {0: [0.5, 4.7], 1: [1.7, 4.2]})
    np.testing.assert_allclose(spikes.trials[["start", "stop"]], [[0.5, 1.7], [3.5, 4.7]], 1e-5)
    assert spikes.trials["condition"].tolist() == [0, 90]


def test_trials_on_one_clock_keep_it():
    spikes = read_spikes({"unit": UNITS, "time": TIMES, "trial": TIMES // 2})
    assert_trains(spikes, EXPECTED)
    assert len(spikes.trials) == 5


def test_positions_and_trials_can_come_from_files(tmp_path):
    (tmp_path / "places.csv").write_text("unit,x,y\n3,3,30\n2,2,20\n1,1,10\n0,0,0\n")
    (tmp_path / "trials.csv").write_text("start,stop,condition\n5,9,b\n0,4,a\n")
    files = {"positions": tmp_path / "places.csv", "trials": tmp_path / "trials.csv"}
    spikes = read_spikes((TIMES, UNITS), **files)
    assert spikes.unit_table["y"].tolist() == [0, 10, 20, 30]
    assert spikes.trials["condition"].tolist() == ["a", "b"]


def test_arrays_in_memory_and_in_files_give_the_same_trains(tmp_path):
    arrays = {"times": TIMES, "ids": UNITS, "nodes": np.arange(4)}
    np.savez(tmp_path / "a.npz", **arrays)
    np.save(tmp_path / "a.npy", np.column_stack([TIMES, UNITS]))
    savemat(tmp_path / "a.mat", arrays)
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.update(arrays)
    for source in (TRAINS, EXPECTED, (TIMES, UNITS), *tmp_path.iterdir()):
        assert_trains(read_spikes(source), EXPECTED)
    assert_trains(read_spikes([*SAMPLES, []], RATE), {**EXPECTED, 4: []})
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:-50])
        with pytest.raises(InputError, match="cut short"):
            read_spikes(path)


def test_an_archive_with_vectors_of_unequal_length_says_so(tmp_path):
    np.savez(tmp_path / "a.npz", times=TIMES, ids=UNITS[1:])
    with pytest.raises(InputError, match="'times' of length 145, 'ids' of length 144"):
        read_spikes(tmp_path / "a.npz")


def test_binned_trials_are_laid_end_to_end(tmp_path):
    trials = np.array(
        [(np.array([[0, 1, 0], [1, 0, 0]]), "left"), (np.array([[0, 0], [0, 1]]), "right")],
        dtype=[("data", object), ("condition", object)],
    )
    savemat(tmp_path / "trials.mat", {"D": trials})
    spikes = read_spikes(tmp_path / "trials.mat")
    assert_trains(spikes, {0: [0.001], 1: [0, 2.001]})
    assert spikes.trials.to_numpy().tolist() == [[0, 0.003, "left"], [2, 2.002, "right"]]


# These imitate the other libraries' objects. check_libraries.py uses the real ones.


def test_a_spikeinterface_sorting_is_read():
    sorting = SimpleNamespace(
        get_unit_ids=lambda: np.arange(4),
        get_num_segments=lambda: 1,
        get_sampling_frequency=lambda: RATE,
        get_property_keys=lambda: ["quality"],
        get_property={"quality": np.array(LABELS)}.get,
        get_unit_spike_train=lambda unit, segment_index, return_times: TRAINS[unit],
    )
    assert_trains(read_spikes(sorting), {unit: TRAINS[unit] for unit in (0, 1, 3)})


class NeoTrain(np.ndarray):
    t_start, t_stop, annotations = 0.0, 10.0, {}


def test_neo_segments_are_matched_by_name_and_a_missing_unit_is_unobserved():
    def segment(units):
        trains = [TRAINS[unit].view(NeoTrain) for unit in units]
        for unit, train in zip(units, trains, strict=True):
            train.name = f"u{unit}"
        return SimpleNamespace(spiketrains=trains, annotations={})

    spikes = read_spikes([segment([0, 1, 2]), segment([1, 0])])
    twice = {f"u{unit}": np.r_[TRAINS[unit], TRAINS[unit] + 11] for unit in (0, 1)}
    assert_trains(spikes, {**twice, "u2": TRAINS[2]})
    assert [len(rows) for rows in spikes.observed] == [2, 2, 1]


def test_a_pynapple_group_is_read_with_its_support():
    class Group(dict):
        time_support = SimpleNamespace(start=[0, 6], end=[5, 10])

    spikes = read_spikes(Group({unit: SimpleNamespace(t=t) for unit, t in EXPECTED.items()}))
    assert_trains(spikes, EXPECTED)
    assert spikes.observed[0].tolist() == [[0, 5], [6, 10]]


@pytest.mark.parametrize(
    ("name", "units", "trials"),
    [
        ("retina_stafford2009.h5", 477, 0),
        ("reaches.mat", 61, 112),
        ("simulated_network.npz", 20, 0),
    ],
)
def test_real_files_have_their_published_sizes(real_data, name, units, trials):
    spikes = read_spikes(real_data(f"spikes/{name}"))
    assert len(spikes.unit_table) == units
    assert (0 if spikes.trials is None else len(spikes.trials)) == trials


def test_tables_of_positions_and_trials_are_read_by_their_names_and_units(tmp_path):
    (tmp_path / "places.csv").write_text("Channel,Cluster,X (mm),Depth\n9,1,0.5,20\n4,0,0.1,40\n")
    (tmp_path / "trials.csv").write_text("Start (ms),End (ms),Condition\n0,1500,left\n")
    trains = TRAINS[:2]
    spikes = read_spikes(trains, positions=tmp_path / "places.csv", trials=tmp_path / "trials.csv")
    np.testing.assert_allclose(spikes.unit_table[["x", "y"]], [[100, 40], [500, 20]])
    assert spikes.trials[["start", "stop", "condition"]].to_numpy().tolist() == [[0, 1.5, "left"]]
    stated = pd.DataFrame({"start": [0], "stop": [1500]})
    stated.attrs["units"] = {"start": "ms", "stop": "ms"}
    assert read_spikes(trains, trials=stated).trials["stop"].tolist() == [1.5]
    with pytest.raises(InputError, match="need a column 'x'"):
        read_spikes(trains, positions=pd.DataFrame({"unit": [0, 1], "channel": [3, 4]}))


def test_tables_of_positions_and_trials_may_use_capitals_and_state_their_units():
    positions = pd.DataFrame({"Unit": [3, 2, 1, 0], "X": [0.3, 0.2, 0.1, 0], "Y": 7.0})
    positions.attrs["units"] = {"X": "mm", "Y": "microns"}
    trials = pd.DataFrame({"START": [0.0], "End": [9e4], "Condition": ["a"]})
    trials.attrs["units"] = {"START": "ms", "End": "msec"}
    spikes = read_spikes({"unit": UNITS, "time": TIMES}, positions=positions, trials=trials)
    for kept in (spikes, spikes.select(range(4))):
        np.testing.assert_allclose(
            kept.unit_table[["x", "y"]], [[0, 7], [100, 7], [200, 7], [300, 7]]
        )
        assert kept.trials.to_dict("list") == {"start": [0], "stop": [90], "condition": ["a"]}
