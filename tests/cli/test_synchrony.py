from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from covtwogroups.neuro import find_synchrony, read_spikes, simulate_spikes


@pytest.fixture
def sorted_folder(run):
    spikes = simulate_spikes(6, 100, synchrony=1, strength=0.1).spikes
    Path("phy").mkdir()
    np.save("phy/spike_times.npy", np.round(30_000 * spikes.times).astype(np.uint64))
    np.save("phy/spike_clusters.npy", spikes.units)
    Path("phy/cluster_group.tsv").write_text("cluster_id\tgroup\n0\tnoise\n1\tgood\n")
    return "phy"


def test_a_folder_becomes_the_librarys_table_and_a_report(run, sorted_folder):
    options = "--directed --max-lag 0.003 --window 0.012 --level 0.2 --rule bh"
    code, out, _ = run(f"synchrony phy --sample-rate 30000 {options} --out a.csv --report a.html")
    spikes = read_spikes(sorted_folder, 30_000)
    found = find_synchrony(spikes, directed=True, max_lag=0.003, window=0.012, rule="bh")
    assert code == 0
    assert out.strip() == str(found.summary(0.2))
    assert "1 left out (labelled noise)" in out
    pd.testing.assert_frame_equal(
        pd.read_csv("a.csv").drop(columns="flag"), found.to_frame(0.2).drop(columns="flag")
    )
    assert found.summary(0.2).headline in Path("a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("phy", "--sample-rate 30000"),
        ("phy --sample-rate 30000 --labels good", "at least two units"),
        ("phy --sample-rate 30000 --window 0.004", "Use --window 0.008 or more"),
        ("phy --sample-rate 30000 --min-lag 0.001", "--min-lag needs --directed."),
        ("phy --sample-rate 30000 --level 10", "level"),
        ("phy --sample-rate 30000 --out phy/cluster_group.tsv", "cluster_group.tsv"),
        ("phy --trials t.csv --ignore-trials", "not both"),
        ("empty", "The folder is empty"),
        ("absent.nwb", "absent.nwb"),
        ("samples.csv", "samples and not seconds"),
        ("gap.csv", "NaN or empty cell"),
    ],
)
def test_bad_input_exits_2_with_one_message(run, sorted_folder, arguments, message):
    Path("empty").mkdir()
    Path("samples.csv").write_text("unit,time\n1,3000\n2,45000\n1,90000\n")
    Path("gap.csv").write_text("unit,time\n1,0.3\n2,\n1,0.9\n")
    code, out, err = run(f"synchrony {arguments}")
    assert (code, out) == (2, "")
    assert message in " ".join(err.split())
    assert "Traceback" not in err
