import warnings
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import covtwogroups as ctg
from tests.model.study import CASES, DF, STATISTICS, Case, each, study

TABLE = study().rename(index="gene{}".format)


@pytest.fixture(scope="module")
def fit():
    return Case("z").fit(TABLE, "s(x) + group")


def mixture_density(fit, values):
    return fit.prior * fit.signal.pdf(values) + (1 - fit.prior) * fit.null.pdf(values)


@each({name: CASES[name] for name in ("z", "p", "z-fdrreg", "p-joint", "normal", "increasing")})
def test_lfdr_and_loglik_follow_from_the_fitted_densities(case):
    fit, values = case.fit(TABLE), TABLE[case.response]
    density = mixture_density(fit, values)
    np.testing.assert_allclose(fit.lfdr, (1 - fit.prior) * fit.null.pdf(values) / density)
    assert fit.loglik == pytest.approx(np.log(density).sum())


def test_the_signal_is_the_mixture_of_its_atoms_and_weights():
    signal, at = CASES["z-joint"].fit(TABLE).signal, np.linspace(-12, 15, 500)
    expected = stats.norm.pdf(at[:, None] - signal.atoms) @ signal.weights
    np.testing.assert_allclose(signal.pdf(at), expected)
    assert integrate.trapezoid(expected, at) == pytest.approx(1)


def test_the_loglik_of_t_statistics_is_on_their_own_scale():
    slope = stats.t.pdf(TABLE["t"], DF) / stats.norm.pdf(TABLE["z"])
    expected = STATISTICS["z"].model(TABLE).fit("joint").loglik + np.log(slope).sum()
    assert STATISTICS["t"].model(TABLE).fit("joint").loglik == pytest.approx(expected)


def test_the_loglik_of_estimates_is_on_their_own_scale():
    fit, y, se = STATISTICS["se"].fit(TABLE), TABLE["estimate"], TABLE["se"]
    density = fit.prior * fit.signal.pdf(y, se) + (1 - fit.prior) * stats.norm.pdf(y, 0, se)
    assert fit.loglik == pytest.approx(np.log(density).sum())


@pytest.mark.parametrize("level", [0.01, 0.1, 0.3])
def test_the_lfdr_rule_takes_the_longest_run_whose_mean_is_within_the_level(fit, level):
    ranked = fit.lfdr.sort_values()
    expected = ranked.index[ranked.expanding().mean() <= level]
    assert set(TABLE.index[fit.reject(level)]) == set(expected)


@pytest.mark.parametrize(("name", "rule"), [("z", "lfdr"), ("t", "lfdr"), ("p", "weighted")])
def test_everything_agrees_with_the_default_rule(name, rule):
    fit = STATISTICS[name].fit(TABLE)
    found = fit.reject(0.05, rule)
    assert found.equals(fit.reject(0.05))
    assert found.tolist() == (fit.qvalue <= 0.05).tolist() == list(fit.to_frame(0.05)["discovery"])
    assert fit.summary(0.05).startswith(f"{found.sum()} discoveries at level 0.05")
    assert fit.summary(0.05) == fit.summary(0.05, rule)


def test_to_frame_adds_four_columns_to_the_users_table(fit):
    frame = fit.to_frame(0.2, "masked")
    assert list(frame) == [*TABLE, "prior", "lfdr", "qvalue", "discovery"]
    assert frame[list(TABLE)].equals(TABLE)
    assert frame["lfdr"].equals(fit.lfdr)
    assert frame["discovery"].equals(fit.reject(0.2, "masked"))
    assert frame["discovery"].equals(frame["qvalue"] <= 0.2)


def test_a_users_column_with_one_of_our_names_is_kept():
    fit = Case("z").fit(TABLE.assign(qvalue=7, qvalue_input=8))
    with pytest.warns(ctg.FitWarning, match="'qvalue'. It is kept as 'qvalue_input_'"):
        frame = fit.to_frame()
    assert frame.iloc[0][["qvalue_input_", "qvalue_input"]].tolist() == [7, 8]


def test_nothing_that_a_fit_hands_out_can_change_it(fit):
    before, summary = fit.to_frame().copy(), fit.summary()
    for series in (fit.lfdr, fit.prior, fit.qvalue, fit.params):
        series.iloc[:] = 0
    frame = fit.to_frame()
    frame.loc[:, ["z", "lfdr"]] = 0.0
    fit.check().append("a finding")
    with pytest.raises(AttributeError):
        fit.loglik = 0
    with pytest.raises(ValueError, match="read-only"):
        fit.signal.weights[0] = 1
    assert fit.to_frame().equals(before)
    assert fit.summary() == summary


@each(CASES, without=["z-marginal1", "z-marginal2", "z-fdrreg"])
def test_predicting_some_fitted_rows_gives_their_results(case):
    fit = case.fit(TABLE, "s(x)" if "prior" in case.options else "s(x) + bs(w, df=4) + group")
    rows = TABLE[TABLE["group"] == "c"][::-7]
    expected = fit.to_frame().loc[rows.index, ["prior", "lfdr"]]
    pd.testing.assert_frame_equal(fit.predict(rows), expected, rtol=1e-9)


