"""Degenerate covariates, awkward units, and small or disordered tables."""

import re

import numpy as np
import pandas as pd
import pytest

import covtwogroups as ctg
from tests.model.study import CASES, STATISTICS, Case, each, false_share, results, study

TABLE = study()
LINKED = {name: case for name, case in CASES.items() if name != "increasing"}


@each(LINKED)
def test_constant_duplicated_and_collinear_terms_are_named_and_left_out(case):
    table = TABLE.assign(one=0.1, copy=TABLE["x"], total=3 * TABLE["x"] - TABLE["w"], same="a")
    with pytest.warns(ctg.FitWarning) as caught:
        fit = case.fit(table, "x + w + one + copy + total + same + s(one) + bs(one, df=4)")
    named = [str(warning.message).split("'")[1] for warning in caught]
    assert named == ["one", "copy", "total", "same", "s(one)", "bs(one, df=4)"]
    np.testing.assert_allclose(fit.lfdr, case.fit(TABLE, "x + w").lfdr, atol=1e-4)
    assert np.isfinite(fit.params).all()
    assert fit.params["one"] == 0


def test_a_constant_covariate_gives_a_monotone_prior_one_step():
    with pytest.warns(ctg.FitWarning, match="'x' is constant"):
        fit = CASES["increasing"].fit(TABLE.assign(x=1))
    assert fit.prior.nunique() == 1
    assert fit.reject().any()


@each(LINKED)
def test_a_category_with_one_row_is_named_and_the_fit_is_finite(case):
    table = TABLE.assign(group=TABLE["group"].mask(TABLE.index == 0, "lone"))
    with pytest.warns(ctg.FitWarning, match=r"'C\(group\)' has 1 category with only one.*'lone'"):
        model = case.model(table, "x + C(group)")
    fit = model.fit(case.method)
    assert np.isfinite([fit.loglik, *fit.params, *fit.lfdr]).all()


@each(LINKED, without=["z-marginal2"])  # a regression on the mean does not run off to infinity
def test_a_covariate_that_separates_perfectly_is_named_and_the_fit_is_finite(case):
    with pytest.warns(ctg.FitWarning, match="'is_signal' separates") as caught:
        fit = case.fit(TABLE, "w + is_signal")
    assert len(caught) == 1
    assert np.isfinite([fit.loglik, *fit.params, *fit.lfdr]).all()
    assert fit.reject()[TABLE["is_signal"]].mean() > 0.85


@pytest.mark.parametrize("term", ["gene", "C(number)", "x:gene"])
@pytest.mark.parametrize("rows", [40, 1_500])
def test_an_identifier_is_refused(term, rows):
    table = TABLE.assign(number=TABLE.index, gene="g" + TABLE.index.astype(str)).head(rows)
    with pytest.raises(ctg.InputError, match=r"like an identifier.*Leave it out"):
        Case("z").model(table, term)


@pytest.mark.parametrize("term", ["z", "s(abs(Z))", "x:z"])
def test_the_response_cannot_be_its_own_covariate(term):
    with pytest.raises(ctg.InputError, match="'z' is on both sides"):
        Case("z").model(TABLE, term)


def test_a_ratio_may_have_its_denominator_as_a_covariate():
    ratio = ctg.TwoGroups("I(estimate / se) ~ x + se", TABLE).fit()
    np.testing.assert_allclose(ratio.lfdr, Case("z").fit(TABLE, "x + se").lfdr, atol=1e-6)


@each(CASES)
def test_tiny_and_huge_units_give_the_same_fit(case):
    terms = "x" if case is CASES["increasing"] else "x + bs(w, df=4)"
    rescaled = TABLE.assign(x=1e-9 * TABLE["x"], w=1e12 * (TABLE["w"] + 100))
    fit, plain = case.fit(rescaled, terms), case.fit(TABLE, terms)
    np.testing.assert_allclose(fit.lfdr, plain.lfdr, atol=1e-4)
    assert fit.reject().equals(plain.reject())


