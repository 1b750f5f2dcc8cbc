"""The EM step for rows in several parts, where no posterior probability can be kept by row."""

from typing import NamedTuple

import numpy as np

from covtwogroups._components import Component
from covtwogroups._estimators.em import State, accelerated_em, run_em
from covtwogroups._estimators.partitioned import AnyProblem, PartitionedProblem
from covtwogroups._estimators.problem import Estimate, Problem, mix
from covtwogroups._numerics.scoring import weighted_gram
from covtwogroups._signals.component import SignalComponent
from covtwogroups._typing import Floats

_TOLERANCE_PER_ROW = 1e-9  # log units gained by a cycle, as in `run_em`
_LONGEST_STEP = 2.0  # in root mean square change of the predictor
_LEAST_INFORMATION = 1e-8
_STATIONARY = 1e3  # tolerances that a further step in the prior may still promise


class _Parameters(NamedTuple):
    coefficients: Floats
    component: SignalComponent
    promised: float = 0.0  # the gain that the next step in the coefficients predicts


def climb(problem: AnyProblem, start: Estimate, hold_prior: bool = False) -> Estimate:
    """The maximum of the likelihood that EM reaches from `start`, wherever the rows are."""
    run = run_em if isinstance(problem, Problem) else _run_by_sums
    return run(problem, start, hold_prior)  # type: ignore[arg-type]


def _run_by_sums(problem: PartitionedProblem, start: Estimate, hold_prior: bool) -> Estimate:
    """A step is one pass. The prior's M-step is one of Fisher scoring (Lange's EM gradient)."""
    priors, columns = problem.priors, len(problem.priors.covariates.design)

    def expect(coefficients: Floats, component: SignalComponent) -> State[_Parameters]:
        loglik, score, information, sums = problem.rows.reduce(
            lambda part: _expected(part, coefficients, component),
            _added,
        )
        step = np.linalg.solve(information + _LEAST_INFORMATION * np.eye(columns), score)
        step *= 0 if hold_prior else _LONGEST_STEP / max(float(np.linalg.norm(step)), _LONGEST_STEP)
        parameters = _Parameters(coefficients, component, float(score @ step / 2))
        return State(parameters, np.append(coefficients + step, sums), float(loglik))

    def step(expectations: Floats, current: _Parameters) -> State[_Parameters]:
        return expect(expectations[:columns], current.component.refit(expectations[columns:]))

    component = SignalComponent(start.signal, problem.signals, problem.binned.cells, problem.size)
    tolerance = _TOLERANCE_PER_ROW * max(problem.size, 1_000)
    first = expect(priors.coefficients(start.prior), component)
    found, converged = accelerated_em(step, first, tolerance)
    # Scoring can overshoot, and the search then stalls short of a maximum.
    converged = converged and found.promised < _STATIONARY * tolerance
    return Estimate(priors.from_coefficients(found.coefficients), found.component.signal, converged)


def _added(parts: list[tuple[Floats, ...]]) -> tuple[Floats, ...]:
    return tuple(np.sum(terms, axis=0) for terms in zip(*parts, strict=True))


def _expected(part: Problem, coefficients: Floats, signal: Component) -> tuple[Floats, ...]:
    """The log-likelihood, the prior's score and complete information, and the signal's sums."""
    design = part.priors.covariates.design
    prior, slope = part.priors.link(coefficients @ design)
    lfdr, log_density = mix(prior, signal.log_density(part.observations), part.log_null)
    weight = slope / (prior * (1 - prior))
    score = design @ (weight * (1 - lfdr - prior))
    sums = signal.sums(part.observations, 1 - lfdr)
    return log_density.sum(), score, weighted_gram(design, weight * slope), sums
