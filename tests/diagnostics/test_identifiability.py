import numpy as np
import pandas as pd
import pytest
from scipy import special

import covtwogroups as ctg
from covtwogroups._simulation import draw
from tests.estimators.synthetic import loglik, shifted

UNIDENTIFIED = {
    "a constant prior": ("1", "logit"),
    "a monotone prior": ("x", "increasing"),
    "only discrete covariates": ("C(group)", "logit"),
}
RESPONSES = {"z": {}, "p": {"statistic": "p"}}


def steep(seed):
    """The paper's well-identified example: 40% of its signals have no effect at all."""
    rng = np.random.default_rng(seed)
    x1, x2 = rng.random((2, 10_000))
    truth = draw(special.expit(20 * (x1 - 0.75)), [(0.4, 0, 1), (0.6, 1, 1)], rng)
    return pd.DataFrame({"x1": x1, "x2": x2, **truth})


def relative_ranges(tables):
    """Each data set's range of mean priors, as multiples of its true mean prior."""
    fits = (ctg.TwoGroups("z ~ x1 + x2", table).fit("joint") for table in tables)
    ranges = np.array([fit.identifiability().mean_prior for fit in fits])
    return ranges / np.array([[table["true_prior"].mean()] for table in tables])


def test_the_path_is_wide_for_the_papers_nearly_unidentifiable_example():
    low, high = relative_ranges([ctg.simulate("B", "iv", seed=seed) for seed in range(5)]).T
    # The paper finds 2/3 to 2 in one data set, on a path that stops at 2.
    assert 0.55 < np.median(low) < 0.85
    assert 1.7 < np.median(high) < 2.7


def test_the_path_is_narrow_for_the_papers_well_identified_example():
    low, high = relative_ranges([steep(seed) for seed in range(5)]).T
    assert np.median(high / low) < 1.35
    assert all(low < 1)
    assert all(high > 1)


@pytest.fixture(scope="module")
def gentle():
    table = ctg.simulate("B", "iv", n=4_000)
    return table, ctg.TwoGroups("z ~ x1 + x2", table).fit("joint")


def test_the_path_passes_through_the_fit_and_never_above_the_maximum(gentle):
    _, fit = gentle
    path = fit.identifiability(0.2).path.set_index("scale")
    assert path.loc[1.0, "mean_prior"] == pytest.approx(fit.prior.mean())
    assert path.loc[1.0, "loglik"] == pytest.approx(fit.loglik, abs=0.01)
    assert path.loc[1.0, "discoveries"] == pytest.approx(fit.reject(0.2).sum(), abs=2)
    assert path["loglik"].max() < fit.loglik + 0.01
    scaled = [np.minimum(scale * fit.prior, 1).mean() for scale in path.index]
    assert path["mean_prior"].to_numpy() == pytest.approx(scaled, abs=1e-3)


def test_the_path_is_at_least_as_likely_as_the_truth_at_the_true_mean_prior(gentle):
    table, fit = gentle
    path = fit.identifiability().path
    there = np.interp(table["true_prior"].mean(), path["mean_prior"], path["loglik"])
    assert there > loglik(table["z"], table["true_prior"], table["true_signal_pdf"])


def test_the_report_spans_the_points_within_its_stated_distance_of_the_best(gentle):
    found = gentle[1].identifiability()
    near = found.path[found.path["loglik"] > found.path["loglik"].max() - 3.32]
    assert found.mean_prior == (near["mean_prior"].min(), near["mean_prior"].max())
    assert found.discoveries == (near["discoveries"].min(), near["discoveries"].max())
    assert found.path["loglik"].iloc[0] < near["loglik"].min() - 5
    assert found.reason is None
    assert f"from {found.discoveries[0]:,} to {found.discoveries[1]:,} discoveries" in repr(found)


@pytest.mark.parametrize("method", [None, "joint"])
@pytest.mark.parametrize("response", RESPONSES)
@pytest.mark.parametrize("reason", UNIDENTIFIED)
def test_an_unidentifiable_model_says_so(reason, response, method):
    terms, prior = UNIDENTIFIED[reason]
    model = ctg.TwoGroups(f"{response} ~ {terms}", shifted(600), prior=prior, **RESPONSES[response])
    fit = model.fit(method)
    summary = " ".join(fit.summary(rule="lfdr").split())
    assert reason in summary
    assert "not identifiable" in summary
    assert fit.identifiability().reason == reason


@pytest.mark.parametrize("response", RESPONSES)
@pytest.mark.parametrize("reason", UNIDENTIFIED)
def test_by_default_an_unidentifiable_model_takes_the_smallest_prior(reason, response):
    # Null rows would do as signals too. The least prior counts the shifted rows alone.
    table, (terms, prior) = shifted(3_000, intercept=-2.0, shift=4.0), UNIDENTIFIED[reason]
    fit = ctg.TwoGroups(f"{response} ~ {terms}", table, prior=prior, **RESPONSES[response]).fit()
    assert fit.prior.mean() == pytest.approx(table["is_signal"].mean(), abs=0.02)
    low, high = fit.identifiability().mean_prior
    assert fit.prior.mean() < (low + high) / 2


@pytest.mark.parametrize("method", ["joint", "marginal1"])
@pytest.mark.parametrize("reason", UNIDENTIFIED)
def test_of_equally_likely_maxima_the_one_with_no_null_in_its_signal_is_returned(reason, method):
    terms, prior = UNIDENTIFIED[reason]
    table = shifted(1_000, intercept=-3.0, shift=4.0)
    fit = ctg.TwoGroups(f"z ~ {terms}", table, prior=prior).fit(method)
    assert 0 not in fit.signal.atoms


def test_a_constant_prior_leaves_the_path_flat_all_the_way_to_1():
    found = ctg.TwoGroups("z ~ 1", shifted()).fit().identifiability()
    assert found.mean_prior[1] > 0.99
    assert found.discoveries[1] == 1_500
    assert np.diff(found.path["loglik"]).min() > -0.01


def test_a_normal_signal_identifies_even_a_constant_prior():
    table = shifted()
    fit = ctg.TwoGroups("z ~ 1", table, signal="normal").fit()
    found = fit.identifiability()
    assert found.reason is None
    assert "not identifiable" not in " ".join(fit.summary().split())
    assert found.mean_prior[0] < table["true_prior"].mean() < found.mean_prior[1]
    assert found.mean_prior[1] < 1.5 * found.mean_prior[0]


def test_a_refit_that_stops_short_is_reported(monkeypatch):
    fit = ctg.TwoGroups("z ~ x1", ctg.simulate("B", n=1_000)).fit()
    monkeypatch.setattr("covtwogroups._numerics.newton._MOST_STEPS", 1)
    with pytest.warns(ctg.FitWarning, match="along the prior's scale did not converge"):
        fit.identifiability()
