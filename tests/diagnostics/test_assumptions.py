"""A guarantee is printed only where the null holds in every stratum and rows are independent."""

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage, stats

import covtwogroups as ctg
from tests.diagnostics.columns import two_sided


@pytest.fixture
def rng():
    return np.random.default_rng(11)


def serious(fit):
    return {finding.name: finding for finding in fit.results.findings if finding.serious}


def check(formula, table, **options):
    return serious(ctg.TwoGroups(formula, table, **options).fit())


def screen(rng, rows, most=0.9):
    """The prior rises as x^2, and the effects are at ±3."""
    x, w = rng.random((2, rows))
    effect = rng.choice([-3, 3], rows) * (rng.random(rows) < most * x**2)
    return pd.DataFrame({"x": x, "w": w, "effect": effect, "noise": rng.standard_normal(rows)})


def widening(rng, rows, most=0.9):
    return screen(rng, rows, most).eval("z = effect + (0.6 + 0.9 * w) * noise")


@pytest.mark.parametrize("seed", range(3))
def test_a_null_that_widens_along_another_covariate_than_the_prior_is_serious(seed):
    found = check("z ~ s(x) + s(w)", widening(np.random.default_rng(seed), 5_000))
    assert "change with w: its width" in found["null_varies"].evidence


def test_the_same_drift_is_serious_in_pvalues(rng):
    table = widening(rng, 10_000)
    found = check("p ~ s(x) + s(w)", table.assign(p=two_sided(table["z"])), statistic="p")
    assert "change with w" in found["null_varies"].evidence


def test_the_options_of_a_drift_cure_it_and_are_saved(rng, tmp_path):
    table = widening(rng, 3_000, most=0.3)
    ctg.TwoGroups("z ~ s(x) + s(w)", table).fit().save(tmp_path / "fit.ctg")
    options = serious(ctg.load(tmp_path / "fit.ctg"))["null_varies"].options
    assert options == {"null": ctg.nulls.Empirical(varies_with="s(w)")}
    assert not check("z ~ s(x) + s(w)", table, **options)


def test_a_null_that_only_rises_does_not_pass_for_weak_signals_in_every_row(rng):
    assert "null_varies" in check("z ~ w", screen(rng, 2_000).eval("z = noise + 1.2 * w"))


def test_effects_that_grow_with_one_covariate_are_no_drift_along_another(rng):
    assert not check("z ~ s(x) + s(w)", screen(rng, 6_000).eval("z = 1.5 * w * effect + noise"))


def test_a_drift_in_few_rows_is_serious_and_its_remedy_needs_no_more(rng):
    table = screen(rng, 300).eval("z = effect + noise + 2 * (w - 0.5)")
    fit = ctg.TwoGroups("z ~ s(x) + s(w)", table).fit()
    assert serious(fit)["null_varies"].options == {"formula": "z ~ s(x)"}
    assert "Guarantee:" not in str(fit.summary())


def test_heavy_tails_in_few_rows_are_serious(rng):
    flagged = [bool(check("z ~ 1", pd.DataFrame({"z": rng.standard_t(3, 400)}))) for _ in range(8)]
    assert sum(flagged) >= 6


@pytest.mark.parametrize(("covariate", "valid"), [("baseMean", True), ("log2FoldChange", False)])
def test_deseq2s_fold_change_is_no_covariate_and_its_mean_is(covariate, valid, real_data):
    table = ctg.read_table(real_data("tables/condition_treated_results.csv"))
    found = check(f"pvalue ~ s({covariate})", table, statistic="p")
    expected = [] if valid else [{"formula": "pvalue ~ 1"}]
    assert [finding.options for finding in found.values()] == expected


def test_a_real_screen_whose_power_grows_with_its_covariate_is_not_serious(real_data):
    table = ctg.read_table(real_data("pvalues/airway")).set_axis(["p", "unused", "x"], axis=1)
    assert not check("p ~ s(x)", table, statistic="p")


def estimates(rng, rows, low, high):
    se = low * (high / low) ** rng.random(rows)
    effect = rng.normal(0, 1, rows) * (rng.random(rows) < 0.2)
    return pd.DataFrame({"b": effect + se * rng.standard_normal(rows), "se": se})


@pytest.mark.parametrize("seed", range(4))
def test_known_errors_are_a_valid_covariate(seed):
    assert not check("b ~ s(se)", estimates(np.random.default_rng(seed), 3_000, 0.03, 3), se="se")


def test_an_ordinary_estimate_with_a_tiny_error_is_not_wild_and_a_sentinel_is(rng, recwarn):
    table = estimates(rng, 2_000, 1e-4, 1e3)
    ctg.TwoGroups("b ~ 1", table, se="se")
    assert not recwarn.list
    table.loc[5] = -9999, 1
    with pytest.warns(ctg.FitWarning, match="far beyond the rest.*-9999"):
        ctg.TwoGroups("b ~ 1", table, se="se")


def t_tests(rng, rows, df):
    """Of noise alone."""
    samples = rng.standard_normal((rows, df + 1))
    b, se = samples.mean(axis=1), stats.sem(samples, axis=1)
    return pd.DataFrame({"b": b, "spread": se, "lfcSE": se, "t": b / se, "x": rng.random(rows)})


