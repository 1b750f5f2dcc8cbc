import numpy as np
import pytest
from scipy import optimize, special, stats

import covtwogroups as ctg
from covtwogroups._estimators.conditional import best_prior, best_signal, diluted
from tests.estimators.synthetic import SPLINES, best_atom_gain, loglik, problem_of, shifted


def cold_profile(problem, shares):
    priors = problem.priors
    signals = (best_signal(problem, priors.constant(share)).signal for share in shares)
    return [problem.loglik(best_prior(problem, f, priors.constant(0.3))) for f in signals]


@pytest.mark.parametrize(("prior", "signal", "seed"), [("A", "i", 0), ("D", "ii", 29)])
def test_no_share_solved_from_cold_does_better(prior, signal, seed):
    table = ctg.simulate(prior, signal, seed=seed)
    best = max(cold_profile(problem_of(SPLINES, table), np.linspace(0.05, 0.95, 19)))
    assert best - 0.05 < ctg.TwoGroups(SPLINES, table).fit("marginal1").loglik < best + 1


@pytest.mark.parametrize(("intercept", "slope"), [(-6.5, 1.0), (3.0, 1.5)])
def test_the_profile_reaches_rare_signals_and_common_ones(intercept, slope):
    table = shifted(10_000, intercept=intercept, slope=slope, shift=5.0)
    fit = ctg.TwoGroups("z ~ x", table, signal="normal").fit("marginal1")
    truth = loglik(table["z"], table["true_prior"], stats.norm.pdf(table["z"], 5, np.hypot(1, 0.7)))
    assert fit.loglik > truth
    signals = table["is_signal"].sum()
    assert fit.prior.sum() == pytest.approx(signals, abs=2 * signals**0.5)


def test_the_signal_is_the_likeliest_for_the_responses_alone():
    problem = problem_of("z ~ x", shifted())
    found = best_signal(problem, problem.priors.constant(0.3))
    assert best_atom_gain(problem.values, 0.3, found.signal) < 1e-3


def test_the_prior_is_the_likeliest_given_the_signal():
    table = shifted()
    fit = ctg.TwoGroups("z ~ x", table).fit("marginal1")
    z, x = table["z"].to_numpy(), table["x"].to_numpy()
    signal = fit.signal.pdf(z)
    best = optimize.minimize(lambda b: -loglik(z, special.expit(b[0] + b[1] * x), signal), [0, 0])
    assert fit.params.to_numpy() == pytest.approx(best.x, abs=1e-3)


def test_a_category_whose_prior_saturates_early_in_the_profile_comes_back():
    model = ctg.TwoGroups("z ~ C(group)", shifted(), signal="normal")
    assert model.fit("marginal1").loglik == pytest.approx(model.fit("joint").loglik, abs=0.5)


def test_diluting_the_signal_and_raising_the_prior_leaves_the_density_alone():
    problem = problem_of("z ~ 1", shifted())
    signal, z = best_signal(problem, problem.priors.constant(0.3)).signal, problem.values
    weaker = diluted(problem, signal, 0.5)
    assert loglik(z, 0.6, weaker.pdf(z)) == pytest.approx(loglik(z, 0.3, signal.pdf(z)))
    assert diluted(problem, weaker, 2.0).pdf(z) == pytest.approx(signal.pdf(z))
