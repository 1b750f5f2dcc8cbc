"""Marginal-I: the signal from the responses alone, then the prior, profiled over the mean prior."""

from dataclasses import replace

import numpy as np
from scipy import special

from covtwogroups._estimators.conditional import best_prior, best_signal, without_null_share
from covtwogroups._estimators.problem import Estimate, Problem
from covtwogroups._numerics.search import grid_maximum

_GRID = np.unique([*np.geomspace(1e-4, 0.04, 6), *np.linspace(0.08, 1, 13)])


def fit_marginal1(problem: Problem) -> Estimate:
    priors, found = problem.priors, dict[float, Estimate]()

    def at(share: float, exact: bool) -> Estimate:
        nearest = found[min(found, key=lambda other: abs(other - share))] if found else None
        flat = priors.regress(np.full(len(problem.values), share))
        warm = nearest.signal if nearest and problem.signals.nonparametric else None
        marginal = best_signal(problem, flat, warm, exact)
        # A prior that has run off to 0 or 1 has no gradient left to come back by.
        start = priors.regress(np.full(len(problem.values), min(share, 0.9)))
        if nearest and np.abs(special.logit(problem.prior_of(nearest))).mean() < 8:
            start = nearest.prior
        estimate = best_prior(problem, marginal.signal, start)
        return replace(estimate, converged=estimate.converged and marginal.converged)

    def profile(share: float) -> float:
        found[share] = at(share, exact=False)
        return problem.loglik(found[share])

    share = grid_maximum(profile, _GRID, precision=0.005)
    best = found[share] if problem.signals.exact_dictionary else at(share, exact=True)
    return without_null_share(problem, best)
