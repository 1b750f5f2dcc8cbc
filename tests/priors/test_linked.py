import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from covtwogroups._numerics.links import LINKS
from covtwogroups._numerics.scoring import bernoulli, mixture
from covtwogroups._priors.base import Covariates
from covtwogroups._priors.linked import LinkedFamily

DISTRIBUTIONS = {"logit": stats.logistic, "probit": stats.norm, "cloglog": stats.gumbel_l}
REFERENCES = {
    "logit": sm.families.links.Logit,
    "probit": sm.families.links.Probit,
    "cloglog": sm.families.links.CLogLog,
}

pytestmark = pytest.mark.parametrize("name", LINKS)


def family_of(name, *columns):
    design = np.vstack([np.ones(len(columns[0])), *columns])
    return LinkedFamily(Covariates(design, None), LINKS[name])


def test_a_link_is_its_distribution_function_with_two_derivatives(name):
    at, truth = np.linspace(-6, 2.5, 40), DISTRIBUTIONS[name]
    prior, slope, bend = LINKS[name].derivatives(at)
    assert prior == pytest.approx(truth.cdf(at))
    assert slope == pytest.approx(truth.pdf(at))
    assert bend == pytest.approx((truth.pdf(at + 1e-5) - truth.pdf(at - 1e-5)) / 2e-5, abs=1e-8)
    assert LINKS[name].predictor(prior) == pytest.approx(at)


def test_no_predictor_gives_a_prior_of_exactly_0_or_1(name):
    low, high = LINKS[name](np.array([-np.inf, 1e300]))[0]
    assert 0 < low < 1e-12
    assert 1 - 1e-12 < high < 1


def test_the_regression_and_its_band_agree_with_statsmodels(name):
    rng = np.random.default_rng(0)
    family = family_of(name, *rng.standard_normal((2, 500)))
    design = family.covariates.design
    labels = rng.binomial(1, DISTRIBUTIONS[name].cdf([-1, 0.8, -0.4] @ design)).astype(float)
    reference = sm.GLM(labels, design.T, sm.families.Binomial(REFERENCES[name]())).fit()
    prior = family.regress(labels)
    assert prior.coefficients == pytest.approx(reference.params, abs=3e-4)
    information = 1 / (reference.mu * (1 - reference.mu))
    band = family.band(prior, information, family.covariates, stats.norm.isf(0.025))
    assert pytest.approx(reference.get_prediction().conf_int(), abs=3e-4) == band.T


@pytest.mark.parametrize("start", [[0, 0], [25, 25], [-25, 25], [-60, 0], [60, 0]])
def test_a_start_that_rests_on_0_or_1_comes_back(name, start):
    # Each row's label is as good as known, and the two groups hold 20% and 70% signals.
    labels = np.concatenate([np.arange(50) < 10, np.arange(50) < 35])
    family = family_of(name, np.repeat([-1.0, 1.0], 50))
    terms = mixture(np.where(labels, 8.0, -8.0))
    prior, converged = family.maximize(terms, family.from_coefficients(np.array(start, float)))
    assert converged
    assert prior(family.covariates)[[0, -1]] == pytest.approx([0.2, 0.7], abs=2e-3)


def test_separated_labels_give_finite_coefficients(name):
    x = np.linspace(-1.7, 1.7, 100)
    family = family_of(name, x)
    prior, converged = family.maximize(bernoulli(1.0 * (x > 0)), family.constant(0.5))
    assert converged
    assert prior(family.covariates) == pytest.approx(1.0 * (x > 0), abs=1e-4)


def test_running_out_of_steps_is_not_convergence(name, monkeypatch):
    monkeypatch.setattr("covtwogroups._numerics.scoring._MOST_STEPS", 1)
    x = np.linspace(-1.7, 1.7, 100)
    family = family_of(name, x)
    assert not family.maximize(bernoulli(stats.norm.cdf(3 * x)), family.constant(0.5))[1]


def test_equal_rows_get_equal_priors_to_the_last_bit(name):
    rng = np.random.default_rng(0)
    for row, coefficients in rng.standard_normal((20, 2, 7)):
        family = family_of(name, *np.repeat(row[1:, None], 103, axis=1))
        assert np.ptp(family.from_coefficients(coefficients)(family.covariates)) == 0
