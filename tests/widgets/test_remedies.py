"""A finding's button does what its words advise."""

import numpy as np
import pytest
from scipy import stats

import covtwogroups as ctg
from covtwogroups._diagnostics.findings import Finding
from covtwogroups._widgets.discoveries.remedies import worded
from tests.widgets.driving import fitted, opened, verdict_text


def press(session, label):
    (remedy,) = (m.remedy for m in session.verdict if m.remedy and m.remedy.label == label)
    session.apply(remedy)


def test_a_shifted_null_is_estimated_whatever_else_was_typed_meanwhile(table):
    shifted = table.assign(z=table["z"] + 1)
    session = fitted(shifted)
    session.choose("prior", "probit")
    press(session, "Estimate the null")
    by_hand = ctg.TwoGroups("z ~ 1", shifted, null=ctg.nulls.Empirical("mle")).fit()
    assert session.outcome.result.lfdr.equals(by_hand.lfdr)
    assert not session.outdated


def test_a_null_that_drifts_is_made_to_follow_its_covariate():
    rng = np.random.default_rng(0)
    x = rng.random(3_000)
    session = fitted({"x": x, "z": rng.normal(2 * x - 1)}, covariates=("x",))
    press(session, "Let the null vary with s(x)")
    assert session.outcome.result.results.model.given.null.varies_with == "s(x)"
    assert "objection" not in [message.kind for message in session.verdict]


def test_a_value_that_only_the_user_knows_is_asked_for_and_never_guessed():
    pvalues = np.sort(2 * stats.norm.sf(ctg.simulate(n=5_000)["z"].abs()))[:400]
    session = fitted({"p": pvalues})
    first = session.outcome
    press(session, "Give the number of tests…")
    assert (session.outcome, session.asked) == (first, "total")
    assert session.unfolded == {"model", "advanced"}
    session.choose("total", "many")
    session.fit()
    assert "must be written like 20000, not 'many'" in session.fit_messages[0].text
    session.choose("total", "5000")
    session.fit()
    padded = np.r_[pvalues, np.ones(4_600)]
    expected = np.sum(stats.false_discovery_control(padded) <= 0.1)
    assert f">{expected} discoveries" in session.headline
    assert "filtered" not in verdict_text(session)


@pytest.mark.parametrize(
    ("options", "changed", "asked"),
    [
        ({"rule": "weighted"}, {"rule": "weighted"}, None),
        ({"method": "regularized"}, {"method": "regularized"}, None),
        ({"formula": "z ~ 1"}, {"formula": "z ~ 1", "covariates": ()}, None),
        ({"statistic": "t", "df": ...}, {"statistic": "t"}, "df"),
        ({"blocks": ...}, {}, "blocks"),
    ],
)
def test_a_remedy_changes_what_it_names_and_nothing_else(table, options, changed, asked):
    session = fitted(table, formula="z ~ x2", method="joint")
    before = {**session.choices, **session.view}
    finding = Finding("any", "", "", True, options=options)
    session.apply(worded(finding, session.choices, session.view).remedy)
    after = {**session.choices, **session.view}
    assert {k: v for k, v in after.items() if v != before[k] and k != "covariate"} == changed
    assert session.asked == asked


@pytest.mark.parametrize("options", [{}, {"rule": "lfdr"}, {"total": ...}])
def test_no_button_is_offered_that_would_do_nothing(fit, options):
    session, finding = opened(fit), Finding("any", "", "", True, options=options)
    assert worded(finding, session.choices, session.view).remedy is None
