import numpy as np
import pytest
from scipy import optimize

import covtwogroups as ctg
from covtwogroups._numerics.scoring import bernoulli, mixture
from covtwogroups._priors.base import Covariates
from covtwogroups._priors.monotone import MonotoneFamily
from tests.estimators.synthetic import shifted

# The reference solver of older SciPy steps out of its bounds, and says so.
pytestmark = pytest.mark.filterwarnings("ignore:Values in x were outside bounds")


def tied_case(seed, increasing):
    rng = np.random.default_rng(seed)
    position = rng.permutation(np.append(np.arange(8), rng.integers(0, 8, 32)))
    covariates = Covariates(np.ones((1, 40)), None, position.astype(float))
    return rng, position, MonotoneFamily(covariates, increasing)


def by_convex_solver(terms, position, increasing):
    order = np.diff(np.eye(8), axis=0) * (1 if increasing else -1)
    return optimize.minimize(
        lambda heights: -terms(heights[position]),
        np.full(8, 0.5),
        method="SLSQP",
        bounds=[(1e-9, 1 - 1e-9)] * 8,
        constraints=optimize.LinearConstraint(order, 0),
        options={"ftol": 1e-12, "maxiter": 500},
    ).x[position]


@pytest.mark.parametrize("increasing", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_pava_with_ties_agrees_with_a_convex_solver(seed, increasing):
    rng, position, family = tied_case(seed, increasing)
    targets = rng.beta(1 + position / 3, 2) if increasing else rng.beta(2, 1 + position / 3)

    def likelihood(prior):
        return targets @ np.log(prior) + (1 - targets) @ np.log(1 - prior)

    expected = by_convex_solver(likelihood, position, increasing)
    assert np.ptp(expected) > 0.1
    assert family.regress(targets)(family.covariates) == pytest.approx(expected, abs=1e-4)
    by_steps, _ = family.maximize(bernoulli(targets), family.constant(0.5))
    assert by_steps(family.covariates) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("increasing", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_the_likeliest_prior_given_the_signal_agrees_with_a_convex_solver(seed, increasing):
    rng, position, family = tied_case(seed, increasing)
    log_ratio = rng.normal((position - 3.5) * (0.3 if increasing else -0.3), 2)

    def likelihood(prior):
        return np.log(prior * np.exp(log_ratio) + 1 - prior).sum()

    prior, converged = family.maximize(mixture(log_ratio), family.constant(0.5))
    assert converged
    expected = by_convex_solver(likelihood, position, increasing)
    assert prior(family.covariates) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("method", ["regularized", "joint", "marginal1", "fdrreg"])
def test_a_fitted_prior_rises_shares_ties_and_mirrors_a_falling_one(method):
    table = shifted(800).round({"x": 1, "minus_x": 1})
    fit = ctg.TwoGroups("z ~ x", table, prior="increasing").fit(method)
    by_value = fit.prior.groupby(table["x"])
    assert by_value.nunique().eq(1).all()
    assert by_value.first().is_monotonic_increasing
    assert np.abs(fit.prior - table["true_prior"]).mean() < 0.08
    mirrored = ctg.TwoGroups("z ~ minus_x", table, prior="decreasing").fit(method)
    assert mirrored.prior.to_numpy() == pytest.approx(fit.prior, abs=0.01)


def test_a_prior_that_must_rise_is_flat_when_the_truth_falls():
    fit = ctg.TwoGroups("z ~ minus_x", shifted(800), prior="increasing", signal="normal").fit()
    assert fit.prior.quantile(0.99) == fit.prior.quantile(0.01)


def test_new_rows_beyond_the_data_take_the_nearest_step():
    fit = ctg.TwoGroups("z ~ x", shifted(800), prior="increasing").fit("joint")
    assert fit.predict({"x": [-50, 50]})["prior"].tolist() == [fit.prior.min(), fit.prior.max()]
