"""The full maximum likelihood estimate."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from covtwogroups._errors import InputError, choose
from covtwogroups._estimators.binned import Binned
from covtwogroups._estimators.conditional import starting_weights, without_null_share
from covtwogroups._estimators.em import run_em
from covtwogroups._estimators.em_by_sums import climb
from covtwogroups._estimators.evidence import if_evident
from covtwogroups._estimators.fdrreg import fit_fdrreg
from covtwogroups._estimators.marginal1 import fit_marginal1
from covtwogroups._estimators.marginal2 import fit_marginal2
from covtwogroups._estimators.partitioned import AnyProblem
from covtwogroups._estimators.problem import Estimate, Problem
from covtwogroups._numerics.newton import TOLERANCE, Objective, Point, maximize
from covtwogroups._rows.limits import Need
from covtwogroups._signals.parametric import ParametricFamily
from covtwogroups._typing import Floats

# A steep prior has separate maxima with a low and a high mean, so one start lies at each end.
_STARTING_PRIORS = (0.1, 0.8)
_PARAMETRIC_START = 0.3  # the prior
_SCREENING_TOLERANCE = 1e-2
_STARTS: dict[str, list[Callable[[Problem], Estimate]]] = {
    "marginal1": [fit_marginal1],
    "marginal2": [fit_marginal2],
    "fdrreg": [fit_fdrreg],
    "best": [fit_marginal1, fit_marginal2, fit_fdrreg],
}


def fit_joint(problem: AnyProblem, *, start: str | Estimate | None = None) -> Estimate:
    if isinstance(start, str):
        start = _best_start(problem.rows.whole(Need.TWO_STAGE_METHOD), start)
    priors, signals = problem.priors, problem.signals
    if isinstance(signals, ParametricFamily):
        if start:
            return climb(problem, start)
        flat = priors.regress(np.full(problem.held.size, _PARAMETRIC_START))
        found = (
            climb(problem, Estimate(flat, s, False)) for s in signals.starts(problem.binned.cells)
        )
        return if_evident(problem, signals, max(found, key=problem.loglik))

    smooth = priors.linear and signals.exact_dictionary
    whole = None if smooth else problem.rows.whole(Need.GRENANDER)
    given = None
    if start:
        weights = starting_weights(
            problem, start.signal, float(problem.held.prior_of(start).mean())
        )
        given = priors.coefficients(start.prior), weights
    point = _maximize_binned(problem.binned, given)
    signal = problem.binned.dictionary._with_weights(point.weights)
    estimate = Estimate(priors.from_coefficients(point.coefficients), signal, point.converged)
    if whole:
        # Newton has travelled the ridge, along which EM crawls; EM finishes in the exact family.
        estimate = run_em(whole, _softened(whole, estimate))
    return without_null_share(problem, estimate)


def _maximize_binned(binned: Binned, start: tuple[Floats, Floats] | None = None) -> Point:
    """The best smooth prior and mixture of the dictionary, from given coefficients and weights."""
    kernel = binned.kernel
    objective = Objective(binned.blocks, kernel, binned.link)
    if start:
        return maximize(objective, *start)
    if len(binned.groups.labels) == 1 and binned.dictionary._null_atom() is not None:
        return _maximize_constant(binned, objective)
    screening = replace(objective, blocks=binned.screening)
    found = [
        maximize(screening, binned.constant(p), kernel.rough_weights(p), _SCREENING_TOLERANCE)
        for p in _STARTING_PRIORS
    ]
    found.sort(key=lambda point: -point.objective)
    if binned.screening is binned.blocks or _on_one_hill(screening, *found):
        found = found[:1]
    # A subsample cannot rank distinct maxima, so all the rows do.
    polished = (maximize(objective, p.coefficients, p.weights, TOLERANCE) for p in found)
    return max(polished, key=lambda point: point.objective)


def _maximize_constant(binned: Binned, objective: Objective) -> Point:
    """With the null among the atoms, the problem is convex and its weight stands for the prior."""
    kernel, is_null = binned.kernel, binned.dictionary.atoms == binned.dictionary._null_atom()
    extended = replace(kernel, atoms=np.vstack([kernel.atoms, kernel.null]))
    point = maximize(
        replace(objective, kernel=extended, hold="prior"),
        binned.constant(1.0),
        extended.rough_weights(1.0),
        TOLERANCE / 100,
    )
    # The null's own atom is a copy of the null, unless the null is not normal.
    copies = is_null & np.isclose(kernel.atoms[is_null], kernel.null).all()
    weights = point.weights[:-1] * ~copies + 1e-300
    share = float(weights.sum())
    weights = np.where(weights > 1e-300, weights, 0) if share > 1e-200 else is_null.astype(float)
    return replace(point, coefficients=binned.constant(share), weights=weights / weights.sum())


def _on_one_hill(objective: Objective, higher: Point, lower: Point) -> bool:
    """Between separate maxima lies a valley."""
    halfway = objective.at(
        (higher.coefficients + lower.coefficients) / 2, (higher.weights + lower.weights) / 2
    )
    return halfway.objective > lower.objective - _SCREENING_TOLERANCE


def _softened(problem: Problem, estimate: Estimate) -> Estimate:
    """EM keeps whatever is zero at zero, so leave it a little of everything."""
    dictionary = problem.binned.dictionary
    weights = dictionary._weights_like(estimate.signal)
    if not problem.signals.exact_dictionary:
        weights = weights + 1e-3 * dictionary.weights
    prior = problem.priors.regress(np.clip(problem.prior_of(estimate), 1e-3, 1 - 1e-3))
    return Estimate(
        estimate.prior if problem.priors.linear else prior, dictionary._with_weights(weights), False
    )


def _best_start(problem: Problem, name: str) -> Estimate:
    found, refusal = [], None
    for estimator in choose("start", name, _STARTS):
        try:
            found.append(estimator(problem))
        except InputError as error:  # not every method suits every model
            refusal = error
    if not found and refusal:
        raise refusal
    return max(found, key=problem.loglik)
