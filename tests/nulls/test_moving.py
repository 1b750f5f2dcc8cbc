"""A null whose mean and sd follow covariates."""

from functools import cache

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import covtwogroups as ctg
from covtwogroups.nulls import Empirical
from covtwogroups.plots._overview import panels
from tests.plots.drawn import band, points

ROWS = 6_000
MOVING = Empirical(varies_with="u + C(g)")


def simulated(rows=ROWS, seed=0):
    """The prior follows x, the null's mean u, and its sd g. `known` has a standard normal null."""
    rng = np.random.default_rng(seed)
    x, u = rng.random((2, rows))
    table = pd.DataFrame({"x": x, "u": u, "g": rng.choice(["a", "b"], rows)})
    mean, sd = 2 * u - 0.7, np.where(table.g == "a", 0.7, 1.4)
    effect = (rng.random(rows) < special.expit(-4 + 3 * x)) * rng.choice([-3.5, 3.5], rows)
    known, se = effect + rng.normal(size=rows), rng.lognormal(-1, 0.5, rows)
    z = mean + sd * known
    return table.assign(z=z, known=known, mean_=mean, sd=sd, effect=effect, se=se, b=z * se)


TABLE = simulated()


@cache
def moving_fit():
    return ctg.TwoGroups("z ~ x", TABLE, null=MOVING).fit()


def test_each_rows_null_is_recovered():
    found = moving_fit().predict(TABLE)
    assert np.abs((found["null_mean"] - TABLE.mean_) / TABLE.sd).max() < 0.12  # se 0.035 at most
    assert np.abs(found["null_sd"] / TABLE.sd - 1).max() < 0.06  # se 0.018


@pytest.mark.parametrize("rule", ["lfdr", "weighted", "masked", "bh"])
def test_every_rule_finds_what_it_would_with_the_null_known(rule):
    found = moving_fit().reject(0.1, rule)
    expected = ctg.TwoGroups("known ~ x", TABLE).fit().reject(0.1, rule)
    assert (found & expected).sum() > 0.85 * (found | expected).sum()


@pytest.mark.parametrize("rule", ["weighted", "masked", "bh"])
def test_no_proof_is_claimed_for_an_estimated_null(rule):
    summary = " ".join(moving_fit().summary(0.1, rule).split())
    assert "No guarantee: the rule's proof needs a null that is known beforehand" in summary
    assert "varying with u + C(g)" in summary


def test_the_checks_judge_the_values_with_the_drift_removed():
    def serious(null):
        return [f for f in ctg.TwoGroups("z ~ x + u", TABLE, null=null).fit().check() if f.serious]

    assert serious(None)
    assert not serious(MOVING)


def test_a_curve_that_the_nulls_own_terms_miss_is_reported():
    curved = TABLE.assign(z=TABLE.z + TABLE.sd * np.cos(7 * TABLE.u))
    found = ctg.TwoGroups("z ~ x", curved, null=MOVING).fit().check()
    assert any(f.name == "null_varies" and f.serious and "s(u)" in f.remedy for f in found)


def test_without_drift_the_fit_is_that_of_a_constant_empirical_null():
    fit = ctg.TwoGroups("known ~ x", TABLE, null=Empirical("mle", varies_with="s(u) + C(g)")).fit()
    constant = ctg.TwoGroups("known ~ x", TABLE, null=Empirical("mle")).fit()
    np.testing.assert_allclose(fit.lfdr, constant.lfdr, atol=1e-9)
    assert "no drift with s(u) + C(g)" in dict(fit.summary().facts)["Null"]


def test_signals_that_grow_common_on_one_side_are_not_taken_for_drift():
    rng = np.random.default_rng(1)
    x = rng.random(ROWS)
    z = rng.normal(size=ROWS) + 3 * (rng.random(ROWS) < 0.5 * x**2)
    fit = ctg.TwoGroups("z ~ x", {"z": z, "x": x}, null=Empirical("mle", varies_with="s(x)")).fit()
    assert np.ptp(fit.predict({"x": x})["null_mean"]) == 0


def test_the_likelihood_is_that_of_the_values_as_given():
    fit = moving_fit()
    rows = fit.predict(TABLE)
    null = stats.norm.logpdf(TABLE.z, rows["null_mean"], rows["null_sd"])
    assert fit.loglik == pytest.approx(np.sum(np.log1p(-fit.prior) + null - np.log(fit.lfdr)))


def test_predict_agrees_with_the_fit_and_needs_only_the_columns_that_it_uses():
    fit = moving_fit()
    np.testing.assert_allclose(fit.predict(TABLE)["lfdr"], fit.lfdr, atol=1e-9)
    assert list(fit.predict({"x": [0.5]})) == ["prior"]
    new = fit.predict({"x": 3 * [0.5], "u": [np.nan, 1, 50], "g": 3 * ["b"], "z": 3 * [1.0]})
    assert new.isna().sum().to_dict() == {"prior": 0, "lfdr": 1, "null_mean": 1, "null_sd": 1}
    assert new["null_mean"][2] == pytest.approx(1.3, abs=0.15)  # it is not extrapolated
    with pytest.raises(ctg.InputError, match="'u'"):
        fit.predict({"x": [0.5], "z": [1.0]})


@pytest.mark.parametrize(("response", "se"), [("z", None), ("b", "se")])
def test_effects_are_shifts_from_the_rows_own_null_in_the_responses_units(response, se):
    table = TABLE
    truth = table.effect * table.sd
    if se:  # effects of one size, whatever the error
        truth = np.sign(table.effect) * 2.0
        table = table.assign(b=(table.z - table.effect * table.sd) * table.se + truth)
    fit = ctg.TwoGroups(f"{response} ~ x", table, se=se, null=MOVING).fit()
    sure, found = fit.lfdr < 0.02, fit.effects()["mean"]
    for _, rows in table[sure].groupby("g"):
        assert np.median(found[rows.index] / truth[rows.index]) == pytest.approx(1, abs=0.1)