@pytest.mark.parametrize(
    ("formula", "options", "rest"),
    [
        ("b ~ x + s(log(spread))", {"se": "spread"}, "b ~ x"),
        ("I(b / spread) ~ spread", {}, "I(b / spread) ~ 1"),
        ("t ~ s(lfcSE) + x", {}, "t ~ x"),
    ],
)
def test_a_ts_own_error_is_no_covariate(formula, options, rest, rng):
    fit = ctg.TwoGroups(formula, t_tests(rng, 400, 4), statistic="t", df=4, **options).fit()
    assert serious(fit)["error_as_covariate"].options == {"formula": rest}
    assert "Guarantee:" not in str(fit.summary())


@pytest.mark.parametrize(("df", "rough"), [(4, True), (8, True), (20, False)])
def test_errors_on_few_degrees_of_freedom_spoil_the_lfdr_and_not_a_proved_rule(df, rough, rng):
    fit = ctg.TwoGroups("b ~ 1", t_tests(rng, 400, df), se="spread", statistic="t", df=df).fit()
    assert ("rough_errors" in serious(fit)) == rough
    assert ("Guarantee:" in str(fit.summary())) != rough
    assert "Guarantee:" in str(fit.summary(rule="weighted"))


def test_many_signals_among_t_statistics_are_no_drift(rng):
    table = screen(rng, 10_000, most=0.7)
    table["t"] = (5 * (table["effect"] != 0) + table["noise"]) / np.sqrt(
        rng.chisquare(4, 10_000) / 4
    )
    assert not check("t ~ s(x)", table, statistic="t", df=4)


def test_an_error_that_is_nearly_exact_is_a_valid_covariate(rng):
    table = estimates(rng, 1_000, 0.1, 1)
    assert not check("b ~ s(se)", table, se="se", statistic="t", df=200)


def test_masking_promises_nothing_of_pvalues_with_a_lump_at_one(rng):
    table = screen(rng, 2_000)
    table["p"] = two_sided(table["effect"] + table["noise"])
    lumpy = table.assign(p=table["p"].mask(table["w"] < 0.1, 1.0))
    smooth, lumpy = (ctg.TwoGroups("p ~ x", t, statistic="p").fit() for t in (table, lumpy))
    assert "Guarantee:" in str(smooth.summary(rule="masked"))
    assert "No guarantee:" in str(lumpy.summary(rule="masked"))
    assert "Guarantee:" in str(lumpy.summary(rule="weighted"))


def image(rng, blur, side=60):
    noise = ndimage.gaussian_filter(rng.standard_normal((side, side)), blur, mode="wrap")
    x, y = np.indices(noise.shape).reshape(2, -1)
    z = noise.ravel() / noise.std() + 3 * (np.hypot(x - 20, y - 20) < 8)
    return pd.DataFrame({"x": x, "y": y, "z": z, "p": two_sided(z)})


@pytest.mark.parametrize("statistic", ["z", "p"])
def test_a_blurred_image_is_dependent_and_a_region_of_signal_is_not(statistic, rng):
    formula = f"{statistic} ~ s(x) + s(y)"
    finding = check(formula, image(rng, 1.5), statistic=statistic)["dependent_rows"]
    assert "blocks=" in finding.remedy
    assert finding.options == {"blocks": ...}
    assert not check(formula, image(rng, 0), statistic=statistic)


def test_blocks_answer_the_dependence_that_they_hold_and_no_other(rng):
    run = np.arange(3_000) // 20
    z = (rng.standard_normal(150)[run] + rng.standard_normal(3_000)) / np.sqrt(2)
    table = pd.DataFrame({"z": z, "at": np.arange(3_000), "run": run, "lot": np.arange(3_000) % 7})
    assert "dependent_rows" in check("z ~ at", table)
    assert not check("z ~ at", table, blocks="run")
    assert "different blocks" in check("z ~ at", table, blocks="lot")["dependent_rows"].evidence


def test_noise_that_blocks_share_is_no_drift(rng):
    run = np.arange(2_000) // 50
    for _ in range(4):
        z = 0.8 * rng.standard_normal(40)[run] + 0.6 * rng.standard_normal(2_000)
        table = pd.DataFrame({"z": z, "at": np.arange(2_000), "run": run})
        assert not check("z ~ at", table, blocks="run")


def test_dependence_along_each_chromosome_is_seen_though_their_positions_interleave(rng):
    noise = ndimage.gaussian_filter1d(rng.standard_normal((8, 300)), 1.5)
    chromosome, position = np.indices(noise.shape).reshape(2, -1)
    table = pd.DataFrame({"z": noise.ravel() / noise.std(), "chr": chromosome, "pos": position})
    assert "pos and chr" in check("z ~ pos + C(chr)", table)["dependent_rows"].evidence


@pytest.mark.filterwarnings("ignore:.*looks filtered")
def test_a_filtered_list_asks_for_its_total_and_is_sound_with_it(rng, tmp_path):
    table = screen(rng, 5_000)
    top = table.assign(p=two_sided(table["effect"] + table["noise"])).nsmallest(1_500, "p")
    ctg.TwoGroups("p ~ s(x)", top, statistic="p").fit().save(tmp_path / "fit.ctg")
    finding = serious(ctg.load(tmp_path / "fit.ctg"))["pvalues_filtered"]
    assert "total=" in finding.remedy
    assert finding.options == {"total": ...}
    assert not check("p ~ s(x)", top, statistic="p", total=5_000)


def test_effects_inside_min_effect_raise_nothing(rng):
    fit = ctg.TwoGroups("b ~ s(se)", estimates(rng, 3_000, 0.03, 3), se="se", min_effect=0.3).fit()
    assert [finding for finding in fit.results.findings if not finding.about_model] == []
