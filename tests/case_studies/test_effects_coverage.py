import pandas as pd
import pytest

from case_studies import effects

DATA_SETS = 6


@pytest.mark.parametrize("setting", ["N(0, 3^2)", "N(0, 3^2), se on 10 df", "t on 3 df"])
def test_intervals_cover_and_sds_match_the_errors_among_the_discoveries(setting):
    rows = [row for seed in range(DATA_SETS) for row in effects.tally(setting, 1_000 + seed)]
    sums = pd.DataFrame(rows).groupby("group").sum()
    found = sums.loc["discoveries"]
    # Three standard errors, widened by half since the rows of a data set share one fit.
    margin = 4.5 / found["rows"] ** 0.5
    assert found["covered"] / found["rows"] == pytest.approx(0.95, abs=margin * 0.218)
    assert (found["squared error"] / found["variance"]) ** 0.5 == pytest.approx(1, abs=margin)
    assert found["squared error"] < found["raw squared error"]


def test_coverage_pools_the_rows_and_takes_its_error_from_the_data_sets():
    columns = ["squared error", "raw squared error", "variance", "wrong sign", "lfsr"]
    totals = pd.DataFrame(
        {"setting": "s", "seed": seed, "group": group, "rows": rows, "covered": covered}
        | dict.fromkeys(columns, 4.0 * rows)
        for seed, (rows, covered) in enumerate([(10, 6), (30, 30)])
        for group in ["all rows", "discoveries", "largest", "true signals", "sure of sign"]
    )
    coverage, among_discoveries, *_ = effects.summarize(totals).values()
    assert coverage.loc["s", "discoveries"] == "90.0% (10.6)"  # hypot(3, 3) / 40
    assert among_discoveries.loc["s"].tolist() == [2, 2, 2]


def test_the_command_says_that_its_data_are_simulated(command, monkeypatch, tmp_path):
    name = "N(0, 3^2), n = 500"
    monkeypatch.setattr(effects, "SETTINGS", {name: effects.SETTINGS[name]})
    status, printed, _ = command("effects", "--replicates", 2, "--out", tmp_path)
    assert status == 0
    assert printed.startswith("SIMULATED data: 2 data sets")
    assert printed.count(name) == 4
