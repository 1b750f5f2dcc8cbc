"""What the live view is given of a fit."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covtwogroups as ctg
from covtwogroups._live.fit import fit_scene
from tests.widgets.driving import opened, pictures

EVIDENCE = "\N{MINUS SIGN}log10 p"


@pytest.mark.parametrize(
    ("formula", "options", "dropped", "axes"),
    [
        ("p ~ x1", {"statistic": "p"}, [], [("x1", EVIDENCE), ("beta", EVIDENCE)]),
        ("beta ~ x1", {"se": "se"}, [], [("x1", "z-score"), ("beta", EVIDENCE)]),
        ("t ~ 1", {"statistic": "t", "df": 12}, [], [("beta", EVIDENCE)]),
        ("z ~ x1 + group", {}, ["beta"], [("x1", "z"), ("group", "z")]),
        ("I(-z) ~ x1", {}, ["beta"], [("x1", "z-score"), ("x1", "prior")]),
        ("z ~ 1", {}, ["beta"], [("position", "z")]),
    ],
)
def test_the_views_suit_the_table_and_show_its_own_pvalues(table, formula, options, dropped, axes):
    fit = ctg.TwoGroups(formula, table.drop(columns=dropped), **options).fit()
    scene = fit_scene(fit, 0.1, "lfdr")
    assert [(view.x, view.y) for view in scene.views] == axes
    assert scene.names == ("gene",)
    np.testing.assert_allclose(scene.table[EVIDENCE], -np.log10(table["p"]), rtol=1e-6)
    np.testing.assert_array_equal(scene.scores <= 0.1, fit.reject(0.1, "lfdr"))
    by_bh = stats.false_discovery_control(table["p"])
    np.testing.assert_allclose(scene.others["Benjamini-Hochberg"], by_bh, rtol=1e-6)


def test_no_column_or_row_is_lost_and_a_pvalue_of_zero_can_be_drawn(table):
    pvalues = np.r_[0, np.nan, table["p"][2:]]
    odd = pd.DataFrame({"p": pvalues, "qvalue": 7.0, 3: np.exp(12 * table["x1"])})
    scene = fit_scene(ctg.TwoGroups("p ~ s(`3`)", odd, statistic="p").fit(), 0.1, "bh")
    assert set(scene.table["qvalue_input"]) == {7}
    assert scene.table[EVIDENCE][0] == -np.log10(table["p"][2:].min())
    assert list(np.flatnonzero(np.isnan(scene.scores))) == [1]
    assert (scene.views[0].x, scene.views[0].log_x, scene.others) == ("3", True, {})


def test_the_static_figure_stands_in_only_until_a_browser_has_drawn_the_scene(fit):
    session = opened(fit)
    session.open_tab("Discoveries")
    assert len(pictures(session)) == 1
    session.go_live(True)
    scene = session.scene
    session.set_view("level", 0.037)
    assert (session.page, session.scene) == ([], scene)
    session.set_view("rule", "bh")
    np.testing.assert_array_equal(session.scene.scores <= 0.037, fit.reject(0.037, "bh"))
