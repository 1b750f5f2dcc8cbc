"""Marginal-II: the prior by least squares on E(Y | X) = mu * prior(X), then the signal."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from covtwogroups._errors import InputError, choose
from covtwogroups._estimators.conditional import best_signal
from covtwogroups._estimators.problem import Estimate, Problem
from covtwogroups._numerics.scoring import Terms
from covtwogroups._numerics.search import grid_maximum
from covtwogroups._priors.base import Prior
from covtwogroups._typing import Floats

# Clipping changes only what mu means, and keeps one wild row from owning the sum of squares.
_LEAST_CLIP = 10.0
_GRID_POINTS = 14
_MOMENTS: dict[str, Callable[[Floats], Floats]] = {
    "mean": lambda scores: scores,
    "abs": lambda scores: np.abs(scores) - np.sqrt(2 / np.pi),
}


def fit_marginal2(problem: Problem, *, moment: str | None = None) -> Estimate:
    """Without `moment`, the one that the covariates explain better: a symmetric signal has no mean."""
    priors = problem.priors
    if priors.scalable:
        raise InputError(
            f"method='marginal2' cannot work with {priors.scalable}: its regression sees only the "
            "prior times the signal's mean. Use a link prior on a continuous covariate, or "
            "another method."
        )
    limit = max(_LEAST_CLIP, float(np.quantile(np.abs(problem.scores), 0.99)))
    scores, design = np.clip(problem.scores, -limit, limit), priors.covariates.design
    moments = _MOMENTS.values() if moment is None else [choose("moment", moment, _MOMENTS)]
    targets = max(
        (function(scores) for function in moments),
        key=lambda targets: np.sum((design[1:] @ targets) ** 2) / (targets.var() + 1e-300),
    )
    mean, prior, converged = _least_squares(problem, targets)
    estimate = best_signal(problem, prior)
    return replace(
        estimate,
        converged=converged and estimate.converged,
        covariance=_sandwich(problem, targets, mean, prior),
    )


def _least_squares(problem: Problem, targets: Floats) -> tuple[float, Prior, bool]:
    """Profile over mu, which lies between the targets' mean (a prior of 1) and their extreme."""
    priors, sign = problem.priors, np.copysign(1, targets.mean())
    smallest = max(abs(float(targets.mean())), 1e-3)
    largest = max(float(np.max(sign * targets)), 2 * smallest)
    found: dict[float, tuple[Prior, bool]] = {}

    def profile(log_shrink: float) -> float:
        mean = sign * largest * np.exp(1 - log_shrink)

        def terms(prior: Floats) -> Terms:
            residuals = targets - mean * prior
            return Terms(-residuals @ residuals / 2, mean * residuals, np.full(1, mean**2))

        if found:
            start = found[min(found, key=lambda other: abs(other - log_shrink))][0]
        else:
            start = priors.regress(np.full(len(targets), smallest / largest))
        found[log_shrink] = priors.maximize(terms, start)
        return terms(found[log_shrink][0](priors.covariates)).value

    # From large mu and small priors downwards, since a saturated prior is a poor warm start.
    grid = np.linspace(1, 1 + np.log(largest / smallest), _GRID_POINTS)
    best = grid_maximum(profile, grid, precision=1e-4)
    return float(sign * largest * np.exp(1 - best)), *found[best]


def _sandwich(problem: Problem, targets: Floats, mean: float, prior: Prior) -> Floats:
    """V^-1 E(m m') V^-1 of the paper's theorem on the least squares estimator, for the coefficients."""
    priors, design, step = problem.priors, problem.priors.covariates.design, 1e-5
    predictor = priors.coefficients(prior) @ design
    values, slope = priors.link(predictor)
    bend = (priors.link(predictor + step)[1] - priors.link(predictor - step)[1]) / (2 * step)
    residuals = targets - mean * values
    jacobian = np.vstack([mean * slope * design, values])
    bread = jacobian @ jacobian.T
    bread[:-1, :-1] -= (design * (residuals * mean * bend)) @ design.T
    bread[-1, :-1] -= design @ (residuals * slope)
    bread[:-1, -1] = bread[-1, :-1]
    influence = np.linalg.solve(bread + 1e-9 * np.eye(len(bread)), jacobian * residuals)[:-1]
    return np.asarray(influence @ influence.T)
