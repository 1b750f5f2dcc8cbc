from dataclasses import replace

import pandas as pd
import pytest

from case_studies import drift


@pytest.mark.parametrize("name", ["mean 1.2 (x - 0.5)", "sd 0.8 + 0.7 x"])
def test_a_null_that_moves_holds_the_level_where_a_constant_one_breaks_it(name, monkeypatch):
    monkeypatch.setitem(drift.SETTINGS, name, replace(drift.SETTINGS[name], rows=4_000))
    scores = pd.DataFrame(row for seed in range(6) for row in drift.score(name, 2_000 + seed))
    mean = scores.groupby("null").mean()
    # One data set's FDP has an sd of about 0.025, and its ratio of powers one of 0.035.
    assert mean.loc["moving", "fdp"] < 0.1 + 3 * 0.025 / 6**0.5
    assert mean.loc["moving", "power"] > 0.93 * mean.loc["known", "power"]
    assert mean.loc["constant", "fdp"] > 0.25


def test_the_command_says_that_its_data_are_simulated(command, monkeypatch, tmp_path):
    name = "mean 1.2 (x - 0.5); 1,000 rows"
    monkeypatch.setattr(drift, "SETTINGS", {name: drift.SETTINGS[name]})
    status, printed, _ = command("drift", "--replicates", 2, "--out", tmp_path)
    assert status == 0
    assert printed.startswith("SIMULATED data: 2 data sets")
    assert name in printed
