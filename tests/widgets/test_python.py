"""The Python tab gives exactly the result on show."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import covtwogroups as ctg
from covtwogroups._widgets.sources import File
from tests.widgets.driving import fitted, opened, run_shown_python, shown_python


def assert_reproduced(session, **variables):
    ran, live = run_shown_python(session, **variables), session.outcome.result
    assert ran["fit"] is not live
    assert ran["fit"].loglik == live.loglik
    expected = live.to_frame(session.view["level"], session.view["rule"])
    assert_frame_equal(ran["results"], expected, check_exact=True)
    assert f">{len(ran['discoveries']):,} discover" in session.headline


@pytest.mark.parametrize(
    ("choices", "formula", "options", "method"),
    [
        ({"covariates": ("x1", "group")}, "z ~ s(x1) + C(group)", {}, None),
        ({"response": "p", "covariates": ("x1",)}, "p ~ s(x1)", {"statistic": "p"}, None),
        ({"response": "t"}, "t ~ 1", {"statistic": "t", "df": "dof"}, None),
        ({"response": "t", "df": "7.5"}, "t ~ 1", {"statistic": "t", "df": 7.5}, None),
        (
            {"response": "beta", "signal": "normal"},
            "beta ~ 1",
            {"se": "se", "signal": "normal"},
            None,
        ),
        ({"blocks": "block"}, "z ~ 1", {"blocks": "block"}, None),
        ({"response": "p", "total": "9000"}, "p ~ 1", {"statistic": "p", "total": 9000}, None),
        (
            {"response": "beta", "null": "mle", "min_effect": "0.5"},
            "beta ~ 1",
            {"se": "se", "min_effect": 0.5},
            None,
        ),
        ({"null": "mle"}, "z ~ 1", {"null": ctg.nulls.Empirical("mle")}, None),
        ({"covariates": ('depth "$m$"',)}, 'z ~ s(`depth "$m$"`)', {}, None),
        (
            {"formula": "z ~ x2", "prior": "probit", "method": "joint"},
            "z ~ x2",
            {"prior": "probit"},
            "joint",
        ),
    ],
)
def test_the_form_the_shown_python_and_the_api_agree(table, choices, formula, options, method):
    session = fitted(table, variable="tests", **choices)
    by_hand = ctg.TwoGroups(formula, table, **options).fit(method)
    assert session.outcome.result.lfdr.equals(by_hand.lfdr)
    session.set_view("level", 0.07)
    assert_reproduced(session, tests=table)


def test_a_null_that_varies_is_typed_in_spelt_out_and_adopted():
    table = ctg.simulate("B", n=1_200)[["z", "x2"]].eval("z = z + 2 * x2 - 1")
    by_hand = ctg.TwoGroups("z ~ 1", table, null=ctg.nulls.Empirical(varies_with="x2")).fit()
    session = fitted(table, null="empirical", varies_with=" x2 ")
    assert session.outcome.result.lfdr.equals(by_hand.lfdr)
    assert_reproduced(session, table=table)
    assert 'null=ctg.nulls.Empirical(varies_with="x2")' in shown_python(opened(by_hand))


def test_the_python_is_that_of_the_result_and_not_of_later_edits_to_the_form(table):
    session = fitted(table, covariates=("x1",))
    session.choose("prior", "probit")
    session.set_view("rule", "masked")
    assert session.outdated
    assert_reproduced(session, table=table)


@pytest.mark.parametrize("uploaded", [False, True])
def test_the_python_reads_the_file_as_the_explorer_did(table, tmp_path, monkeypatch, uploaded):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "Zoë's tests.csv"
    path.write_text(table[["z", "x1"]].to_csv(index=False, header=False))
    session = opened()
    session.open_file(File(path.name, path.read_bytes() if uploaded else None))
    session.set_reading("header", "1")
    session.fit()
    assert len(session.outcome.result.lfdr) == len(table) - 1
    assert_reproduced(session)


def test_the_python_of_the_example_needs_nothing_else():
    session = opened()
    session.open_example()
    assert session.choices["formula"] == "pvalue ~ s(baseMean)"
    assert_reproduced(session)


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ({"null": ctg.nulls.Empirical("mle")}, {}),
        ({"null": ctg.nulls.Normal(np.float64(1 / 30), 1.0123456789)}, {}),
        ({"null": stats.t(30)}, {}),
        ({"se": "se", "min_effect": 0.1, "blocks": "block"}, {}),
        ({}, {"method": "fdrreg", "ridge": 2, "seed": 5}),
    ],
)
def test_a_given_fit_is_spelt_out_and_refits_to_itself(table, options, settings):
    given = ctg.TwoGroups("z ~ x2", table, **options).fit(**settings)
    session = opened(given, variable="mine")
    assert session.outcome.result is given
    assert not session.outdated
    assert_reproduced(session, table=table, mine=given)
    session.fit()
    assert session.outcome.result is not given
    assert session.outcome.result.lfdr.equals(given.lfdr)


def test_a_fit_that_started_from_another_is_named_and_not_misspelt(table):
    model = ctg.TwoGroups("z ~ x2", table)
    assert "fit = mine\n" in shown_python(
        opened(model.fit("joint", start=model.fit()), variable="mine")
    )


def test_the_selection_is_in_python_in_the_script_and_in_an_export(table, tmp_path):
    labelled = table.set_index("gene")
    explorer = ctg.explore(labelled, background=False)
    session, live = explorer._session, explorer._panel.live
    assert explorer.selected.empty
    live.selected, live.level = [3, 17, 500], 0.2
    session.choose("covariates", ("x1",))
    session.fit()
    expected = ctg.TwoGroups("z ~ s(x1)", labelled).fit().to_frame(0.2).iloc[[3, 17, 500]]
    assert list(live.selected) == [3, 17, 500]
    assert_frame_equal(explorer.selected, expected)
    assert_frame_equal(run_shown_python(session, table=labelled)["selected"], expected)
    session.set_export("what", "selected")
    session.set_export("path", str(tmp_path / "some.csv"))
    session.save()
    assert list(ctg.read_table(tmp_path / "some.csv")["gene"]) == ["gene3", "gene17", "gene500"]
    session.open_file(File("other.csv", table.to_csv().encode()))
    assert explorer.selected.empty


def test_later_edits_of_the_users_table_do_not_reach_the_explorer(table):
    own = table.copy()
    session = opened(own)
    own.loc[:, "z"] = 0.0
    session.fit()
    assert session.outcome.result.to_frame()["z"].equals(table["z"])
