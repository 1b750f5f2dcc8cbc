"""Missing, extreme and misdescribed responses."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import covtwogroups as ctg
from tests.model.study import CASES, DF, STATISTICS, Case, each, false_share, results, study, with_z

TABLE = study()


def with_rows(table, column, values):
    """More rows, at a middling covariate."""
    extra = pd.DataFrame({"x": 0.5, "se": 1.0, column: values})
    return pd.concat([table, extra], ignore_index=True)


def assert_barely_changed(after, before):
    change = (after.lfdr[before.lfdr.index] - before.lfdr).abs()
    assert change.mean() < 0.01
    assert (after.reject()[change.index] != before.reject()).sum() <= 0.05 * before.reject().sum()


@each(CASES)
def test_missing_rows_do_not_change_other_rows(case):
    table = study(5_100 if case in STATISTICS.values() else 1_100)
    lost = np.random.default_rng(0).permutation(len(table))[:100]
    table.loc[lost[:60], case.response] = np.nan
    table.loc[lost[60:], "x"] = np.nan
    fit, without = case.fit(table, "s(x)"), case.fit(table.drop(lost), "s(x)")
    pd.testing.assert_frame_equal(results(fit).drop(lost), results(without), check_exact=True)
    assert fit.loglik == without.loglik
    assert results(fit).loc[lost, ["prior", "lfdr", "qvalue"]].isna().all(axis=None)
    assert not fit.reject(0.99)[lost].any()


def test_the_summary_counts_each_row_that_is_set_aside_once():
    table = TABLE.astype({"z": "Float64", "group": object})
    table.loc[:9, "z"], table.loc[5:12, "x"], table.loc[13, "x"] = pd.NA, np.nan, np.inf
    table.loc[14:15, "group"] = None
    assert (
        "1,484 z-scores; 10 set aside for missing z; 4 set aside for missing or infinite x; "
        "2 set aside for missing or infinite group"
    ) in " ".join(Case("z").fit(table, "x + group").summary().split())


EXTREMES = {"p": [0, 1e-300], "t": [1e3, np.inf, -np.inf]}


@pytest.mark.filterwarnings("ignore:Column 't' has 1 value far beyond")
@each(CASES, without=["normal"])
def test_extreme_statistics_are_discoveries_and_barely_change_other_rows(case):
    extremes = EXTREMES.get(case.response, [40, np.inf, -np.inf])
    fit = case.fit(with_rows(TABLE, case.response, extremes))
    assert np.isfinite(fit.loglik)
    assert (fit.lfdr[len(TABLE) :] < 1e-6).all()
    assert fit.reject(0.01)[len(TABLE) :].all()
    assert_barely_changed(fit, case.fit(TABLE))


@pytest.mark.parametrize(
    "null", [stats.t(3), ctg.nulls.FromSample(study(seed=1)["z"])], ids=["t", "sample"]
)
def test_infinite_statistics_are_beyond_even_a_heavy_tailed_null(null):
    fit = Case("z", {"null": null}).fit(with_rows(TABLE, "z", [np.inf, -np.inf]))
    assert (fit.lfdr[len(TABLE) :] < 1e-4).all()


@pytest.mark.filterwarnings("ignore::covtwogroups.FitWarning")
@pytest.mark.parametrize("options", [{}, {"signal": "normal", "null": ctg.nulls.Normal(0, 2)}])
def test_no_ratio_of_an_estimate_to_its_error_overflows(options):
    table = TABLE.copy()
    table.loc[:3, "estimate"], table.loc[:3, "se"] = [1e69, 1e300, 1, 1e99], [1e-69, 1, 1e69, 1e-99]
    fit = Case("estimate", {"se": "se", **options}).fit(table)
    assert np.isfinite(fit.loglik)
    assert fit.lfdr.drop(3).between(0, 1).all()


@each(STATISTICS)
def test_single_precision_columns_give_the_same_discoveries(case):
    table = with_rows(TABLE, case.response, [1e-300 if case.response == "p" else 40])
    table = table[[case.response, "x", "se"]]
    single, double = case.fit(table.astype("float32")), case.fit(table)
    np.testing.assert_allclose(single.lfdr, double.lfdr, atol=1e-3)
    assert single.reject().iloc[-1]


@each(CASES, without=["p", "p-joint", "normal"])
def test_a_sentinel_is_named_and_barely_changes_other_rows(case):
    table = with_rows(TABLE, case.response, [-9999]).rename(index={len(TABLE): "BRCA1"})
    with pytest.warns(ctg.FitWarning, match=rf"'{case.response}'.*-9999, in row BRCA1"):
        fit = case.fit(table)
    assert_barely_changed(fit, case.fit(TABLE))


@pytest.mark.filterwarnings("ignore:.*far beyond the rest")
@pytest.mark.parametrize("value", [40, -np.inf, -9999])
def test_a_row_that_stretches_a_normal_signal_is_named(value):
    with pytest.warns(ctg.FitWarning, match=r"'z', in row 1500.*signal='mixture'"):
        fit = CASES["normal"].fit(with_rows(TABLE, "z", [value]))
    assert fit.lfdr.iloc[-1] < 1e-6


@pytest.mark.parametrize("value", [10_000, -99, 1e200])
def test_any_lone_wild_value_is_named(value):
    with pytest.warns(ctg.FitWarning, match="1 value far beyond.*row 1500, counting from 0"):
        fit = Case("z").fit(with_rows(TABLE, "z", [value]))
    assert_barely_changed(fit, Case("z").fit(TABLE))


def test_the_long_tail_of_a_large_study_is_not_called_wild():
    fit = Case("z").fit(with_rows(TABLE, "z", np.geomspace(6, 120, 30)))  # a warning is an error
    assert fit.reject()[len(TABLE) :].all()


def awkward_pvalues(kind, table, rng):
    if kind == "ones":
        return np.where(rng.random(len(table)) < 0.3, 1, table["p"])
    if kind == "hundredths":
        return np.ceil(table["p"] * 100) / 100
    other_way = ~table["is_signal"] & (rng.random(len(table)) < 0.2)
    return stats.norm.sf(table["z"] - 3 * other_way)


@pytest.mark.parametrize("kind", ["ones", "hundredths", "both ends"])
def test_awkward_pvalues_hold_the_level_under_both_rules(kind):
    shares = {"masked": [], "lfdr": []}
    for seed in range(5):
        table = study(2_000, seed)
        table["p"] = awkward_pvalues(kind, table, np.random.default_rng(100 + seed))
        fit = STATISTICS["p"].fit(table)
        for rule, found in shares.items():
            assert fit.reject(0.1, rule).sum() > 100
            found.append(false_share(table, fit.reject(0.1, rule)))
    # One share has an sd of about 0.025, so this is three standard errors above the level.
    assert max(map(np.mean, shares.values())) < 0.135


@pytest.mark.parametrize(
    ("value", "message"),
    [(4.2, "above 1 .the first is 4.2,"), (1 + 1e-9, "is 1.000000001,"), (-0.1, "below 0")],
)
def test_impossible_pvalues_are_refused(value, message):
    with pytest.raises(ctg.InputError, match=rf"Column 'p' has 1 value.*{message}.*row 1500.*'z'"):
        STATISTICS["p"].model(with_rows(TABLE, "p", [value]))


@each(STATISTICS)
@pytest.mark.parametrize(
    ("values", "message"),
    [("high", "not numbers"), ("0.5", "numbers as text"), (0.5, "every row"), (None, "0 usable")],
)
def test_a_response_that_is_text_constant_or_empty_is_refused(case, values, message):
    with pytest.raises(ctg.InputError, match=rf"'{case.response}'.*{message}"):
        case.model(TABLE.assign(**{case.response: values}))


def test_a_constant_t_is_refused_whatever_its_degrees_of_freedom():
    with pytest.raises(ctg.InputError, match="'t' is 2 in every row"):
        ctg.TwoGroups("t ~ x", TABLE.assign(t=2, n=5 + TABLE.index), statistic="t", df="n")


@each(STATISTICS)
def test_a_table_with_no_rows_is_refused(case):
    with pytest.raises(ctg.InputError, match="has 0 rows"):
        case.model(TABLE.head(0))


@pytest.mark.parametrize("cut", [0.001, 0.05])
def test_pvalues_selected_beforehand_get_a_warning(cut):
    with pytest.warns(ctg.FitWarning, match=r"'p'.*looks filtered.*all the tests"):
        STATISTICS["p"].model(TABLE[TABLE["p"] < cut])


@pytest.mark.parametrize("options", [{}, {"signal": "normal"}, {"statistic": "t", "df": 3}])
def test_pvalues_passed_as_scores_are_refused(options):
    with pytest.raises(ctg.InputError, match="statistic='p'"):
        ctg.TwoGroups("p ~ x", TABLE, **options)


@each(CASES)
def test_nine_signals_in_ten_are_found(case):
    rng = np.random.default_rng(1)
    is_signal = rng.random(len(TABLE)) < 0.9
    fit = case.fit(with_z(TABLE, rng.normal(4 * is_signal)))
    assert np.isfinite(fit.loglik)
    assert fit.reject()[is_signal].mean() > 0.95


@each(CASES, without=["t", "p", "p-joint"])
def test_rows_that_are_all_near_70_are_all_found(case):
    z = np.random.default_rng(0).normal(70, 1, 500)
    table = TABLE.head(500)
    fit = case.fit(table.assign(z=z, estimate=z * table["se"]))
    assert np.isfinite(fit.loglik)
    assert fit.reject(0.01).all()


def test_a_negative_standard_error_is_refused():
    with pytest.raises(ctg.InputError, match=r"'se' has 1 value below 0.*row 7.*make them NaN"):
        STATISTICS["se"].model(TABLE.assign(se=TABLE["se"].mask(TABLE.index == 7, -1)))


@pytest.mark.parametrize("options", [{}, {"signal": "normal"}, {"statistic": "t", "df": DF}])
def test_useless_standard_errors_are_set_aside_and_counted(options):
    table, case = TABLE.copy(), Case("estimate", {"se": "se", **options})
    table.loc[:2, "se"] = [0, np.inf, np.nan]
    fit = case.fit(table)
    assert fit.lfdr[3:].equals(case.fit(table[3:]).lfdr)
    assert fit.effects()[:3].isna().all(axis=None)
    assert "3 set aside for se zero, infinite or missing" in " ".join(fit.summary().split())


@pytest.mark.filterwarnings("ignore:.*far beyond the rest")
def test_each_t_is_converted_with_its_own_df_even_far_out():
    """The tails have closed forms for 1 and 2 degrees of freedom, and for infinitely many."""
    df, z = np.resize([1, 2, np.inf], len(TABLE)), TABLE["z"].to_numpy(copy=True)
    z[:3] = [-20, 25, 30]
    tail = special.ndtr(-np.abs(z))
    sizes = [1 / np.tan(np.pi * tail), (1 - 2 * tail) / np.sqrt(2 * tail * (1 - tail))]
    table = TABLE.assign(z=z, df=df, t=np.sign(z) * np.select([df == 1, df == 2], sizes, abs(z)))
    # The default fit would expect t statistics to be less noisy than z-scores.
    fit = ctg.TwoGroups("t ~ x", table, statistic="t", df="df").fit("joint")
    as_z = ctg.TwoGroups("z ~ x", table).fit("joint")
    np.testing.assert_allclose(fit.lfdr, as_z.lfdr, atol=1e-6)
    np.testing.assert_allclose(fit.effects()["mean"][:3], as_z.effects()["mean"][:3], rtol=1e-6)


def test_a_missing_df_is_set_aside_and_a_negative_one_is_refused():
    table = TABLE.assign(df=[np.nan] + [DF] * (len(TABLE) - 1))
    fit = ctg.TwoGroups("t ~ x", table, statistic="t", df="df").fit()
    assert fit.lfdr[1:].equals(STATISTICS["t"].fit(table[1:]).lfdr)
    assert "1 set aside for missing df" in fit.summary()
    with pytest.raises(ctg.InputError, match="'df' has 1 value at or below 0"):
        ctg.TwoGroups("t ~ x", table.fillna(0), statistic="t", df="df")


@pytest.mark.filterwarnings("ignore:rule=.masked. cannot hold")
def test_identical_rows_get_identical_results_and_the_level_still_holds():
    table = study(5_002).assign(z=lambda t: t["z"].round().clip(-3, 3), x=lambda t: t["x"].round(1))
    fit = Case("z").fit(table, "s(x)")
    for rule in ("lfdr", "masked"):
        assert (fit.to_frame(rule=rule).groupby(["z", "x"])["qvalue"].nunique() == 1).all()
    for level in (0.05, 0.1, 0.2, 0.4):
        assert 0 < fit.lfdr[fit.reject(level)].mean() <= level