def test_predictions_keep_the_place_of_incomplete_rows(fit):
    new = {"x": [0.5, None, 0.5, 0.5], "group": ["a", "a", None, "a"], "z": [np.inf, 1, 1, None]}
    found = fit.predict(new, confidence=0.9)
    assert found["lfdr"].notna().tolist() == [True, False, False, False]
    for name in ("prior", "prior_low", "prior_high"):
        assert found[name].notna().tolist() == [True, False, False, True]
    assert found["prior_low"][0] < found["prior"][0] < found["prior_high"][0]
    assert found["lfdr"][0] < 1e-6


@each({name: CASES[name] for name in ("z", "p", "t", "se", "increasing")})
def test_no_rows_get_no_predictions(case):
    assert case.fit(TABLE).predict(TABLE.head(0), confidence=0.9).shape == (0, 4)


def test_a_spline_stays_level_beyond_the_fitted_range(fit):
    x = [-1e9, TABLE["x"].min(), TABLE["x"].max(), 1e9]
    found = fit.predict({"x": x, "group": ["a"] * 4})
    assert list(found) == ["prior"]
    np.testing.assert_allclose(found["prior"][[0, 3]], found["prior"][[1, 2]])


def test_a_new_tables_types_do_not_change_what_a_term_means():
    fit = Case("z").fit(TABLE.assign(batch=np.resize(["1", "b", "c"], len(TABLE))), "x + batch")
    expected = fit.predict({"x": [0.5], "batch": ["1"]})
    assert fit.predict({"x": pd.Categorical([0.5]), "batch": [1.0]}).equals(expected)
    with pytest.raises(ctg.InputError, match="'x' has 1 cell that is not a number"):
        fit.predict({"x": ["high"], "batch": ["1"]})
    assert fit.predict({"x": [0.5], "batch": ["1"]}).equals(expected)


def test_a_category_whose_rows_were_all_set_aside_has_no_prediction():
    table = TABLE.assign(z=TABLE["z"].mask(TABLE["group"] == "a"))
    fit = Case("z").fit(table, "x + group")
    np.testing.assert_allclose(fit.predict(table)["prior"], fit.prior)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.reject(10), "level must be a number between 0 and 1"),
        (lambda fit: fit.summary("masked"), "level must be"),
        (lambda fit: fit.to_frame(np.nan), "level must be"),
        (lambda fit: fit.reject(0.1, "maskd"), "Did you mean 'masked'"),
        (lambda fit: fit.effects(95), "confidence must be"),
        (lambda fit: fit.save(None), "Give the name of a file"),
        (lambda fit: fit.predict({"x": [1]}), "no column 'group'"),
        (lambda fit: fit.predict({"x": [1], "group": ["d"]}), "'group' has the category 'd'"),
    ],
)
def test_a_bad_argument_is_refused(fit, call, message):
    with pytest.raises(ctg.InputError, match=message):
        call(fit)


def test_a_dask_table_given_to_a_fit_in_memory_is_named(fit):
    dataframe = pytest.importorskip("dask.dataframe")
    with pytest.raises(ctg.InputError, match=r"not a Dask DataFrame.*compute"):
        fit.predict(dataframe.from_pandas(TABLE, npartitions=2))


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.words = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.words += data.split()


@each(STATISTICS)
def test_the_summary_shows_what_bh_finds_at_the_same_level(case):
    expected = np.sum(stats.false_discovery_control(TABLE["p"]) <= 0.03)
    assert f"BH, finds {expected})" in case.fit(TABLE).summary(0.03)


def test_text_and_html_say_the_same_and_are_what_a_fit_shows():
    fit = Case("z").fit(TABLE, "w")
    summary = fit.summary()
    assert "The covariates add nothing" in summary
    assert f"Log-likelihood  {fit.loglik:.1f}" in summary
    assert "".join(Page(summary._repr_html_()).words) == "".join(summary.split())
    assert (repr(fit), repr(summary)) == (summary, summary)
    assert fit._repr_html_() == summary._repr_html_()


@pytest.mark.parametrize(
    ("name", "rule", "promise"),
    [
        ("z", "lfdr", "Guarantee: the FDR is about 0.1 or less"),
        ("z-joint", "lfdr", "cannot be relied on"),
        ("normal", "lfdr", "No guarantee"),
        ("z-joint", "weighted", "Guarantee: the FDR is at most 0.1 at any sample size"),
        ("z-joint", "masked", "Guarantee: the FDR is at most 0.1 at any sample size"),
    ],
)
def test_the_summary_promises_only_what_the_method_and_rule_can_keep(name, rule, promise):
    assert promise in CASES[name].fit(TABLE).summary(0.1, rule)


def test_names_and_values_are_escaped_in_html():
    name, rng = "<script>$x$</script>", np.random.default_rng(0)
    table = study(4_000).rename(columns={"x": name, "se": "<img>"})
    table["z"] = rng.normal(0, 0.5 + 1.5 * table[name])  # so that a finding names the column
    table.loc[0, name], table["<img>"] = np.nan, 1.0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ctg.FitWarning)
        fit = ctg.TwoGroups(f"z ~ `{name}`", table, se="<img>").fit()
    for html in (fit._repr_html_(), fit.check()._repr_html_()):
        assert not Page(html).tags & {"script", "img"}
        assert name in " ".join(Page(html).words)
    assert "mathjax_ignore" in fit._repr_html_()
