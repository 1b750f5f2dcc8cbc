import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from scipy import stats
from typer.testing import CliRunner

import covtwogroups as ctg
from case_studies.simulations import experiments, simulations
from covtwogroups._cli import application

ROWS, REPLICATES = 1_500, 2
FORMULA = "z ~ x1 + x2"


def run(folder, *more):
    arguments = [f"--n={ROWS}", f"--replicates={REPLICATES}", "--jobs=1", f"--out={folder}", *more]
    return CliRunner().invoke(application("", [simulations]), arguments, catch_exceptions=False)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    with pytest.MonkeyPatch.context() as patch:
        # Splines take several times as long, since so few rows let their priors run off.
        patch.setattr(experiments, "FORMULA", FORMULA)
        return folder, run(folder).stdout


def printed_table(text, heading):
    lines = text.split(f"### {heading}")[1].split("\n\n")[1].splitlines()
    header, _, *rows = (line.strip("| ").split(" | ") for line in lines)
    return pd.DataFrame(rows, columns=header).set_index(header[0])


def test_the_printed_tables_hold_what_a_direct_analysis_finds(study):
    # C(iv) is the twelfth setting.
    tables = [ctg.simulate("C", "iv", ROWS, seed) for seed in (11, 27)]
    fits = [ctg.TwoGroups(FORMULA, table).fit() for table in tables]
    pairs = list(zip(tables, fits, strict=True))
    pvalues = [2 * stats.norm.sf(table["z"].abs()) for table in tables]
    by_bh = [stats.false_discovery_control(p) <= 0.1 for p in pvalues]

    def printed(heading, method):
        return float(printed_table(study[1], heading).loc["C(iv)", method])

    error = np.sqrt(np.mean([(fit.lfdr - table["true_lfdr"]) ** 2 for table, fit in pairs]))
    assert printed("RMSE of the lfdr", "regularized") == pytest.approx(1_000 * error, abs=0.051)
    power = np.mean([found[t["is_signal"]].mean() for t, found in zip(tables, by_bh, strict=True)])
    assert printed("TPR at level 0.1", "BH") == pytest.approx(power, abs=0.00051)


def test_the_papers_figures_stand_beside_ours(study):
    assert printed_table(study[1], "Percentage of fits").loc["D(iii)", "marginal2"].endswith("(34)")
    assert printed_table(study[1], "Percentage of data").loc["D(i)", "fdrreg"].endswith("(26)")
    assert "nan" not in study[1]


def test_a_figure_is_drawn_for_each_prior_and_two_side_experiments(study):
    names = {path.stem.removeprefix("simulations-"): path for path in study[0].glob("*.png")}
    assert set(names) == {"prior-A", "prior-B", "prior-C", "prior-D", "starts", "hellinger"}
    assert all(imread(path).std() > 0.05 for path in names.values())


def test_a_second_run_fits_nothing_and_prints_the_same_tables(study, monkeypatch):
    monkeypatch.delattr(ctg, "simulate")
    monkeypatch.setattr("case_studies.simulations.figures", lambda *results: [])
    assert run(study[0]).stdout == study[1].split("Saved")[0]


def test_no_two_data_sets_share_a_seed_and_more_replicates_keep_the_first():
    many = experiments.tasks(100, 5)
    assert len({task["seed"] for task in many}) == 16 * 5
    assert many[:32] == experiments.tasks(100, 2)


def test_error_rates_are_those_counted_by_hand():
    table = pd.DataFrame({"is_signal": [True, False, True, True, False]})
    rates = experiments.error_rates(np.array([0.08, 0.1, 0.1, 0.3, 0.9]), table)
    assert (rates["FDR 0.05"], rates["TPR 0.05"]) == (0, 0)
    assert (rates["FDR 0.1"], rates["TPR 0.1"]) == (1 / 3, 2 / 3)
    assert (rates["FDR 0.3"], rates["TPR 0.3"]) == (1 / 4, 1)


def test_only_lfdrs_below_the_truth_count_as_underestimation():
    table = ctg.simulate(n=ROWS)
    fit = ctg.TwoGroups("z ~ x1", table).fit()
    off = table.assign(
        true_lfdr=fit.lfdr + np.tile([0.3, -0.4], ROWS // 2),
        true_prior=fit.prior,
        true_signal_pdf=fit.signal.pdf(table["z"]),
    )
    found = experiments.measure(fit, off)
    assert found["underestimation"] == pytest.approx(0.15)
    assert found["lfdr error"] == pytest.approx(0.125**0.5)
    assert [found["prior error"], found["signal error"], found["gain"]] == pytest.approx(
        [0, 0, 0], abs=1e-9
    )


def test_the_hellinger_distance_of_two_normals_has_its_closed_form():
    grid = np.linspace(-12, 12, 500)
    found = experiments.hellinger(stats.norm.pdf(grid), stats.norm.pdf(grid, 1.5), grid)
    assert found == pytest.approx(np.sqrt(2 - 2 * np.exp(-(1.5**2) / 8)))


def test_too_few_replicates_for_a_standard_error_are_refused(tmp_path):
    result = run(tmp_path, "--replicates=1")
    assert result.exit_code == 2
    assert "--replicates" in result.stderr
