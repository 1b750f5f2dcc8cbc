"""Marginal-I: the signal from the responses alone, then the prior, profiled over the mean prior."""

import numpy as np

from covtwogroups._estimators.conditional import (
    best_prior,
    best_signal,
    diluted,
    without_null_share,
)
from covtwogroups._estimators.problem import Estimate, Problem, mix
from covtwogroups._numerics.scoring import mixture
from covtwogroups._numerics.search import Trial, profile_maximum

# Downwards, since a small share saturates the prior, and that is a poor warm start.
_SHARES = np.concatenate([np.linspace(1, 0.1, 10), np.geomspace(0.06, 1e-4, 7)])
_SATURATED = 1e-3  # mean of prior * (1 - prior)


def fit_marginal1(problem: Problem) -> Estimate:
    priors, cells, cell_of_row = problem.priors, problem.binned.cells, problem.cell_of_row
    log_null = problem.null.log_density(cells.values, cells.errors)[cell_of_row]

    def solve(
        share: float, near: Trial[Estimate] | None, tolerance: float
    ) -> tuple[float, Estimate]:
        warm = diluted(problem, near.result.signal, near.point / share) if near else None
        flat = priors.constant(share)
        marginal = best_signal(problem, flat, warm, exact=False, tolerance=tolerance / 100)
        log_signal = marginal.signal._log_density(cells.values, cells.errors)[cell_of_row]
        start = priors.constant(min(share, 0.5))
        if near and not _saturated(problem, near.result):
            start = near.result.prior
        prior, converged = priors.maximize(mixture(log_signal - log_null), start, 0.0, tolerance)
        loglik = mix(prior(priors.covariates), log_signal, log_null)[1].sum()
        return float(loglik), Estimate(prior, marginal.signal, converged and marginal.converged)

    share, _, best = profile_maximum(solve, _SHARES, precision=0.01)
    marginal = best_signal(problem, priors.constant(share), best.signal)
    found = best_prior(problem, marginal.signal, best.prior)
    converged = marginal.converged and found.converged
    return without_null_share(problem, Estimate(found.prior, found.signal, converged))


def _saturated(problem: Problem, estimate: Estimate) -> bool:
    """A prior that has run off to 0 or 1 has no gradient left to come back by."""
    prior = problem.prior_of(estimate)
    return bool(np.mean(prior * (1 - prior)) < _SATURATED)
