"""What the summary, the report and the explorer say first, and that they leave no warning out."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib import import_module

import numpy as np
import pytest
from scipy import stats

import covtwogroups as ctg
from covtwogroups._estimators import METHODS
from covtwogroups._rules import RULES
from covtwogroups._widgets import markup
from tests.model.study import study
from tests.widgets.driving import opened, words

TABLE = study(1_500).assign(one=1.0, two=2.0)
UNRELIABLE = "cannot be relied on"


@pytest.fixture
def views(monkeypatch):
    """The words of the text, the notebook's table, the report and the explorer."""
    page = import_module("covtwogroups._report.page")
    monkeypatch.setattr(page, "figures", lambda *_: "")

    def views(fit, rule):
        session, summary = opened(fit), fit.summary(0.1, rule)
        session.set_view("rule", rule)
        report = page.page(fit, 0.1, rule).partition("</nav>")[2]
        shown = summary._repr_html_(), report, markup.messages(session.verdict)
        return [" ".join(summary.split()), *map(words, shown)]

    return views


@pytest.fixture(scope="module")
def shifted():
    return ctg.TwoGroups("z ~ x", TABLE.assign(z=TABLE["z"] + 1)).fit()


@pytest.mark.parametrize("rule", RULES)
def test_a_wrong_null_takes_the_guarantee_from_every_rule(shifted, views, rule):
    finding = next(finding for finding in shifted.check() if finding.serious)
    for text in views(shifted, rule):
        assert UNRELIABLE in text[:90]
        assert f"Why: {finding.evidence} What to do: {finding.remedy}" in text
        assert "Guarantee:" not in text
        assert "FDR is a" not in text  # nor "at most" or "about" in the methods paragraph


def test_a_fit_that_did_not_converge_breaks_the_lfdr_rule_alone(views, monkeypatch, tmp_path):
    solve = METHODS["regularized"]
    monkeypatch.setitem(METHODS, "regularized", lambda p: replace(solve(p), converged=False))
    with pytest.warns(ctg.FitWarning, match="did not converge"):
        ctg.TwoGroups("z ~ x", TABLE).fit().save(tmp_path / "fit.ctg")
    fit = ctg.load(tmp_path / "fit.ctg")
    for rule, stands in {"lfdr": False, "weighted": True, "bh": True}.items():
        for text in views(fit, rule):
            assert ("Guarantee:" in text, UNRELIABLE in text) == (stands, not stands)
            assert text.partition("A paragraph to adapt")[0].count("' did not converge") == 1


@pytest.mark.parametrize("rule", ["weighted", "masked", "bh"])
def test_nothing_is_called_proved_under_an_empirical_null(rule):
    fit = ctg.TwoGroups("z ~ x", TABLE, null=ctg.nulls.Empirical("mle")).fit()
    assert "No guarantee: the rule's proof needs" in fit.summary(0.1, rule)


def test_masking_gives_way_to_the_weighted_rule_on_rank_tests(views, tmp_path):
    samples = np.random.default_rng(0).normal(size=(2, len(TABLE), 5))
    table = TABLE.assign(p=stats.mannwhitneyu(*samples, axis=1, method="exact").pvalue)
    fit = ctg.TwoGroups("p ~ x", table, statistic="p").fit()
    for _ in ("new", "loaded"):
        with pytest.warns(ctg.FitWarning, match="those of rule='weighted'"):
            frame = fit.to_frame(0.1, "masked")
        assert frame["qvalue"].equals(fit.qvalue)
        assert not frame["discovery"].any()
        for text in views(fit, "masked"):
            assert text.count("those of rule='weighted'") == 1
            assert "P(p <= t) <= t" in text
            assert "by p-value masking" not in text
        fit.save(tmp_path / "fit.ctg")
        fit = ctg.load(tmp_path / "fit.ctg")


@pytest.mark.filterwarnings("ignore::covtwogroups.FitWarning")
def test_a_warning_that_was_filtered_out_is_still_shown_once_and_saved(views, tmp_path):
    model = ctg.TwoGroups("z ~ x + one", TABLE)
    model.fit()
    model.fit().save(tmp_path / "fit.ctg")
    for fit in (model.fit(), ctg.load(tmp_path / "fit.ctg")):
        for text in views(fit, "lfdr"):
            assert text.count("The term 'one' is constant") == 1
            assert "Guarantee:" in text


@pytest.mark.filterwarnings("ignore::covtwogroups.FitWarning")
def test_fits_in_threads_keep_their_own_warnings_and_leave_the_filters_alone():
    names, filters = ["one", "two"] * 2, list(warnings.filters)
    with ThreadPoolExecutor(4) as pool:
        fits = list(pool.map(lambda name: ctg.TwoGroups(f"z ~ x + {name}", TABLE).fit(), names))
    for name, fit in zip(names, fits, strict=True):
        assert fit.summary().count("is constant") == fit.summary().count(f"{name!r} is") == 1
    assert warnings.filters == filters


def test_the_overview_says_when_the_discoveries_cannot_be_relied_on(shifted):
    assert UNRELIABLE in shifted.plot().get_suptitle()
