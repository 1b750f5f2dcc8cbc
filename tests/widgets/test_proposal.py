import numpy as np
import pandas as pd
import pytest

import covtwogroups as ctg
from covtwogroups._estimators import METHODS
from covtwogroups._formula.names import quoted
from covtwogroups._priors import PRIORS
from covtwogroups._signals import SIGNALS
from tests.widgets.driving import opened, table_rows

RNG = np.random.default_rng(0)
Z, P, DEPTH = RNG.normal(size=300), RNG.random(300), RNG.lognormal(5, size=300)


def proposed(data):
    choices = opened(data).choices
    return choices["response"], choices["statistic"]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"x": P, "Z score": Z}, ("Z score", "z")),
        ({"adj.P.Val": P, "P.Value": P, "t": Z}, ("P.Value", "p")),
        ({"frequency": P, "wald_pvalue": P}, ("wald_pvalue", "p")),
        ({"z": DEPTH, "pval": P}, ("pval", "p")),  # a redshift or a height is no z-score
        ({"depth": DEPTH, "t": Z}, ("t", "t")),
        ({"depth": DEPTH, "score": Z}, ("score", "z")),
        ({"qvalue": P, "depth": DEPTH, "column3": P}, ("column3", "p")),
        ({"depth": DEPTH, "count": np.arange(300)}, (None, "z")),
    ],
)
def test_the_response_and_its_kind_are_proposed_from_names_and_values(columns, expected):
    assert proposed(columns) == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("synchrony_smithkohn2008.csv", ("z", "z")),
        ("tables/condition_treated_results.csv", ("pvalue", "p")),
        ("tables/GSE2034.top.table.tsv", ("P.Value", "p")),
        ("tables/gwas_plink_result.tsv", ("P", "p")),
        ("pvalues/pasilla", ("column1", "p")),
        ("pvalues/microbiome_enigma_al", ("p_val", "p")),
    ],
)
def test_real_files_get_the_response_that_their_authors_meant(real_data, name, expected):
    assert proposed(real_data(name)) == expected


@pytest.mark.parametrize(
    ("columns", "formula"),
    [
        ({"baseMean": DEPTH, "lfcSE": P, "stat": Z, "pvalue": P}, "pvalue ~ s(baseMean)"),
        ({"logFC": Z, "AveExpr": DEPTH, "B": Z, "P.Value": P}, f"{quoted('P.Value')} ~ s(AveExpr)"),
        ({"depth": DEPTH, "z": Z}, "z ~ 1"),
        ({"MAF": np.where(Z > 2, np.nan, P / 2), "z": Z}, "z ~ 1"),  # its gaps would lose tests
        ({"score": Z}, None),  # a guess from the values alone
        ({"z": DEPTH}, None),
        ({"padj": P}, None),
        ({"t": Z}, None),  # with no degrees of freedom
    ],
)
def test_only_a_recognised_response_is_fitted_unasked_and_only_on_a_safe_covariate(
    columns, formula
):
    explorer = ctg.explore(columns, background=False)
    fit = explorer.fit
    assert (fit and fit.results.model.given.formula.text) == formula
    assert ("model" in explorer._session.unfolded) == (formula is None)


def test_a_new_response_brings_its_kind_and_its_companions(table):
    session = opened(table, null="empirical", response="p")
    assert (session.choices["null"], session.choices["signal"]) == ("theoretical", "decreasing")
    session.choose("response", "t")
    assert (session.choices["df"], session.choices["signal"]) == ("dof", "mixture")
    session.choose("response", "beta")
    assert (session.choices["statistic"], session.choices["se"]) == ("z", "se")


def test_a_guess_from_values_alone_or_an_adjusted_column_is_flagged():
    session = opened({"score": Z, "padj": P})
    assert session.fields[0].help.startswith("Check this")
    session.choose("response", "padj")
    assert "adjusted" in session.fields[0].help


def test_names_constants_and_the_response_are_not_offered_as_covariates(table):
    (field,) = (field for field in opened(table).fields if field.name == "covariates")
    assert set(table) - {name for name, _ in field.options} == {"gene", "dof", "z"}


def test_every_option_of_the_model_is_offered_with_a_line_of_help(table):
    offered = {}
    for field in [*opened(table).fields, *opened(table, response="p").fields]:
        assert field.help
        offered.setdefault(field.name, set()).update(value for _, value in field.options)
    assert [offered[name] for name in ("method", "prior", "signal")] == [
        set(known) for known in (METHODS, PRIORS, SIGNALS)
    ]


def test_the_formula_and_the_choices_follow_each_other(table):
    session = opened(table, covariates=("x1", "group"))
    assert session.choices["formula"] == "z ~ s(x1) + C(group)"
    session.choose("formula", "p ~ bs(x1, df=3) + x2")
    assert (session.choices["statistic"], session.choices["covariates"]) == ("p", ("x1", "x2"))
    session.choose("covariates", ("x1", "se"))
    assert session.choices["formula"] == "p ~ bs(x1, df=3) + s(se)"
    session.choose("response", "x1")
    assert session.choices["formula"] == "x1 ~ s(se)"


def test_arithmetic_in_a_formula_survives_a_change_of_covariates(table):
    session = opened(table, formula="{beta / se} ~ log(x1)", covariates=("x1", "x2"))
    assert session.choices["formula"] == "I(beta / se) ~ log(x1) + s(x2)"


def test_a_column_with_a_few_bad_cells_is_proposed_so_that_the_fit_names_them():
    session = opened({"pvalue": [*map(str, P), "<0.001"]})
    session.fit()
    assert "'<0.001'" in session.fit_messages[0].text


def test_numbers_as_names_repeated_names_and_odd_cells_do_not_stop_a_fit():
    odd = pd.DataFrame({0: 2 * Z, 1: P, "when": pd.Timestamp(0), "cell": [[1]] * 300})
    session = opened(pd.concat([odd, odd[["when"]]], axis=1), covariates=("1",))
    session.fit()
    session.open_tab("Discoveries")
    assert session.outcome.result.lfdr.equals(ctg.TwoGroups("`0` ~ s(`1`)", odd).fit().lfdr)
    assert table_rows(session)[0][0] == "1"
