"""The joint fit of a normal signal, on a cluster.

In memory it is EM, which keeps a weight for every row. Here each pass returns only the likelihood
and its scores. They are taken row by row, since the signal may be narrower than a cell.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from covtwogroups._distributed import tasks
from covtwogroups._distributed.blocks import ClusterBinned, Layout
from covtwogroups._distributed.rows import Rows
from covtwogroups._estimators.problem import Estimate, mix
from covtwogroups._numerics.newton import Objective, maximize
from covtwogroups._numerics.threads import gram
from covtwogroups._priors.linked import LinkedPrior
from covtwogroups._signals.normal import LEAST_SD, NormalSignal
from covtwogroups._typing import Floats

_ROUGH, _TOLERANCE = 1e-2, 1e-5  # log units that one more step may still promise
_MOST_ROUNDS, _STEPS_IN_ROUND = 20, 15  # each round measures the information afresh


class _Scores(NamedTuple):
    """In the parameters: the coefficients, the signal's mean and its variance."""

    loglik: float
    total: Floats
    information: Floats


def fit_normal(binned: ClusterBinned) -> Estimate:
    found = []
    for signal in binned.signals.starts(binned.cells):
        assert isinstance(signal, NormalSignal)
        kernel = binned.kernel_of(signal, binned.cells)
        objective = Objective(binned.screening, kernel, binned.link, hold="signal")
        # The ridge keeps the prior off 0 and 1, where a poor start would leave it no gradient.
        objective = replace(objective, ridge=binned.groups.initial_ridge())
        start = maximize(objective, binned.constant(0.3), signal.weights, _ROUGH)
        found.append(_climb(binned, signal, start.coefficients))
    return max(found, key=lambda climbed: climbed[0])[1]


def _climb(
    binned: ClusterBinned, signal: NormalSignal, coefficients: Floats
) -> tuple[float, Estimate]:
    """L-BFGS, in coordinates that the information makes round."""
    least = 0.0 if binned.cells.errors is not None else LEAST_SD * binned.signals.null.null.sd

    def estimate_at(parameters: Floats) -> Estimate:
        sd = float(np.sqrt(max(parameters[-1], least**2)))
        moved = replace(signal, atoms=parameters[-2:-1].copy(), sd=sd)
        return Estimate(LinkedPrior(binned.link.name, parameters[:-2]), moved, converged=False)

    def scores_at(parameters: Floats) -> _Scores:
        shared = {"layout": binned.layout, "estimate": estimate_at(parameters)}
        lazy = tasks.merged(_merged, tasks.each(_scores, binned.parts, **shared))
        scores: _Scores = tasks.compute("Fitting", lazy)
        return scores

    def loss(step: Floats, origin: Floats, basis: Floats, level: float) -> tuple[float, Floats]:
        scores = scores_at(origin + basis @ step)
        return level - scores.loglik, -scores.total @ basis

    parameters = np.append(coefficients, [signal.mean, signal.sd**2])
    for _ in range(_MOST_ROUNDS):
        scores = scores_at(parameters)
        basis = _whitening(scores.information)
        lowest = (least**2 - parameters[-1]) / basis[-1, -1]
        found = optimize.minimize(
            loss,
            np.zeros(len(parameters)),
            (parameters, basis, scores.loglik),
            jac=True,
            method="L-BFGS-B",
            bounds=[(None, None)] * (len(parameters) - 1) + [(min(lowest, 0.0), None)],
            options={"maxiter": _STEPS_IN_ROUND, "gtol": _TOLERANCE**0.5 / 10, "ftol": 0},
        )
        parameters = parameters + basis @ found.x
        if converged := bool(-found.fun < _TOLERANCE):
            break
    return scores.loglik - found.fun, replace(estimate_at(parameters), converged=converged)


def _whitening(information: Floats) -> Floats:
    """It is upper triangular, so the bound on the variance bounds the last coordinate alone."""
    steadying = 1e-9 * np.diag(information) + 1e-300
    steadying[:-2] += 1  # a prior near 0 or 1 has almost no information
    return np.asarray(np.linalg.inv(np.linalg.cholesky(information + np.diag(steadying))).T)


def _scores(rows: Rows, layout: Layout, estimate: Estimate) -> _Scores:
    signal, size = estimate.signal, len(layout.design.transform) + 2
    assert isinstance(signal, NormalSignal)
    found = [_Scores(0.0, np.zeros(size), np.zeros((size, size)))]
    for problem in map(layout.problem, layout.batches(rows)):
        design, values, errors = problem.priors.covariates.design, problem.values, problem.errors
        coefficients = problem.priors.coefficients(estimate.prior)
        prior, slope, _ = layout.link.derivatives(coefficients @ design)
        lfdr, log_density = mix(prior, signal._log_density(values, errors), problem.log_null)
        by_prior = slope * ((1 - lfdr) / prior - lfdr / (1 - prior))
        scores = np.vstack([design * by_prior, (1 - lfdr) * signal._scores(values, errors)])
        found.append(_Scores(log_density.sum(), scores.sum(axis=1), gram(scores, scores)))
    return _merged(found)


def _merged(parts: list[_Scores]) -> _Scores:
    return _Scores._make(map(sum, zip(*parts, strict=True)))
