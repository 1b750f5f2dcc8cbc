"""Marginal-II: the prior by least squares on E(Y | X) = mu * prior(X), then the signal."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.optimize import brentq

from covtwogroups._errors import InputError, choose
from covtwogroups._estimators.conditional import best_signal, diluted
from covtwogroups._estimators.problem import Estimate, Problem
from covtwogroups._numerics.scoring import squares, weighted_gram
from covtwogroups._numerics.search import Trial, profile_maximum
from covtwogroups._priors.base import Prior
from covtwogroups._typing import Floats

# Clipping changes only what mu means, and keeps one wild row from owning the sum of squares.
_LEAST_CLIP = 10.0
_GRID_POINTS = 10
# Log units by which the responses alone must rule a mean prior out. That is 4.5 standard errors, so
# a regression that can tell mu from the prior's scale is left alone.
_RULED_OUT = 10.0
_MOMENTS: dict[str, Callable[[Floats], Floats]] = {
    "mean": lambda scores: scores,
    "abs": lambda scores: np.abs(scores) - np.sqrt(2 / np.pi),
}


def fit_marginal2(problem: Problem, *, moment: str | None = None) -> Estimate:
    """A symmetric signal has no mean, so the default `moment` is the better explained one."""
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
    covariance: Floats | None = _sandwich(problem, targets, mean, prior)
    if least := _least_share_above(problem, float(prior(priors.covariates).mean())):
        # A flat sum of squares can favour a huge mu and a prior so small that no signal makes up
        # for it. The paper's theorem bounds mu too, and gives no standard errors on the bound.
        _, prior, converged = _least_squares(problem, targets, least)
        covariance = None
    estimate = best_signal(problem, prior)
    return replace(estimate, converged=converged and estimate.converged, covariance=covariance)


def _least_share_above(problem: Problem, share: float) -> float | None:
    """The least mean prior that the responses allow, if they do not allow this one."""
    full = best_signal(problem, problem.priors.constant(1.0), exact=False)
    floor = problem.loglik(full) - _RULED_OUT

    @cache
    def margin(trial: float) -> float:
        prior, warm = problem.priors.constant(trial), diluted(problem, full.signal, 1 / trial)
        return problem.loglik(best_signal(problem, prior, warm, exact=False)) - floor

    return None if margin(share) >= 0 else float(brentq(margin, share, 1.0, rtol=0.01))


def _least_squares(
    problem: Problem, targets: Floats, least_share: float = 1e-9
) -> tuple[float, Prior, bool]:
    """Profile over mu, which lies between the targets' mean (a prior of 1) and their extreme."""
    priors, sign = problem.priors, np.copysign(1, targets.mean())
    smallest = max(abs(float(targets.mean())), 1e-3)
    largest = min(max(float(np.max(sign * targets)), 2 * smallest), smallest / least_share)

    def mean_at(log_shrink: float) -> float:
        return float(sign * largest * np.exp(1 - log_shrink))

    def solve(
        log_shrink: float, near: Trial[tuple[Prior, bool]] | None, tolerance: float
    ) -> tuple[float, tuple[Prior, bool]]:
        terms = squares(targets, mean_at(log_shrink))
        start = near.result[0] if near else priors.constant(smallest / largest)
        prior, converged = priors.maximize(terms, start, 0.0, tolerance)
        return terms(prior(priors.covariates)).value, (prior, converged)

    # From large mu and small priors downwards, since a saturated prior is a poor warm start.
    grid = np.linspace(1, 1 + np.log(largest / smallest), _GRID_POINTS)
    best = profile_maximum(solve, grid, precision=4e-3)
    return mean_at(best.point), *best.result


def _sandwich(problem: Problem, targets: Floats, mean: float, prior: Prior) -> Floats:
    """V^-1 E(m m') V^-1 of the paper's theorem on least squares, for the coefficients.

    V is the exact Hessian in the coefficients and mu. The sandwiches of statsmodels are for GLMs,
    which have no place for mu.
    """
    priors, design = problem.priors, problem.priors.covariates.design
    values, slope, bend = priors.link.derivatives(priors.coefficients(prior) @ design)
    residuals = targets - mean * values
    jacobian = np.vstack([mean * slope * design, values])
    bread = jacobian @ jacobian.T
    bread[:-1, :-1] -= weighted_gram(design, residuals * mean * bend)
    bread[-1, :-1] -= design @ (residuals * slope)
    bread[:-1, -1] = bread[-1, :-1]
    influence = np.linalg.solve(bread + 1e-9 * np.eye(len(bread)), jacobian * residuals)[:-1]
    return np.asarray(influence @ influence.T)
