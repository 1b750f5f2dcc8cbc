"""Smooths that choose their flexibility, and surfaces."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import covtwogroups as ctg
from covtwogroups._rules.running_mean import lfdr_qvalues

SHAPES = {
    "s(x)": lambda x, y, w: 0.6 * np.sin(5 * np.pi * x) ** 2,
    "s(x, y)": lambda x, y, w: 0.02 + 0.6 * (np.hypot(x - 0.3, y - 0.6) < 0.2),
    "s(x, y, w)": lambda x, y, w: 0.6 * special.expit(80 * (x - 0.5) * (y - 0.5) * (w - 0.5) - 1),
}


def sample(shape, rows=10_000, seed=0):
    """Effects of ±2, with the true prior and the true lfdr."""
    generator = np.random.default_rng(seed)
    x, y, w = generator.random((3, rows))
    prior = shape(x, y, w)
    is_signal = generator.random(rows) < prior
    z = generator.normal(is_signal * generator.choice([-2, 2], rows))
    ratio = np.cosh(2 * z) * np.exp(-2)
    lfdr = (1 - prior) / (1 - prior + prior * ratio)
    p = 2 * stats.norm.sf(np.abs(z))
    return pd.DataFrame({"x": x, "y": y, "w": w, "z": z, "p": p, "truth": prior, "lfdr": lfdr})


def power(table, found):
    """The expected share of the signals that are found, given the data."""
    return (1 - table["lfdr"])[found].sum() / (1 - table["lfdr"]).sum()


@pytest.fixture(scope="module")
def waves():
    table = sample(SHAPES["s(x)"])
    return table, ctg.TwoGroups("z ~ s(x) + w", table).fit()


def test_a_smooth_follows_five_waves_unless_its_df_is_given(waves):
    table, fit = waves
    assert power(table, fit.reject(0.1)) > 0.46
    assert power(table, ctg.TwoGroups("z ~ s(x, df=8)", table).fit().reject(0.1)) < 0.42


def test_a_smooth_stays_plain_where_the_truth_is():
    table = sample(lambda x, y, w: special.expit(4 * x - 4))
    chosen, given = (ctg.TwoGroups(f"z ~ {s}", table).fit() for s in ("s(x)", "s(x, df=8)"))
    np.testing.assert_allclose(chosen.lfdr, given.lfdr, atol=1e-9)


@pytest.mark.parametrize("term", ["s(x, y)", "s(x, y, w)"])
def test_a_surface_finds_what_separate_curves_cannot(term):
    def crossed(x, y, w):
        return 0.6 * special.expit(40 * (x - 0.5) * (y - 0.5) - 1)

    table = sample(crossed if term == "s(x, y)" else SHAPES[term])
    found = ctg.TwoGroups(f"z ~ {term}", table).fit().reject(0.1)
    curves = ctg.TwoGroups("z ~ s(x) + s(y) + s(w)", table).fit().reject(0.1)
    ideal = power(table, lfdr_qvalues(table["lfdr"].to_numpy()) <= 0.1)
    assert power(table, found) > 0.88 * ideal > power(table, curves)
    assert table["lfdr"][found].mean() < 0.115


def test_a_surface_outlines_a_disc_whatever_the_units_of_its_axes():
    table = sample(SHAPES["s(x, y)"], 5_000)
    fit = ctg.TwoGroups("z ~ s(x, y)", table).fit()
    assert np.corrcoef(fit.prior, table["truth"])[0, 1] > 0.85
    skewed = ctg.TwoGroups("z ~ s(exp(9 * x), 1e-9 * y)", table).fit()
    np.testing.assert_allclose(skewed.prior, fit.prior, atol=1e-6)


def test_the_weighted_rule_gains_from_a_surface():
    table = sample(SHAPES["s(x, y)"])
    found = ctg.TwoGroups("p ~ s(x, y)", table, statistic="p").fit().reject(0.1, rule="weighted")
    assert found.sum() > 2 * np.sum(stats.false_discovery_control(table["p"]) <= 0.1)
    assert table["lfdr"][found].mean() < 0.115


def test_the_order_of_the_rows_does_not_matter(waves):
    table, fit = waves
    shuffled = ctg.TwoGroups("z ~ s(x) + w", table.sample(frac=1, random_state=0)).fit()
    pd.testing.assert_series_equal(shuffled.lfdr.sort_index(), fit.lfdr, check_exact=True)


@pytest.mark.parametrize("term", ["s(x)", "s(x, y)"])
def test_a_saved_fit_predicts_what_was_fitted(term, tmp_path):
    table = sample(SHAPES[term], 4_000)
    fit = ctg.TwoGroups(f"z ~ {term}", table).fit()
    fit.save(tmp_path / "fit.ctg")
    predicted = ctg.load(tmp_path / "fit.ctg").predict(table)
    np.testing.assert_allclose(predicted["prior"], fit.prior, atol=1e-12)
    np.testing.assert_allclose(predicted["lfdr"], fit.lfdr, atol=1e-12)


def test_the_band_follows_the_waves(waves):
    table, fit = waves
    some = table[table["truth"] > 0.05].head(500)  # no band reaches a prior of 0
    band = fit.predict(some, confidence=0.95)
    assert some["truth"].between(band["prior_low"], band["prior_high"]).mean() > 0.9
    assert band["prior_high"][some["truth"] < 0.1].mean() < 0.35
    assert fit.intervals().loc["w", "low"] < 0 < fit.intervals().loc["w", "high"]


def test_the_plausible_scales_of_a_wavy_prior_include_the_true_one(waves):
    table, fit = waves
    low, high = fit.identifiability().mean_prior
    assert low < table["truth"].mean() < high
    assert high > 1.3 * low  # the signal can absorb nulls until the peaks of 0.6 reach 1


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("s(x, y, w, truth)", "up to 3 different covariates"),
        ("s(x, x)", "up to 3 different covariates"),
        ("s(x, y, df=30)", "500"),
        ("s(x, y, df=0)", "df"),
        ("s(x, site)", "site"),
        ("s(x, depth)", "depth"),
    ],
)
def test_a_surface_that_cannot_be_fitted_is_refused(term, message):
    table = sample(SHAPES["s(x)"], 200).assign(site=["north", "south"] * 100)
    with pytest.raises(ctg.InputError, match=message):
        ctg.TwoGroups(f"z ~ {term}", table).fit()


def test_a_row_that_lacks_one_axis_is_set_aside():
    table = sample(SHAPES["s(x, y)"], 500)
    table.loc[3, "y"] = np.nan
    assert ctg.TwoGroups("z ~ s(x, y)", table).fit().lfdr.isna().to_numpy().nonzero()[0] == [3]


def test_a_region_of_pure_signal_raises_no_alarm_but_a_copy_of_the_response_does():
    x = np.linspace(0, 1, 2_000)
    z = np.random.default_rng(0).normal(4.0 * (x > 0.7))
    assert ctg.TwoGroups("z ~ s(x)", {"z": z, "x": x}).fit().prior[x > 0.75].min() > 0.95
    with pytest.warns(ctg.FitWarning, match="separates"):
        ctg.TwoGroups("z ~ s(size)", {"z": z, "size": np.abs(z)}).fit()
