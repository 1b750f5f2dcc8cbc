"""Maximise the likelihood over one half of the model, with the other half held."""

from dataclasses import replace

import numpy as np

from covtwogroups._estimators.em_by_sums import climb
from covtwogroups._estimators.partitioned import AnyProblem
from covtwogroups._estimators.problem import Estimate, Problem
from covtwogroups._numerics.links import LOGIT
from covtwogroups._numerics.newton import TOLERANCE, Objective, maximize
from covtwogroups._numerics.passes import Blocks, LocalBlocks, Redesigned
from covtwogroups._numerics.scoring import mixture
from covtwogroups._priors.base import Prior
from covtwogroups._priors.ceiling import CeilingPrior
from covtwogroups._signals.base import Signal
from covtwogroups._signals.parametric import ParametricFamily
from covtwogroups._typing import Floats


def best_prior(
    problem: Problem, signal: Signal, start: Prior, ridge: Floats | float = 0.0
) -> Estimate:
    prior, converged = problem.priors.maximize(mixture(problem.log_ratio(signal)), start, ridge)
    return Estimate(prior, signal, converged)


def best_signal(
    problem: AnyProblem,
    prior: Prior,
    start: Signal | None = None,
    exact: bool = True,
    tolerance: float = TOLERANCE,
) -> Estimate:
    """Without `exact`, a nonparametric signal stays on its dictionary, which is far quicker."""
    binned = problem.binned
    if isinstance(problem.signals, ParametricFamily):
        starts = [start] if start else problem.signals.starts(binned.cells)
        found = (climb(problem, Estimate(prior, s, False), hold_prior=True) for s in starts)
        return max(found, key=problem.loglik)

    values = prior(problem.priors.covariates)
    link = LOGIT
    blocks: Blocks
    coefficient: Floats
    if not problem.rows.local and isinstance(prior, CeilingPrior):
        blocks, coefficient = Redesigned(binned.blocks, prior.as_logits), np.ones(1)
    elif not problem.rows.local:
        blocks, link, coefficient = binned.blocks, binned.link, problem.priors.coefficients(prior)
    elif values.min() == values.max():
        blocks, coefficient = LocalBlocks.of_cells(binned.cells.counts), LOGIT.predictor(values[:1])
    else:
        blocks = LocalBlocks.of(LOGIT.predictor(values)[None], problem.held.cell_of_row)
        coefficient = np.ones(1)
    objective = Objective(blocks, binned.kernel, link, hold="prior")
    weights = starting_weights(problem, start, float(values.mean()))
    point = maximize(objective, coefficient, weights, max(tolerance, TOLERANCE))
    estimate = Estimate(prior, binned.dictionary._with_weights(point.weights), point.converged)
    if exact and not problem.signals.exact_dictionary:
        return climb(problem, estimate, hold_prior=True)
    return estimate


def starting_weights(problem: AnyProblem, start: Signal | None, prior: float) -> Floats:
    """A start's weights on the dictionary, with a little on any atom that some cell needs."""
    binned = problem.binned
    if start is None or type(start) is not type(binned.dictionary):
        return binned.kernel.rough_weights(prior)
    weights = binned.dictionary._weights_like(start)
    density = prior * (weights @ binned.kernel.atoms) + (1 - prior) * binned.kernel.null
    if density.min() < 0.01 / binned.rows:
        weights = 0.9 * weights + 0.1 * binned.kernel.rough_weights(prior)
    return weights


def diluted(problem: AnyProblem, signal: Signal, share: float) -> Signal:
    """`share` of this signal and the rest null, as far as the null can be added or taken away.

    With the prior divided by `share` it is the same model (the paper's Lemma 1).
    """
    null_atom = signal._null_atom()
    if null_atom is None:
        return signal
    dictionary = problem.binned.dictionary
    weights = share * dictionary._weights_like(signal) + (1 - share) * (
        dictionary.atoms == null_atom
    )
    return dictionary._with_weights(np.maximum(weights, 0)) if weights.max() > 0 else signal


def without_null_share(problem: AnyProblem, estimate: Estimate) -> Estimate:
    """Of the equally likely fits of an unidentified model, the one with the smallest prior."""
    signal = estimate.signal
    is_null = signal.atoms == signal._null_atom()
    if not problem.priors.scalable or not is_null.any() or is_null.all():
        return estimate
    priors, rest = problem.priors, signal._with_weights(signal.weights * ~is_null)
    prior = priors.regress(problem.held.prior_of(estimate) * signal.weights[~is_null].sum())
    if not problem.rows.local:  # the held rows may lack a rare category
        binned = problem.binned
        kernel = binned.kernel_of(rest, binned.cells)
        objective = Objective(binned.blocks, kernel, binned.link, hold="signal")
        point = maximize(objective, priors.coefficients(prior), rest.weights)
        prior = priors.from_coefficients(point.coefficients)
    lowest = replace(estimate, prior=prior, signal=rest)
    # Discrete covariates without their interactions are only nearly scalable.
    return lowest if problem.loglik(lowest) > problem.loglik(estimate) - 1e-4 else estimate