@each(STATISTICS)
def test_six_orders_of_magnitude_give_the_same_fit_as_after_rescaling(case):
    wide = TABLE.assign(x=10 ** (6 * TABLE["x"]))
    assert case.fit(wide, "s(x)").lfdr.equals(case.fit(TABLE, "s(x)").lfdr)
    np.testing.assert_allclose(case.fit(wide).lfdr, case.fit(wide, "I(x / 1e6)").lfdr, atol=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_units_of_estimates_and_their_errors_change_only_the_effects(unit):
    rescaled = TABLE.assign(estimate=unit * TABLE["estimate"], se=unit * TABLE["se"])
    fit, plain = STATISTICS["se"].fit(rescaled), STATISTICS["se"].fit(TABLE)
    # Rows are binned by their errors, and the bins' edges do not move with the unit.
    np.testing.assert_allclose(fit.lfdr, plain.lfdr, atol=0.01)
    np.testing.assert_allclose(fit.effects()["mean"] / unit, plain.effects()["mean"], atol=0.05)


@pytest.mark.parametrize("method", ["regularized", "joint", "marginal1"])
@pytest.mark.parametrize(("prior", "sign"), [("increasing", 1), ("decreasing", -1)])
def test_tied_covariates_share_one_monotone_prior(prior, sign, method):
    table = TABLE.assign(x=sign * TABLE["x"].round(1))
    by_value = Case("z", {"prior": prior}, method).fit(table).prior.groupby(table["x"])
    assert (by_value.nunique() == 1).all()
    assert (sign * np.diff(by_value.first()) >= 0).all()
    assert np.ptp(by_value.first()) > 0.3


@each(CASES)
def test_shuffled_rows_with_a_duplicated_index_stay_aligned(case):
    table = TABLE.round({"z": 1, "t": 1, "x": 2})  # ties are where an order could creep in
    order = np.random.default_rng(0).permutation(len(table))
    shuffled = table.iloc[order].set_axis(np.resize(["a", "b", "c"], len(table)))
    expected = results(case.fit(table, "s(x)")).iloc[order].set_axis(shuffled.index)
    found = results(case.fit(shuffled, "s(x)"))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-9)
    assert found["lfdr"].equals(expected["lfdr"])


@each(STATISTICS)
def test_three_rows_are_refused_with_the_minimum(case):
    with pytest.raises(ctg.InputError, match="3 usable rows, and a fit needs at least 10"):
        case.model(TABLE.head(3))


@each(STATISTICS)
@pytest.mark.parametrize(("rows", "terms"), [(20, "s(x)"), (20, "s(w)"), (200, "s(x)")])
def test_a_small_table_is_told_how_little_its_covariates_can_do(case, rows, terms):
    summary = " ".join(case.fit(TABLE.head(rows), terms).summary().split())
    assert re.search(f"{rows} rows(,| can show) only a strong effect", summary)


@pytest.mark.parametrize("method", ["joint", "marginal1", "marginal2", "fdrreg"])
def test_methods_that_do_not_shrink_state_the_rows_that_they_need(method):
    with pytest.raises(ctg.InputError, match=r"at least 40 rows for 4 coeff.*'regularized'"):
        Case("z", {}, method).fit(TABLE.head(20), "s(x)")


@each({name: STATISTICS[name] for name in "zp"})
@pytest.mark.parametrize("rows", [20, 200])
def test_small_tables_get_conservative_answers(case, rows):
    tables = [study(rows, seed) for seed in range(12)]
    shares = [false_share(t, case.fit(t, "s(x) + s(w)").reject(0.1)) for t in tables]
    assert np.mean(shares) <= 0.1 + 2 * np.std(shares) / len(shares) ** 0.5


@each(CASES)
def test_results_are_probabilities_and_two_runs_agree_exactly(case):
    fit, again = case.fit(TABLE), case.fit(TABLE)
    assert results(fit).equals(results(again))
    assert fit.converged
    shares = [fit.prior, fit.lfdr, fit.qvalue, fit.to_frame(rule="masked")["qvalue"]]
    if case.response != "p":
        shares.append(fit.effects()["lfsr"])
    assert all(column.between(0, 1).all() for column in shares)
    assert (fit.signal.weights >= 0).all()
    assert fit.signal.weights.sum() == pytest.approx(1)
