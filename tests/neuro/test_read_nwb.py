import gzip
from pathlib import Path

import h5py
import numpy as np
import pytest

from covtwogroups import FitWarning, InputError
from covtwogroups.neuro import read_spikes
from tests.neuro.toy import CHANNELS, RATE, TRAINS, assert_trains

ELECTRODES = "general/extracellular_ephys/electrodes"
KEPT = {0: TRAINS[0], 10: TRAINS[1], 30: TRAINS[3], 40: []}


@pytest.fixture
def path(tmp_path):
    """A file that pynwb wrote."""
    packed = Path(__file__).with_name("written") / "toy.nwb.gz"
    (tmp_path / "toy.nwb").write_bytes(gzip.decompress(packed.read_bytes()))
    return tmp_path / "toy.nwb"


def change(path, datasets):
    with h5py.File(path, "r+") as file:
        for name, values in datasets.items():
            file.pop(name, None)
            if values is not None:
                file[name] = values


def test_units_have_their_ids_electrodes_and_labels(path):
    spikes = read_spikes(path)
    assert_trains(spikes, KEPT)
    assert (spikes.left_out, spikes.sample_rate) == ({"labelled noise": 1}, RATE)
    assert spikes.unit_table["electrode"].tolist() == [100, 105, 114, 102]
    np.testing.assert_array_equal(spikes.unit_table[["x", "y"]], CHANNELS[[0, 5, 14, 2]])


def test_times_in_seconds_are_not_rescaled_by_a_rate(path):
    assert_trains(read_spikes(path, RATE), KEPT)


def test_invalid_times_are_cut_out_of_the_observed_intervals(path):
    observed = [rows.tolist() for rows in read_spikes(path).observed]
    assert observed[:2] == [[[0, 8], [8.5, 10]], [[0, 4], [5, 8], [8.5, 10]]]
    assert observed[3] == [[0, 1]]


def test_any_column_of_the_trials_can_be_the_condition(path):
    trials = read_spikes(path, condition="direction").trials
    assert trials["start"].tolist() == [0, 2.5, 5, 7.5]
    assert trials["condition"].tolist() == ["left", "right"] * 2
    assert read_spikes(path, trials=False).trials is None
    with pytest.raises(InputError, match="Did you mean 'direction'"):
        read_spikes(path, condition="directoin")


def test_a_unit_on_several_electrodes_lies_at_their_mean(path):
    lists = {"units/electrodes": [0, 1, 1, 0, 4, 2, 3], "units/electrodes_index": [2, 4, 5, 7, 7]}
    change(path, lists)
    table = read_spikes(path).unit_table
    np.testing.assert_array_equal(table[["x", "y"]], [[16, 0], [16, 0], [16, 20], [np.nan] * 2])
    assert table["electrode"].dropna().tolist() == ["100+101", "100+101", "102+103"]


def test_places_within_different_probes_are_not_compared(path):
    change(path, {f"{ELECTRODES}/group_name": [b"a"] * 8 + [b"b"] * 8})
    with pytest.warns(FitWarning, match="within each of 2 groups"):
        assert "x" not in read_spikes(path).unit_table
    change(path, {f"{ELECTRODES}/x": 1000.0 * np.arange(16)})
    assert read_spikes(path).unit_table["x"].tolist() == [0, 5000, 14000, 2000]


def test_a_peak_channel_is_found_by_its_id(path):
    change(path, {"units/peak_channel_id": [115, 114, 113, 112, 111]})
    assert read_spikes(path).unit_table["y"].tolist() == [140, 140, 120, 100]


def test_units_with_one_id_stay_apart(path):
    change(path, {"units/id": [1, 1, 2, 2, 3]})
    with pytest.warns(FitWarning, match="numbered by row"):
        assert_trains(read_spikes(path), {0: TRAINS[0], 1: TRAINS[1], 3: TRAINS[3], 4: []})


def test_units_in_a_processing_module_are_found(path):
    with h5py.File(path, "r+") as file:
        file.move("units", "processing/ecephys/sorted")
    assert_trains(read_spikes(path), KEPT)


@pytest.mark.parametrize(
    ("datasets", "message"),
    [({"units": None}, "no sorted units"), ({"units/spike_times_index": [1, 2, 3, 4, 5]}, "index")],
)
def test_a_file_without_sound_units_is_refused(path, datasets, message):
    change(path, datasets)
    with pytest.raises(InputError, match=message):
        read_spikes(path)


def test_a_cut_off_file_is_refused(path):
    path.write_bytes(path.read_bytes()[:-2000])
    with pytest.raises(InputError, match=r"toy\.nwb.*cut short"):
        read_spikes(path)


def test_a_real_file_has_its_published_size_and_no_positions(real_data):
    spikes = read_spikes(real_data("spikes/maze.nwb"))
    assert (len(spikes.unit_table), len(spikes.trials), len(spikes.observed[0])) == (107, 100, 100)
    assert "x" not in spikes.unit_table
