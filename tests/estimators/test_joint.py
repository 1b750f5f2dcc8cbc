from dataclasses import replace
from itertools import islice, product

import numpy as np
import pytest
from scipy import optimize, special, stats

import covtwogroups as ctg
from covtwogroups._estimators.em import run_em
from covtwogroups._estimators.joint import fit_joint
from covtwogroups._estimators.problem import Estimate
from covtwogroups._numerics.newton import Objective, ascend
from tests.estimators.reference import plain_em
from tests.estimators.synthetic import (
    SPLINES,
    best_atom_gain,
    loglik,
    problem_of,
    shifted,
    true_loglik,
)

SETTINGS = list(product("ABCD", ["i", "ii", "iii", "iv"]))
STARTS = ["marginal1", "marginal2", "fdrreg"]


def flat_start(problem):
    return Estimate(problem.priors.constant(0.3), problem.binned.dictionary, converged=False)


@pytest.mark.parametrize(("prior", "signal"), SETTINGS)
def test_the_fit_is_at_least_as_likely_as_the_truth(prior, signal):
    table = ctg.simulate(prior, signal)
    fit = ctg.TwoGroups(SPLINES, table).fit("joint")
    assert fit.converged
    assert fit.loglik == pytest.approx(loglik(table["z"], fit.prior, fit.signal.pdf(table["z"])))
    assert fit.loglik >= true_loglik(table)


@pytest.mark.parametrize(("prior", "signal"), [("A", "i"), ("B", "iv"), ("C", "iv"), ("D", "ii")])
def test_the_fast_path_is_at_least_as_likely_as_a_long_run_of_plain_em(prior, signal):
    problem = problem_of("z ~ x1 + x2", ctg.simulate(prior, signal, n=400, seed=1))
    start, z = flat_start(problem), problem.values[:, None]
    run = plain_em(
        problem.priors.covariates.design.T,
        stats.norm.pdf(z, start.signal.atoms),
        stats.norm.pdf(z[:, 0]),
        start.prior.coefficients,
        start.signal.weights,
    )
    slow = np.array(list(islice(run, 400)))
    assert slow[0] == pytest.approx(problem.loglik(start))
    assert np.diff(slow).min() > -1e-9
    assert slow[-1] <= problem.loglik(fit_joint(problem, start=start)) < slow[-1] + 1


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
@pytest.mark.parametrize(("prior", "signal"), [("A", "iii"), ("D", "iv")])
def test_the_likelihood_never_falls_during_newton_steps(prior, signal, link):
    problem = problem_of("z ~ x1 + x2", ctg.simulate(prior, signal, n=1_000), prior=link)
    binned, start = problem.binned, flat_start(problem)
    objective = Objective(binned.blocks, binned.kernel, binned.link)
    atoms = stats.norm.pdf(problem.values[:, None], binned.dictionary.atoms)
    logliks = [
        loglik(
            problem.values,
            binned.link(point.coefficients @ problem.priors.covariates.design)[0],
            atoms @ point.weights,
        )
        for point in ascend(objective, objective.at(start.prior.coefficients, start.signal.weights))
    ]
    assert len(logliks) > 5
    assert np.diff(logliks).min() > 0


@pytest.mark.parametrize(
    ("response", "options"),
    [
        ("z", {"prior": "increasing"}),
        ("p", {"statistic": "p"}),
        ("estimate", {"se": "se", "signal": "normal"}),
    ],
)
def test_the_likelihood_never_falls_during_em(response, options, monkeypatch):
    problem = problem_of(f"{response} ~ x", shifted(400), **options)
    logliks = []
    for cycles in range(6):
        monkeypatch.setattr("covtwogroups._estimators.em._MOST_CYCLES", cycles)
        found = run_em(problem, flat_start(problem))
        logliks.append(problem.loglik(found))
        assert not found.converged or cycles > 2
    assert np.diff(logliks).min() >= 0
    assert logliks[-1] > logliks[0] + 20


