"""blocks=, min_effect= and total=."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import covtwogroups as ctg
from case_studies.accuracy.options import estimates, patches, top_list
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._rules.cross_weighted import cross_weights

BLOCKED = patches(0, 0.3, signals=True, rows=1_500)
ESTIMATES, LISTED = estimates(0, rows=1_500), top_list(0, 20_000, 800)
MODELS = {
    "blocks": ("z ~ s(x)", BLOCKED, {"blocks": "block"}),
    "min_effect": ("b ~ s(x)", ESTIMATES, {"se": "se", "min_effect": 0.5}),
    "total": ("p ~ s(x)", LISTED, {"statistic": "p", "total": 20_000}),
}


def fitted(name, table=None, **changes):
    formula, own, options = MODELS[name]
    return ctg.TwoGroups(formula, own if table is None else table, **options | changes).fit()


@pytest.fixture(scope="module")
def fits():
    return {name: fitted(name) for name in MODELS}


@pytest.mark.filterwarnings("ignore:The term .* separates")  # the model is fooled; the rule is not
def test_noise_that_blocks_share_is_seldom_discovered():
    tables = (patches(seed, 0.3, signals=False, rows=1_500) for seed in range(25))
    alarms = sum(fitted("blocks", table).reject(0.1).any() for table in tables)
    assert alarms <= stats.binom.isf(0.025, 25, 0.1)


def test_a_folds_weights_average_1_whatever_its_own_pvalues():
    pvalues, folds = 2 * stats.norm.sf(np.abs(BLOCKED["z"])), BLOCKED["block"].to_numpy() % 5
    design = np.array([np.ones(len(folds)), stats.zscore(BLOCKED["x"])])
    first, second = (
        cross_weights(p, None, design, Groups(np.arange(2), np.ones(2)), folds)[0][folds == 2]
        for p in (pvalues, np.where(folds == 2, 1e-9, pvalues))
    )
    assert first.mean() == pytest.approx(1)
    assert first.std() > 0.3
    assert_allclose(first, second)


def test_the_order_of_blocked_rows_changes_nothing(fits):
    shuffled = fitted("blocks", BLOCKED.sample(frac=1, random_state=0))
    assert_allclose(shuffled.qvalue.sort_index(), fits["blocks"].qvalue, rtol=1e-9)


def test_with_blocks_only_the_bound_for_any_dependence_is_called_proved(fits):
    promise = fits["blocks"].summary().replace("\n", " ")
    assert "Guarantee:" not in promise
    with pytest.warns(ctg.FitWarning, match="cannot keep dependent rows together"):
        fits["blocks"].reject(rule="masked")
    with pytest.warns(ctg.FitWarning, match="noise that a block's rows share"):
        assert fits["blocks"].reject(rule="lfdr").equals(fits["blocks"].reject(rule="weighted"))


def test_the_pvalue_of_a_least_effect_is_the_tail_of_a_folded_normal(fits):
    b, se = ESTIMATES["b"].abs(), ESTIMATES["se"]
    expected = stats.false_discovery_control(stats.foldnorm.sf(b / se, 0.5 / se))
    assert_allclose(fits["min_effect"].to_frame(rule="bh")["qvalue"], expected, atol=1e-12)
    assert "Guarantee: the FDR is at most 0.1" in fits["min_effect"].summary()


def test_effects_within_the_least_are_not_discovered():
    generator = np.random.default_rng(0)
    table = ESTIMATES.assign(b=generator.normal(generator.uniform(-0.5, 0.5, 1_500), 0.02), se=0.02)
    assert fitted("min_effect", table).reject(0.1).sum() == 0


def test_a_cut_list_gives_the_discoveries_of_bh_on_all_the_tests(fits):
    whole = top_list(0, 20_000, 20_000)
    by_bh = whole.index[stats.false_discovery_control(whole["p"]) <= 0.1]
    assert set(LISTED.index[fits["total"].reject(0.1)]) == set(by_bh)
    assert len(by_bh) > 20
    assert "Guarantee: the FDR is at most 0.1" in fits["total"].summary()


def test_in_a_cut_list_only_the_lfdr_rule_uses_covariates(fits):
    fit = fits["total"]
    with pytest.warns(ctg.FitWarning, match="rows that are not listed"):
        assert fit.reject(0.1, "weighted").equals(fit.reject(0.1, "bh"))
    assert fit.reject(0.1, "lfdr").sum() > 1.15 * fit.reject(0.1, "bh").sum()
    assert fit.predict({"x": [0.9] * 2, "p": [1e-6, 0.5]})["lfdr"].isna().tolist() == [False, True]


@pytest.mark.filterwarnings("ignore:Intervals for the prior")
@pytest.mark.parametrize("name", MODELS)
def test_such_a_fit_is_saved_and_reported(name, fits, tmp_path):
    fits[name].save(tmp_path / "fit.ctg")
    opened = ctg.load(tmp_path / "fit.ctg")
    pd.testing.assert_frame_equal(opened.to_frame(), fits[name].to_frame())
    assert opened.summary() == fits[name].summary()
    opened.report(tmp_path / "fit.html")
    assert f">{name}<" in (tmp_path / "fit.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("blocks", {"blocks": "blok"}, "Did you mean 'block'"),
        ("blocks", {"blocks": "is_signal"}, "has 2 blocks"),
        ("blocks", {"table": BLOCKED.assign(block=np.nan)}, "names no block for 1,500 rows"),
        ("min_effect", {"se": None}, "needs estimates as the response"),
        ("min_effect", {"min_effect": -1}, "must be positive"),
        ("min_effect", {"min_effect": "big"}, "must be a number"),
        ("min_effect", {"null": "empirical"}, "sets the null"),
        ("total", {"total": 100}, "fewer than the 800 p-values"),
        ("total", {"total": 1e4 + 0.5}, "the number of tests"),
        ("total", {"statistic": "z"}, "smallest p-values"),
    ],
)
def test_bad_combinations_are_refused(name, changes, message):
    with pytest.raises(ctg.InputError, match=message):
        fitted(name, **changes)
