"""Marginal-I: the signal from the responses alone, then the prior, profiled over the mean prior.

For each mean prior m, f1 maximises sum log(m f1 + (1 - m) f0), and the prior then maximises the
full likelihood given that f1. The m with the highest full likelihood is kept.
"""

import numpy as np

from covtwogroups._components import Observations
from covtwogroups._estimators.conditional import (
    best_prior,
    best_signal,
    diluted,
    without_null_share,
)
from covtwogroups._estimators.problem import Estimate, Problem, mix
from covtwogroups._numerics.scoring import mixture
from covtwogroups._numerics.search import Trial, profile_maximum
from covtwogroups._priors.base import separates

# Downwards, since the signal then changes only by shedding its share of the null.
_SHARES = np.array([1, 0.85, 0.7, 0.55, 0.4, 0.3, 0.2, 0.1, 0.04, 0.01, 1e-3, 1e-4])


def fit_marginal1(problem: Problem) -> Estimate:
    priors, cells, cell_of_row = problem.priors, problem.binned.cells, problem.cell_of_row
    log_null = problem.null.log_density(Observations(cells.values, cells.errors))[cell_of_row]

    def solve(
        share: float, near: Trial[Estimate] | None, tolerance: float
    ) -> tuple[float, Estimate]:
        warm = diluted(problem, near.result.signal, near.point / share) if near else None
        flat = priors.constant(share)
        marginal = best_signal(problem, flat, warm, exact=False, tolerance=tolerance / 10)
        log_signal = marginal.signal._log_density(cells.values, cells.errors)[cell_of_row]
        start = priors.constant(min(share, 0.5))
        # A prior that is all but 0 or 1 lies near a maximum of its own, so it is no warm start.
        if near and not separates(problem.prior_of(near.result)):
            start = near.result.prior
        prior, converged = priors.maximize(mixture(log_signal - log_null), start, 0.0, tolerance)
        loglik = mix(prior(priors.covariates), log_signal, log_null)[1].sum()
        return float(loglik), Estimate(prior, marginal.signal, converged and marginal.converged)

    share, _, best = profile_maximum(solve, _SHARES, precision=0.02)
    marginal = best_signal(problem, priors.constant(share), best.signal)
    found = best_prior(problem, marginal.signal, best.prior)
    converged = marginal.converged and found.converged
    return without_null_share(problem, Estimate(found.prior, found.signal, converged))