def test_rows_that_lack_a_term_of_the_null_are_set_aside_and_order_does_not_matter():
    extra = TABLE.head(5).assign(u=np.nan).set_axis(range(ROWS, ROWS + 5))
    fit = ctg.TwoGroups("z ~ x", pd.concat([TABLE, extra]).sample(frac=1), null=MOVING).fit()
    assert fit.lfdr[extra.index].isna().all()
    np.testing.assert_allclose(fit.lfdr[TABLE.index], moving_fit().lfdr, atol=1e-6)


def test_blocks_leave_the_null_as_it_is():
    table = TABLE.assign(block=np.arange(ROWS) % 3)
    fit = ctg.TwoGroups("z ~ x", table, null=MOVING, blocks="block").fit()
    assert np.abs(fit.lfdr - moving_fit().lfdr).mean() < 0.02
    assert "No guarantee" in fit.summary(0.1, "weighted")


def test_a_saved_fit_keeps_its_null(tmp_path):
    moving_fit().save(tmp_path / "fit.ctg")
    loaded, new = ctg.load(tmp_path / "fit.ctg"), simulated(50, seed=1)
    assert loaded.summary() == moving_fit().summary()
    pd.testing.assert_frame_equal(loaded.predict(new), moving_fit().predict(new))
    pd.testing.assert_frame_equal(loaded.effects(), moving_fit().effects())


def test_dask_gives_the_results_of_memory():
    with dask.config.set(scheduler="sync"):
        fit = ctg.TwoGroups("z ~ x", dd.from_pandas(TABLE, npartitions=3), null=MOVING).fit()
        np.testing.assert_allclose(fit.lfdr.compute(), moving_fit().lfdr, atol=0.01)
        np.testing.assert_allclose(fit.effects().compute(), moving_fit().effects(), atol=0.2)
        assert fit.loglik == pytest.approx(moving_fit().loglik, abs=0.5)
        assert ctg.plots.null(fit).get_xlabel().startswith("u")


def test_the_band_is_drawn_over_the_values_as_given():
    fit = moving_fit()
    ax, found = ctg.plots.null(fit), TABLE[fit.reject(0.1)]
    np.testing.assert_allclose(np.sort(points(ax, "discoveries")[1]), np.sort(found.z), atol=1e-9)
    u, mean = points(ax, "null's mean")
    np.testing.assert_allclose(mean, 2 * u - 0.7, atol=0.15)
    ax = ctg.plots.null(fit, "g")
    assert [label.get_text() for label in ax.get_xticklabels()] == ["a", "b"]
    assert np.ptp(band(ax, "95%", [0.45])) == pytest.approx(2 * 1.96 * 0.7, rel=0.06)
    assert [p.args[1] for p in panels(fit) if p.func is ctg.plots.null] == ["u", "g"]


def test_a_band_needs_a_normal_null():
    with pytest.raises(ctg.InputError, match="needs a normal null"):
        ctg.plots.null(ctg.TwoGroups("known ~ 1", TABLE.head(300), null=stats.t(9)).fit())


@pytest.mark.parametrize(
    ("terms", "rows", "options", "words"),
    [
        ("s(depth)", ROWS, {}, "varies_with='s\\(depth\\)'.*'depth'"),
        ("s(z)", ROWS, {}, "holds the response"),
        ("z ~ u", ROWS, {}, "not a list of terms"),
        ("1", ROWS, {}, "names no column"),
        (["u"], ROWS, {}, "as text"),
        ("u", 900, {}, "at least 1,000 rows"),
        ("u", ROWS, {"statistic": "p"}, "not p-values"),
        ("u", ROWS, {"se": "se", "min_effect": 0.5}, "min_effect.*null"),
        ("u", ROWS, {"total": 10 * ROWS}, "total"),
    ],
)
def test_what_cannot_be_estimated_is_refused(terms, rows, options, words):
    with pytest.raises(ctg.InputError, match=words):
        ctg.TwoGroups("z ~ x", TABLE.head(rows), null=Empirical(varies_with=terms), **options).fit()


def test_a_gap_or_a_lump_is_not_hidden_by_the_adjustment():
    table = TABLE.head(2_000)
    with pytest.raises(ctg.InputError, match="cannot be fitted to 'z'"):
        ctg.TwoGroups("z ~ x", table[table.z.abs() > 0.5], null=MOVING)
    with pytest.warns(ctg.FitWarning, match="The value 0 fills"):
        ctg.TwoGroups("z ~ x", table.assign(z=table.z.where(table.x > 0.05, 0)), null=MOVING)


def test_pure_noise_is_not_split_into_a_narrow_null_and_signals():
    for seed in range(12):
        rng = np.random.default_rng(seed)
        x = rng.random(2_000)
        mean, sd = 1.2 * (x - 0.5), 0.8 + 0.7 * x
        table = {"x": x, "z": rng.normal(mean, sd)}
        fit = ctg.TwoGroups("z ~ 1", table, null=Empirical(varies_with="s(x)")).fit()
        assert np.mean(fit.predict(table)["null_sd"] / sd) == pytest.approx(1, abs=0.08)  # se 0.02


def test_a_fitted_null_that_moves_cannot_pass_for_a_known_one():
    with pytest.raises(ctg.InputError, match="belongs to the fit"):
        ctg.TwoGroups("z ~ x", TABLE, null=moving_fit().null)
