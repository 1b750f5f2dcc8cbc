"""A quick slice of the accuracy study, on seeds that neither its tuning nor its report uses."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covtwogroups as ctg
from case_studies.accuracy import measure
from case_studies.accuracy.scenarios import REPORT

FIRST_SEED = 5_000


def measured(scenario, replicates):
    seeds = range(FIRST_SEED, FIRST_SEED + replicates)
    return pd.DataFrame([row for seed in seeds for row in measure.ours(scenario, seed)])


def of(results, method, level=0.1):
    return results[(results["method"] == method) & (results["level"] == level)].reset_index()


def clearly_above(values, limit):
    return values.mean() - 2.5 * stats.sem(values) > limit


def test_the_papers_settings_hold_each_level_with_the_promised_power():
    results = pd.concat(
        measured(s.key, 3).assign(name=s.name) for s in REPORT if s.group == "paper"
    )
    assert results["converged"].all()
    for level in measure.LEVELS:
        assert not clearly_above(of(results, "default", level)["FDR"], 1.1 * level)
    powers = of(results, "default").groupby("name")["power"]
    error = np.sqrt((powers.sem() ** 2).sum()) / powers.ngroups
    assert powers.mean().mean() > 0.29 - 2.5 * error


@pytest.mark.parametrize(("rows", "replicates"), [(200, 60), (1_000, 40), (10_000, 30)])
def test_pure_noise_rarely_gives_a_discovery(rows, replicates):
    results = of(measured(f"noise | pure noise | z | {rows}", replicates), "default")
    assert results["FDR"].sum() <= stats.binom.ppf(0.99, replicates, 0.1)


@pytest.mark.parametrize(
    ("scenario", "replicates", "share_of_bh"),
    [
        ("useless | 10% at 2.5 | z | 200", 40, 1),
        ("useless | 10% at ±2.5 | z | 10000", 8, 1),
        ("informative | 2% to 62%, at ±2.5 | z | 200", 40, 1),
        ("informative | D(i) | z | 1000", 10, 1),
        ("hard | sparse: 0.1% at ±5 | z | 10000", 12, 0.95),
        ("hard | dense: 50% at ±1.5 | z | 10000", 8, 0.95),
        ("hard | step: 0 to 70%, at 2 | z | 10000", 6, 0.95),
        ("hard | five waves: 0 to 60%, at ±2 | z | 10000", 6, 0.95),
        ("hard | one covariate of ten matters | z | 10000", 4, 0.95),
        *((f"other statistics | 2% to 62%, at ±2.5 | {s} | 10000", 4, 1) for s in ("t", "se", "p")),
    ],
)
def test_the_default_holds_its_level_and_matches_bh(scenario, replicates, share_of_bh):
    results = measured(scenario, replicates)
    ours, bh = of(results, "default"), of(results, "BH")
    assert ours["converged"].all()
    assert not clearly_above(ours["FDR"], 0.105)
    assert not clearly_above(share_of_bh * bh["power"] - ours["power"], 0)


def test_useless_covariates_leave_the_fit_as_it_is_without_them():
    table = next(s for s in REPORT if s.key == "useless | 10% at 2.5 | z | 1000").sample(FIRST_SEED)
    with_them, without = (ctg.TwoGroups(f"y ~ {x}", table).fit() for x in ("s(x1) + s(x2)", "1"))
    np.testing.assert_allclose(with_them.lfdr, without.lfdr, atol=1e-9)


def test_a_normal_signal_is_not_fitted_to_noise():
    noise = replace(next(s for s in REPORT if s.group == "noise"), rows=1_000)
    models = (ctg.TwoGroups("y ~ x1", noise.sample(seed), signal="normal") for seed in range(12))
    assert sum(model.fit("regularized").reject().any() for model in models) <= 2


@pytest.mark.parametrize("width", [0.5, 0.8, 0.9])
def test_statistics_narrower_than_the_null_are_not_taken_for_signal(width):
    table = ctg.simulate("B", "iv", n=10_000)
    table["z"] = table["true_effect"] + width * (table["z"] - table["true_effect"])
    found = ctg.TwoGroups("z ~ x1 + x2", table).fit().reject(0.1)
    assert 0 < found.sum() < table["is_signal"].sum()
    assert table["is_signal"][found].mean() > 0.9