@pytest.mark.parametrize("place", [0.0, 0.3, 0.5, 1.0])
@pytest.mark.parametrize(("response", "options"), [("z", {}), ("p", {"statistic": "p"})])
def test_a_start_with_one_atom_reaches_the_cold_optimum(response, options, place):
    problem = problem_of(f"{response} ~ x", shifted(), **options)
    start = flat_start(problem)
    atom = start.signal.atoms[[round(place * (len(start.signal.atoms) - 1))]]
    lopsided = replace(start, signal=replace(start.signal, atoms=atom, weights=np.ones(1)))
    found = fit_joint(problem, start=lopsided)
    assert found.converged
    assert problem.loglik(found) == pytest.approx(problem.loglik(fit_joint(problem)), abs=0.02)


@pytest.fixture(scope="module")
def saddle():
    table = ctg.simulate("A", "iv", n=4_000)
    return table, ctg.TwoGroups(SPLINES, table)


@pytest.mark.parametrize("start", [*STARTS, "best"])
def test_each_start_leads_to_the_same_maximum_where_there_is_one(saddle, start):
    _, model = saddle
    fit, cold = model.fit("joint", start=start), model.fit("joint")
    assert fit.loglik == pytest.approx(cold.loglik, abs=0.01)
    assert np.abs(fit.lfdr - cold.lfdr).mean() < 0.005


def test_the_best_start_is_the_likeliest_of_the_three():
    # With this steep prior the starts lead to different maxima.
    model = ctg.TwoGroups(SPLINES, ctg.simulate("D", "i", seed=44))
    starts = sorted((model.fit(name) for name in STARTS), key=lambda fit: fit.loglik)
    ends = [model.fit("joint", start=start) for start in starts]
    assert all(end.loglik > start.loglik for start, end in zip(starts, ends, strict=True))
    assert ends[0].loglik != pytest.approx(ends[-1].loglik, abs=0.5)
    assert model.fit("joint", start="best").lfdr.equals(ends[-1].lfdr)


def test_no_atom_could_improve_the_fit(saddle):
    table, model = saddle
    fit, other = model.fit("joint"), model.fit("fdrreg")
    assert best_atom_gain(table["z"], fit.prior, fit.signal) < 0.003
    assert best_atom_gain(table["z"], other.prior, other.signal) > 0.03


@pytest.mark.parametrize(
    ("link", "curve"),
    [("logit", special.expit), ("probit", stats.norm.cdf), ("cloglog", stats.gumbel_l.cdf)],
)
@pytest.mark.parametrize("se", [None, "se"])
def test_a_normal_signal_matches_a_general_optimiser(link, curve, se):
    table = shifted()
    y, error = (table["estimate"], table["se"]) if se else (table["z"], 0.0)
    y, x, error = map(np.asarray, (y, table["x"], error))
    null = stats.norm.pdf(y, 0, error if se else 1)

    def loss(theta):
        prior = curve(theta[0] + theta[1] * x)
        signal = stats.norm.pdf(y, theta[2], np.hypot(theta[3], error))
        return -np.log(prior * signal + (1 - prior) * null).sum()

    best = optimize.minimize(loss, [-1, 1, 3, 1])
    formula = "estimate ~ x" if se else "z ~ x"
    fit = ctg.TwoGroups(formula, table, prior=link, signal="normal", se=se).fit()
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-4)
    assert [*fit.params, fit.signal.mean, fit.signal.sd] == pytest.approx(best.x, abs=2e-3)


def test_a_normal_signal_is_found_however_rare():
    generator = np.random.default_rng(3)
    z = generator.normal(size=100_000)
    z[:12] = generator.normal(6, 1, 12)
    fit = ctg.TwoGroups.from_arrays(z, signal="normal").fit()
    truth = np.log(1.2e-4 * stats.norm.pdf(z, 6) + (1 - 1.2e-4) * stats.norm.pdf(z)).sum()
    assert fit.loglik > truth
    assert fit.signal.mean == pytest.approx(6, abs=1)
