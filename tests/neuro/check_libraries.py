"""Hold `read_spikes` to the real objects of SpikeInterface, Neo and pynapple.

Run ``python -m pytest tests/neuro/check_libraries.py`` where those and phylib are installed. The
ordinary tests use imitations of the same objects.
"""

import gzip

import neo
import numpy as np
import pynapple as nap
import quantities as pq
import spikeinterface.full as si

from covtwogroups.neuro import Spikes, read_spikes
from tests.neuro.toy import CHANNELS, LABELS, PEAKS, RATE, SAMPLES, TRAINS, assert_trains
from tests.neuro.write_fixtures import WRITTEN, analyzer, write_phy

KEPT = {0: TRAINS[0], 1: TRAINS[1], 3: TRAINS[3]}


def test_a_sorting_keeps_its_names_and_labels():
    sorting = si.NumpySorting.from_unit_dict(dict(zip("abcd", SAMPLES, strict=True)), RATE)
    sorting.set_property("quality", LABELS)
    sorting.set_property("group", [0, 0, 1, 1])
    spikes = read_spikes(sorting)
    assert_trains(spikes, {"a": TRAINS[0], "b": TRAINS[1], "d": TRAINS[3]})
    assert (spikes.sample_rate, spikes.left_out) == (RATE, {"labelled noise": 1})


def test_a_sortings_segments_follow_each_other():
    spikes = read_spikes(si.NumpySorting.from_unit_dict([dict(enumerate(SAMPLES))] * 2, RATE))
    assert_trains(spikes, {unit: np.r_[train, train + 11] for unit, train in enumerate(TRAINS)})
    assert len(spikes.trials) == 2


def test_an_analyzer_gives_positions():
    analysed = analyzer()
    assert_trains(read_spikes(analysed), dict(enumerate(TRAINS)))
    analysed.compute("unit_locations", method="center_of_mass")
    places = read_spikes(analysed).unit_table[["x", "y"]]
    np.testing.assert_allclose(places, CHANNELS[PEAKS], atol=15)


def test_spikeinterface_reads_the_same_trains_from_phy(tmp_path):
    write_phy(tmp_path / "phy")
    for name in ("cluster_si_unit_ids.tsv", "cluster_channel_group.tsv"):
        (tmp_path / "phy" / name).unlink()
    ours, theirs = read_spikes(tmp_path / "phy"), read_spikes(si.read_phy(tmp_path / "phy"))
    assert_trains(theirs, {unit: ours.train(unit) for unit in (0, 1, 4)})


def test_spikeinterface_and_pynapple_read_the_same_trains_from_nwb(tmp_path):
    path = tmp_path / "toy.nwb"
    path.write_bytes(gzip.decompress((WRITTEN / "toy.nwb.gz").read_bytes()))
    sorting = si.read_nwb_sorting(path, sampling_frequency=RATE, t_start=0)
    for source in (sorting, nap.load_file(str(path))["units"]):
        spikes = read_spikes(source)
        assert spikes.left_out == {"labelled noise": 1}
        np.testing.assert_allclose(spikes.train(30), TRAINS[3], atol=1e-9)


def segment(**annotations):
    made = neo.Segment(**annotations)
    for unit, (train, label) in enumerate(zip(TRAINS, LABELS, strict=True)):
        times = 1000 * train * pq.ms
        made.spiketrains.append(neo.SpikeTrain(times, 10 * pq.s, id=unit, quality=label))
    return made


def test_neo_trains_in_milliseconds_become_seconds():
    for source in (segment(), segment().spiketrains, list(segment().spiketrains)):
        spikes = read_spikes(source)
        assert_trains(spikes, KEPT)
        np.testing.assert_allclose(spikes.observed[0], [[0, 10]])
    assert Spikes([2.0, 5.0] * pq.ms, [0, 1]).times.tolist() == [0.002, 0.005]


def test_a_neo_blocks_segments_are_trials():
    block = neo.Block()
    block.segments.extend([segment(stimulus="a"), segment(stimulus="b")])
    spikes = read_spikes(block, condition="stimulus")
    assert_trains(spikes, {unit: np.r_[train, train + 11] for unit, train in KEPT.items()})
    assert spikes.trials[["start", "stop", "condition"]].to_numpy().tolist() == [
        [0, 10, "a"],
        [11, 21, "b"],
    ]


def test_a_pynapple_group_keeps_its_support_and_metadata():
    support = nap.IntervalSet([0, 10.5], [10, 12])
    metadata = {"label": LABELS, "x": CHANNELS[PEAKS, 0], "y": CHANNELS[PEAKS, 1]}
    trains = {unit: nap.Ts(train) for unit, train in enumerate(TRAINS)}
    group = nap.TsGroup(trains, time_support=support, metadata=metadata)
    spikes = read_spikes(group, trials=nap.IntervalSet([1, 5], [3, 7]))
    assert_trains(spikes, KEPT)
    assert spikes.observed[0].tolist() == [[0, 10], [10.5, 12]]
    assert spikes.trials[["start", "stop"]].to_numpy().tolist() == [[1, 3], [5, 7]]
    np.testing.assert_array_equal(spikes.unit_table[["x", "y"]], CHANNELS[[0, 5, 14]])
