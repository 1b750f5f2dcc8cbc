import numpy as np
import pandas as pd
import polars as pl
import pytest
from astropy.table import Table
from scipy import special, stats

import covtwogroups as ctg
from tests.model.study import study

TABLE = study()
SAMPLE = ctg.nulls.FromSample(np.linspace(0, 1, 100))


@pytest.fixture(scope="module")
def fit():
    return ctg.TwoGroups("z ~ x + w", TABLE).fit()


@pytest.mark.parametrize(
    "convert", [pl.from_pandas, Table.from_pandas, lambda frame: frame.to_dict("list")]
)
def test_every_kind_of_table_gives_the_same_fit(convert, fit):
    assert ctg.TwoGroups("z ~ x + w", convert(TABLE)).fit().lfdr.equals(fit.lfdr)


def test_a_column_is_found_in_another_letter_case(fit):
    assert ctg.TwoGroups("Z ~ X + W", TABLE).fit().lfdr.equals(fit.lfdr)


def test_arrays_give_the_same_fit_as_the_formula(fit):
    found = ctg.TwoGroups.from_arrays(TABLE["z"].tolist(), TABLE[["x", "w"]].to_numpy()).fit()
    assert found.lfdr.equals(fit.lfdr)
    assert list(found.params.index) == ["Intercept", "x1", "x2"]


def test_pandas_arrays_lend_their_index_and_names():
    covariates = TABLE[["x", "w"]].set_axis(["y", "[Fe/H]"], axis=1).rename(index=str)
    found = ctg.TwoGroups.from_arrays(TABLE["z"].rename(index=str), covariates).fit()
    assert found.lfdr.index.equals(covariates.index)
    assert list(found.params.index) == ["Intercept", "y", "[Fe/H]"]


def test_errors_and_degrees_of_freedom_may_be_arrays_or_numbers():
    table = TABLE.assign(two=2.0, df=5 + TABLE.index % 9)
    expected = ctg.TwoGroups("estimate ~ x", table, statistic="t", se="two", df="df").fit()
    found = ctg.TwoGroups.from_arrays(
        table["estimate"], table["x"], statistic="t", se=2, df=table["df"].to_numpy()
    )
    assert found.fit().lfdr.equals(expected.lfdr)


def test_masked_values_are_missing():
    values = np.ma.masked_greater(TABLE["z"].to_numpy(), 5)
    assert ctg.TwoGroups.from_arrays(values).fit().lfdr.isna().tolist() == values.mask.tolist()


def test_later_edits_of_the_data_do_not_reach_a_model():
    z, frame = TABLE["z"].to_numpy(copy=True), TABLE.copy()
    models = [ctg.TwoGroups("z ~ 1", data) for data in ({"z": z}, frame)]
    models.append(ctg.TwoGroups.from_arrays(z))
    z[:], frame.loc[:, "z"] = 0, 0.0
    for model, name in zip(models, "zzy", strict=True):
        assert model.fit().to_frame()[name].tolist() == TABLE["z"].tolist()


def test_fitting_leaves_the_users_table_as_it_was():
    table = TABLE.copy()
    ctg.TwoGroups("p ~ s(x) + group", table, statistic="p").fit().to_frame()
    assert table.equals(TABLE)
    assert table.attrs == {}


@pytest.mark.parametrize(
    ("prior", "curve"),
    [("logit", special.expit), ("probit", special.ndtr), ("cloglog", stats.gumbel_l.cdf)],
)
def test_the_prior_is_the_link_of_the_named_coefficients(prior, curve):
    found = ctg.TwoGroups("z ~ x + group", TABLE, prior=prior).fit("joint")
    columns = [np.ones(len(TABLE)), TABLE["x"], TABLE["group"] == "b", TABLE["group"] == "c"]
    assert list(found.params.index) == ["Intercept", "x", "group[T.b]", "group[T.c]"]
    np.testing.assert_allclose(found.prior, curve(found.params.to_numpy() @ np.array(columns)))


@pytest.mark.parametrize(
    ("options", "method"),
    [({}, "regularized"), ({"signal": "normal"}, "joint"), ({"statistic": "p"}, "regularized")],
)
def test_the_default_method_follows_the_signal(options, method):
    response = options.get("statistic", "z")
    assert ctg.TwoGroups(f"{response} ~ x", TABLE, **options).fit().method == method


