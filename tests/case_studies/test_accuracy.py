import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from case_studies import accuracy as study
from case_studies.accuracy import discrete, levels, permuted, tables
from case_studies.accuracy.scenarios import COVERAGE, REPORT, TUNING


def test_a_cell_holds_the_mean_and_its_monte_carlo_error():
    common = {"scenario": "hard | steps | z | 1000", "method": "default", "level": 0.1}
    results = pd.DataFrame(
        [common | {"FDR": fdr, "power": 0.5, "converged": fdr < 0.1} for fdr in (0.08, 0.12)]
    )
    text = "\n".join(tables.error_tables(results))
    assert "| steps | 1,000 | 0.100(20) / 0.500(0) |" in text
    assert "default 1 of 2" in text


def test_every_scenario_has_its_own_name():
    for scenarios in (TUNING, REPORT + permuted.PERMUTED + COVERAGE):
        assert len({scenario.key for scenario in scenarios}) == len(scenarios)


def test_the_command_prints_every_method(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(study, "REPORT", [s for s in REPORT if s.group == "informative"][:1])
    monkeypatch.setattr(permuted, "PERMUTED", [])
    monkeypatch.setattr(study, "COVERAGE", COVERAGE[:1])
    study.accuracy(replicates=8, out=tmp_path)
    printed = capsys.readouterr().out
    assert "| data | n | default | weighted | masked | BH | FDRreg | MLE | true lfdr |" in printed
    assert "Coverage of 95% intervals" in printed


def test_the_table_says_how_often_the_masked_rule_declined():
    common = {"scenario": "discrete | rank | p | 500", "level": 0.1, "FDR": 0.0, "power": 0.5}
    rows = [{"method": "masked", "declined": seed < 3} for seed in range(4)] + [{"method": "BH"}]
    results = pd.DataFrame([common | {"converged": True} | row for row in rows])
    header, _, line = next(tables.error_tables(results)).splitlines()[2:]
    assert header.endswith("| masked declined |")
    assert line.endswith("| 75% |")


@pytest.mark.parametrize("half", [5, 10])
def test_the_rank_test_is_scipys(half):
    values = np.random.default_rng(0).standard_normal((50, 2 * half))
    expected = stats.mannwhitneyu(values[:, :half], values[:, half:], axis=1, method="exact")
    assert_allclose(discrete.rank_pvalues(values), expected.pvalue)


def test_fishers_test_is_scipys():
    first, second = np.random.default_rng(0).integers(21, size=(2, 40))
    crossed = np.array([[first, 20 - first], [second, 20 - second]]).transpose(2, 0, 1)
    expected = [stats.fisher_exact(table).pvalue for table in crossed]
    assert_allclose(discrete.fisher_pvalues(first, second), expected)


@pytest.mark.parametrize("test", discrete.TESTS.values())
def test_each_discrete_test_is_valid_and_has_power(test):
    generator, rows = np.random.default_rng(0), 20_000
    null, signal = (test(np.full(rows, z), generator.random(rows), generator) for z in (0.0, 3.0))
    cuts = np.geomspace(0.001, 0.9, 30)
    assert np.all((null[:, None] <= cuts).sum(axis=0) <= stats.binom.ppf(0.9999, rows, cuts))
    assert np.mean(signal <= 0.05) > 0.4


def test_permuted_labels_leave_only_the_planted_signals(real_data):
    real_data("singh2002.rda")
    for scenario in permuted.PERMUTED:
        table = scenario.sample(0)
        small = (table["p"] <= 0.05).groupby(table["is_signal"]).mean()
        assert 0.01 < small[False] < 0.08
        assert (small.get(True, 0) > 0.4) == ("planted" in scenario.name)


def test_the_study_of_levels_marks_only_what_is_clearly_too_high():
    rows = [
        {"scenario": "hard | steps | z | 1000", "seed": seed, "level": level, "ratio": ratio}
        for level, ratios in {0.05: (1.0, 1.4), 0.1: (1.19, 1.21)}.items()
        for seed, ratio in enumerate(ratios)
    ]
    text = "\n".join(levels.summary(pd.DataFrame(rows).assign(power=0.5, converged=True)))
    assert "| 1.20(20) | **1.20(1)** | 0.500(0) |" in text
    assert "1 of 2" in text
