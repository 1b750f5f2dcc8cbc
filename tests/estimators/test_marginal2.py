import numpy as np
import pytest
from scipy import optimize, special, stats
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import covtwogroups as ctg
from tests.estimators.synthetic import SPLINES, best_atom_gain, shifted, true_loglik

STEEP = {"intercept": -0.5, "slope": 3.0}
CURVES = {"logit": special.expit, "probit": stats.norm.cdf, "cloglog": stats.gumbel_l.cdf}


@pytest.mark.parametrize("link", CURVES)
@pytest.mark.parametrize("moment", ["mean", "abs"])
def test_estimates_and_errors_are_those_of_the_papers_theorem(link, moment):
    table = shifted(**STEEP)
    z, x = table["z"].to_numpy(), table["x"].to_numpy()
    targets = z if moment == "mean" else np.abs(z) - stats.halfnorm.mean()

    def residuals(theta):
        return targets - theta[2] * CURVES[link](theta[0] + theta[1] * x)

    theta = optimize.least_squares(residuals, [0, 2, 3], xtol=1e-12, ftol=1e-12).x
    bread = np.linalg.inv(approx_hess(theta, lambda at: np.sum(residuals(at) ** 2)))
    slopes = approx_fprime(theta, lambda at: residuals(at) ** 2, centered=True)
    errors = np.sqrt(np.diag(bread @ slopes.T @ slopes @ bread))[:2]

    found = ctg.TwoGroups("z ~ x", table, prior=link).fit("marginal2", moment=moment).intervals()
    assert np.abs((found["estimate"] - theta[:2]) / errors).max() < 0.05
    assert found["se"].to_numpy() == pytest.approx(errors, rel=0.02)


def test_95_percent_intervals_cover_92_to_98_percent_of_the_time():
    # Over 400 data sets these limits are 2.7 standard errors from 95%.
    truth, covered = list(STEEP.values()), []
    for seed in range(400):
        model = ctg.TwoGroups("z ~ x", shifted(1_500, seed, **STEEP, spread=0.0))
        found = model.fit("marginal2").intervals(0.95)
        covered.append(found["low"].lt(truth) & found["high"].gt(truth))
    assert np.mean(covered, axis=0) == pytest.approx([0.95, 0.95], abs=0.03)


def test_the_signal_is_the_likeliest_given_the_prior():
    table = shifted()
    fit = ctg.TwoGroups("z ~ x", table).fit("marginal2")
    assert best_atom_gain(table["z"], fit.prior, fit.signal) < 1e-3


@pytest.mark.parametrize(("signal", "moment"), [("iv", "abs"), ("iii", "mean")])
def test_a_symmetric_signal_is_regressed_on_size_and_a_one_sided_one_on_the_mean(signal, moment):
    model = ctg.TwoGroups(SPLINES, ctg.simulate("A", signal))
    assert model.fit("marginal2").prior.equals(model.fit("marginal2", moment=moment).prior)


def test_a_negative_shift_gives_the_same_prior_as_a_positive_one():
    table = shifted(**STEEP)
    up, down = (ctg.TwoGroups.from_arrays(s * table["z"], table["x"]) for s in (1, -1))
    assert down.fit("marginal2").prior.to_numpy() == pytest.approx(up.fit("marginal2").prior)


def test_a_flat_sum_of_squares_cannot_choose_a_prior_that_the_responses_rule_out(monkeypatch):
    table = ctg.simulate("B", "i", seed=4)
    model = ctg.TwoGroups(SPLINES, table)
    bounded = model.fit("marginal2")
    assert bounded.loglik > true_loglik(table) - 15
    assert np.isfinite(bounded.intervals()).all(axis=None)
    monkeypatch.setattr("covtwogroups._estimators.marginal2._RULED_OUT", 1e9)
    assert model.fit("marginal2").loglik < true_loglik(table) - 100