def test_the_joint_fit_can_start_from_another_fit_of_its_model(fit):
    model = ctg.TwoGroups("z ~ x + w", TABLE)
    assert model.fit("joint", start=fit).loglik == pytest.approx(model.fit("joint").loglik, abs=0.1)
    with pytest.raises(ctg.InputError, match="same terms, prior and signal"):
        ctg.TwoGroups("z ~ x", TABLE).fit("joint", start=fit)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("z ~ s(gruop)", {}, "no column 'gruop'. Did you mean 'group'"),
        ("estimat ~ x", {}, "Did you mean 'estimate'"),
        ("z ~ x", {"se": "see"}, "Did you mean 'se'"),
        ("z ~ x", {"prior": "logistic"}, "Did you mean 'logit'"),
        ("z ~ x", {"signal": "mixtrue"}, "Did you mean 'mixture'"),
        ("z ~ x", {"statistic": "P"}, "Did you mean 'p'"),
        ("z ~ x", {"null": "Empirical"}, "Did you mean 'empirical'"),
        ("z ~ x", {"signal": "decreasing"}, "for statistic='p' alone"),
        ("p ~ x", {"statistic": "p", "signal": "mixture"}, "p-values have no sign"),
        ("p ~ x", {"statistic": "p", "null": "empirical"}, "describes z-scores"),
        ("p ~ x", {"statistic": "p", "null": SAMPLE}, "cannot resolve the small ones"),
        ("p ~ x", {"statistic": "p", "null": stats.t(4)}, r"must lie on \[0, 1\]"),
        ("p ~ x", {"statistic": "p", "se": "se"}, "no standard errors"),
        ("t ~ x", {"statistic": "t"}, "needs df="),
        ("t ~ x", {"df": 5}, "Add statistic='t'"),
        ("t ~ x", {"statistic": "t", "df": 0}, "df must be positive"),
        ("t ~ x", {"statistic": "t", "df": np.nan}, "df must be positive"),
        ("t ~ x", {"statistic": "t", "df": True}, "df must be a number"),
        ("t ~ x", {"statistic": "t", "df": [5, 6]}, "from_arrays"),
        ("z ~ x", {"se": TABLE["se"]}, "from_arrays"),
        ("z ~ x", {"se": "se", "null": stats.t(4)}, "contradicts"),
        ("z ~ x + w", {"prior": "increasing"}, "exactly one numeric covariate"),
        ("z ~ 1", {"prior": "decreasing"}, "exactly one numeric covariate"),
        ("z ~ group", {"prior": "decreasing"}, "'group' has 1,500 cells that are not numbers"),
    ],
)
def test_a_misspelt_name_or_a_senseless_combination_is_refused(formula, options, message):
    with pytest.raises(ctg.InputError, match=message):
        ctg.TwoGroups(formula, TABLE, **options)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.fit("regularised"), "Did you mean 'regularized'"),
        (lambda model: model.fit("fdrreg", rigde=1), "takes ridge and seed, and not 'rigde'"),
        (lambda model: model.fit(level=0.1), "takes no options"),
        (lambda model: model.from_arrays([1], statistc="p"), "Did you mean 'statistic'"),
        (lambda model: model.from_arrays([1, 2], [1, 2, 3]), "one value for each row"),
        (lambda model: model.from_arrays([1, 2], [[1, 2], [3]]), "different lengths"),
        (lambda model: model.from_arrays([1], np.zeros((1, 1, 1))), "rows by covariates"),
        (lambda model: model.from_arrays(np.eye(20)), "20 values in each row"),
        (lambda model: model.from_arrays(TABLE["z"], TABLE["x"][::-1]), "different indexes"),
        (lambda model: type(model)("z ~ x", "pairs.csv"), "read_table"),
        (lambda model: type(model)(TABLE, "z ~ x"), "formula comes first"),
    ],
)
def test_a_bad_call_is_refused_with_the_way_out(call, message):
    with pytest.raises(ctg.InputError, match=message):
        call(ctg.TwoGroups("z ~ x", TABLE))


def test_a_warning_points_at_the_users_own_line():
    with pytest.warns(ctg.FitWarning) as caught:
        ctg.TwoGroups.from_arrays(TABLE["z"], np.ones(len(TABLE)))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(("prior", "signal"), [("A", "i"), ("B", "ii"), ("C", "iii"), ("D", "iv")])
def test_a_simulation_agrees_with_its_own_truth(prior, signal):
    table = ctg.simulate(prior, signal, n=100_000)
    assert stats.kstest(table["z"] - table["true_effect"], "norm").pvalue > 0.001
    assert (table["true_effect"][~table["is_signal"]] == 0).all()
    for chance in (table["true_prior"], 1 - table["true_lfdr"]):
        excess = (table["is_signal"] - chance).groupby(pd.cut(chance, 5), observed=True)
        assert (excess.sum().abs() <= 4 * np.sqrt(excess.size() / 4)).all()


def test_a_simulation_depends_on_its_seed_alone():
    assert ctg.simulate(n=50, seed=3).equals(ctg.simulate(n=50, seed=3))
    assert not ctg.simulate(n=50, seed=3).equals(ctg.simulate(n=50, seed=4))
    with pytest.raises(ctg.InputError, match="n must be a whole number"):
        ctg.simulate(n=1e4)
