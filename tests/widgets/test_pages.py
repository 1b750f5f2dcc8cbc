import io
import re
import sys
from functools import partial

import numpy as np
import pytest
from PIL import Image
from scipy import stats

import covtwogroups as ctg
from covtwogroups._estimators import METHODS
from covtwogroups._widgets.pictures import Picture
from tests.widgets.driving import (
    fitted,
    opened,
    page_text,
    pictures,
    table_rows,
    verdict_text,
    words,
)


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png.content)))


def test_the_slider_moves_the_count_the_plots_and_the_table_together_without_a_refit(
    table, fit, monkeypatch
):
    session = opened(fit)
    session.open_tab("Discoveries")
    before, states = (session.headline, *session.page), set()
    for method in METHODS:
        monkeypatch.setitem(METHODS, method, None)
    session.changed = lambda: states.add((session.headline, *session.page))
    session.set_view("level", 0.03)

    (after,) = states - {before}
    assert [old != new for old, new in zip(before, after, strict=True)] == [True] * 3
    found = fit.lfdr[fit.reject(0.03)].sort_values()
    assert words(session.headline).startswith(f"{len(found)} discoveries at level 0.03")
    assert f"finds {np.sum(stats.false_discovery_control(table['p']) <= 0.03)}." in session.headline
    first, *_, last = table_rows(session)
    assert first[:3] == ["1", str(found.index[0]), table["gene"][found.index[0]]]
    assert last[:2] == [str(len(found)), str(found.index[-1])]


@pytest.mark.parametrize("panel", [ctg.plots.decisions, ctg.plots.discoveries])
def test_a_picture_keeps_no_trace_of_earlier_levels(fit, panel):
    picture = Picture()
    first, wider, back = (picture.again(partial(panel, fit, level=q)) for q in (0.05, 0.3, 0.05))
    assert back == first
    # Against matplotlib's own drawing of the same figure. They differ where a line meets a spine.
    picture.again(partial(panel, fit, level=0.3))
    whole = io.BytesIO()
    picture._figure.savefig(whole, format="png", dpi="figure")
    assert np.mean(np.asarray(Image.open(whole))[..., :3] != pixels(wider)) < 1e-3
    assert np.mean(pixels(first) != pixels(wider)) > 5e-3


@pytest.mark.parametrize(
    ("choices", "figures", "checks"),
    [({"covariates": ("x1", "group")}, 8, 3), ({"response": "p"}, 4, 2)],
)
def test_every_tab_holds_the_figures_that_suit_the_fit(
    table, monkeypatch, choices, figures, checks
):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)  # so that any use of it fails
    session = fitted(table, **choices)
    for tab, count in {
        "Discoveries": 1,
        "Figures": figures,
        "Checks": checks,
        "Summary": 0,
    }.items():
        session.open_tab(tab)
        assert len(pictures(session)) == count, page_text(session)
        assert all(re.fullmatch(r".+\? .+ against .+", png.alt) for png in pictures(session))
        assert "Error:" not in page_text(session)


def test_the_comparison_has_the_counts_of_the_api_and_says_why_a_method_cannot_run(
    table, monkeypatch
):
    def refuse(problem):
        raise ctg.InputError("Not for this table.")

    for slow in ("marginal1", "marginal2"):
        monkeypatch.setitem(METHODS, slow, refuse)
    session, model = fitted(table, formula="z ~ x2"), ctg.TwoGroups("z ~ x2", table)
    session.open_tab("Compare")
    session.set_view("level", 0.05)
    rows = {name: cells for name, *cells in table_rows(session)}
    mine, joint = model.fit().reject(0.05), model.fit("joint").reject(0.05)
    assert rows["joint, lfdr rule"][:2] == [str(joint.sum()), str((joint & mine).sum())]
    assert rows["masked rule"][0] == str(model.fit().reject(0.05, "masked").sum())
    assert rows["marginal1, lfdr rule"] == ["Not for this table."]


def test_a_serious_finding_stands_beside_the_count(table):
    session = fitted(table.assign(z=table["z"] + 1))
    serious = [finding for finding in session.outcome.result.check() if finding.serious]
    assert serious[0].evidence in verdict_text(session)


def test_pure_noise_and_unusable_rows_are_said_plainly():
    session = fitted({"z": [np.nan, *stats.norm.ppf(np.arange(1, 300) / 300)]})
    session.open_tab("Discoveries")
    assert "0 discoveries at level 0.1, among 299 usable rows (1 set aside)" in words(
        session.headline
    )
    assert page_text(session) == "No row is a discovery at this level."


def test_text_from_the_table_is_shown_and_not_taken_as_html(table):
    session = fitted(table.assign(gene="<i>" + table["gene"]).rename(columns={"gene": "<u>"}))
    session.open_tab("Discoveries")
    assert "<i>gene" in page_text(session)
    assert "<u>" in page_text(session)


def test_the_rule_follows_the_statistic_unless_the_user_chose_it(table):
    session = fitted(table)
    session.set_view("rule", "masked")
    session.fit()
    assert session.view["rule"] == "masked"
    session.set_view("rule", "lfdr")
    session.choose("response", "p")
    session.fit()
    assert session.view["rule"] == "weighted"
