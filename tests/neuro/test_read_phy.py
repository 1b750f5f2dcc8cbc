import shutil
from pathlib import Path

import numpy as np
import pytest

from covtwogroups import FitWarning, InputError
from covtwogroups.neuro import read_spikes
from tests.neuro.toy import CHANNELS, PEAKS, RATE, TRAINS, assert_trains

CURATED = {0: TRAINS[0], 1: TRAINS[1], 4: TRAINS[3][::2], 5: TRAINS[3][1::2]}


@pytest.fixture
def folder(tmp_path):
    """A folder that SpikeInterface exported and phylib curated."""
    copy = shutil.copytree(Path(__file__).with_name("written") / "phy", tmp_path / "phy")
    (copy / "params.txt").rename(copy / "params.py")
    return copy


def test_curated_clusters_are_read_without_the_noise(folder):
    spikes = read_spikes(folder)
    assert_trains(spikes, CURATED)
    assert (spikes.left_out, spikes.sample_rate) == ({"labelled noise": 1}, RATE)
    assert_trains(read_spikes(folder / "params.py"), CURATED)


def test_labels_choose_the_units(folder):
    good = read_spikes(folder, labels="Good")
    assert list(good.unit_table.index) == [0, 4]
    assert good.left_out == {"labelled mua": 1, "labelled noise": 1, "labelled unsorted": 1}
    assert list(read_spikes(folder, labels="all").unit_table.index) == [0, 1, 2, 4, 5]
    with pytest.raises(InputError, match="Did you mean 'good'"):
        read_spikes(folder, labels="god")
    with pytest.raises(InputError, match=r"only one.*2 units left out: labelled good"):
        read_spikes(folder, labels="mua")


def test_split_clusters_lie_where_their_sparse_template_does(folder):
    table = read_spikes(folder).unit_table
    np.testing.assert_allclose(table[["x", "y"]], CHANNELS[[0, 5, 14, 14]], atol=1)
    assert table["electrode"].tolist() == [0, 5, 14, 14]


def test_dense_templates_are_unwhitened_and_channels_keep_their_numbers(folder):
    (folder / "template_ind.npy").unlink()
    mixing = np.roll(np.eye(len(CHANNELS)), 3, axis=1)
    templates = np.zeros((4, 3, len(CHANNELS)))
    templates[range(4), 1, PEAKS] = -1
    np.save(folder / "templates.npy", templates @ mixing)
    np.save(folder / "whitening_mat_inv.npy", np.linalg.inv(mixing))
    np.save(folder / "channel_map.npy", 100 + np.arange(len(CHANNELS))[:, None])
    table = read_spikes(folder).unit_table
    np.testing.assert_allclose(table[["x", "y"]], CHANNELS[[0, 5, 14, 14]])
    assert table["electrode"].tolist() == [100, 105, 114, 114]


def test_spike_positions_come_before_templates_and_ignore_strays(folder):
    clusters = np.load(folder / "spike_clusters.npy")
    points = np.column_stack([clusters, 10 * clusters]).astype(np.float32)
    points[:2] = [[np.nan, np.nan], [9_000, 9_000]]
    np.save(folder / "spike_positions.npy", points)
    assert read_spikes(folder).unit_table["y"].tolist() == [0, 10, 40, 50]


def test_a_folder_that_phy_never_opened_uses_kilosorts_clusters(folder):
    (folder / "spike_clusters.npy").unlink()
    (folder / "cluster_group.tsv").write_text("cluster_id\tgroup\n")
    assert_trains(read_spikes(folder), dict(enumerate(TRAINS)))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cluster_groups.csv", "cluster_id\tgroup\n0\tunsorted\n2\tnoise\n"),
        ("cluster_info.tsv", "id\tKSLabel\tgroup\n0\tgood\t\n2\tgood\tnoise\n"),
        ("cluster_group.tsv", "\ufeffCluster ID,Group\r\n2, Noise. \r\n99,good\r\n"),
    ],
)
def test_a_curators_label_overrides_kilosorts_in_old_and_new_files(folder, name, text):
    (folder / "cluster_group.tsv").unlink()
    (folder / "cluster_KSLabel.tsv").write_text("cluster_id\tKSLabel\n0\tgood\n1\tmua\n2\tgood\n")
    (folder / name).write_bytes(text.encode())
    spikes = read_spikes(folder)
    assert spikes.unit_table["label"].dropna().to_dict() == {0: "good", 1: "mua"}
    assert spikes.left_out == {"labelled noise": 1}


@pytest.mark.parametrize(
    "params",
    [
        b"dat_path = 'C:\\Users\\Jos\xe9\\x.dat'\r\nsample_rate = 30000.\r\n",
        b"# sample_rate = 20000\nSAMPLE_RATE=3e4  # Hz",
        "sample_rate = 30_000\n".encode("utf-16"),
        b"raise SystemExit('params.py was run')\noffset = 0; sample_rate = 30000",
    ],
)
def test_the_rate_is_parsed_and_params_is_never_run(folder, params):
    (folder / "params.py").write_bytes(params)
    assert read_spikes(folder).sample_rate == RATE


@pytest.mark.parametrize(
    "params",
    [None, "", "sample_rate = rate()", "sample_rate = 30,000", "sample_rate = 30.000"],
)
def test_a_missing_or_doubtful_rate_is_asked_for(folder, params):
    path = folder / "params.py"
    path.unlink() if params is None else path.write_text(params)
    with pytest.raises(InputError, match="sample_rate=30000"):
        read_spikes(folder)
    assert_trains(read_spikes(folder, RATE), CURATED)


def test_a_rate_that_contradicts_params_is_used_with_a_warning(folder):
    with pytest.warns(FitWarning, match="30000 Hz. Using 15000 Hz"):
        np.testing.assert_allclose(read_spikes(folder, 15_000).train(0), 2 * TRAINS[0])


@pytest.mark.parametrize("name", ["spike_times.npy", "spike_clusters.npy", "templates.npy"])
@pytest.mark.parametrize("kept", [0, 40, -8])
def test_a_cut_off_file_is_named(folder, name, kept):
    (folder / name).write_bytes((folder / name).read_bytes()[:kept])
    with pytest.raises(InputError, match=f"{name} is cut short"):
        read_spikes(folder)


def test_an_empty_file_of_labels_does_not_let_the_noise_in(folder):
    (folder / "cluster_group.tsv").write_text("")
    with pytest.raises(InputError, match=r"cluster_group\.tsv.*empty"):
        read_spikes(folder)


def test_files_of_different_runs_are_refused(folder):
    np.save(folder / "spike_clusters.npy", np.arange(7))
    with pytest.raises(InputError, match=r"145 spikes and spike_clusters\.npy has 7"):
        read_spikes(folder)


def test_the_wrong_folder_is_told_from_an_empty_one(folder):
    with pytest.raises(InputError, match=r"Did you mean '.*phy'"):
        read_spikes(folder.parent)
    (folder / "empty").mkdir()
    with pytest.raises(InputError, match="The folder is empty"):
        read_spikes(folder / "empty")


def test_real_folders_have_their_published_sizes(real_data):
    spikes = read_spikes(real_data("spikes/kilosort4"), RATE)
    assert (len(spikes.times), len(spikes.unit_table)) == (290_360, 403)
    assert (spikes.unit_table["label"] == "good").sum() == 253
    old = read_spikes(real_data("spikes/templates_only"), RATE)
    assert old.unit_table[["x", "y"]].dropna().shape == (15, 2)
