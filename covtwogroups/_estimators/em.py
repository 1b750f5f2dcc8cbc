"""The accelerated EM algorithm, and its use for the families that Newton cannot take."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from covtwogroups._estimators.problem import Estimate, Problem
from covtwogroups._numerics.scoring import mixture
from covtwogroups._progress import tick
from covtwogroups._typing import Floats

_TOLERANCE = 1e-6  # log units gained by a cycle, in each of two cycles running
_MOST_CYCLES = 3_000
_LEAST_POSTERIOR = 1e-15  # EM can never revive a probability of exactly 0 or 1


Parameters = TypeVar("Parameters")


@dataclass(frozen=True)
class State(Generic[Parameters]):
    """Some parameters, and the result of the E-step at them."""

    parameters: Parameters
    expectations: Floats  # what the M-step needs: posterior probabilities, or a component's sums
    loglik: float


def accelerated_em(
    step: Callable[[Floats, Parameters], State[Parameters]],
    state: State[Parameters],
    tolerance: float,
    label: str = "Fitting by EM",
    extrapolate: bool = True,
) -> tuple[Parameters, bool]:
    """The parameters at a maximum of the likelihood, and whether the search converged.

    `step(expectations, parameters)` is an M-step and then an E-step. A cycle takes two, with first
    and second differences r and v in the expectations e, and then tries a third from
    e + 2 a r + a^2 v, where a = |r| / |v| (Varadhan and Roland's SQUAREM). That point may be
    impossible, so `step` must bring it into range. The likelihood never falls.
    """
    calm, reach = 0, 4.0
    for _ in range(_MOST_CYCLES):
        tick(label)
        first = step(state.expectations, state.parameters)
        best = step(first.expectations, first.parameters)
        change = first.expectations - state.expectations
        bend = best.expectations - first.expectations - change
        length = min(
            float(np.sqrt(np.vdot(change, change) / (np.vdot(bend, bend) + 1e-300))), reach
        )
        if extrapolate and length > 1:
            leap = step(
                state.expectations + 2 * length * change + length**2 * bend, best.parameters
            )
            best = max(best, leap, key=lambda state: state.loglik)
            reach = max(reach, 4 * length) if best is leap else max(length / 2, 2)
        calm = calm + 1 if best.loglik - state.loglik < tolerance else 0
        state = max(best, state, key=lambda state: state.loglik)
        if calm == 2:
            break
    return state.parameters, calm == 2


def run_em(problem: Problem, start: Estimate, hold_prior: bool = False) -> Estimate:
    """Maximise a two-groups likelihood over the signal, and over the prior unless it is held."""

    def expect(estimate: Estimate) -> State[Estimate]:
        lfdr, loglik = problem.evaluate(estimate)
        return State(estimate, 1 - lfdr, loglik)

    def step(posterior: Floats, current: Estimate) -> State[Estimate]:
        posterior = np.clip(posterior, _LEAST_POSTERIOR, 1 - _LEAST_POSTERIOR)
        prior = current.prior if hold_prior else problem.priors.regress(posterior, current.prior)
        signal = problem.signals.update(problem.values, problem.errors, posterior, current.signal)
        if not (hold_prior or problem.priors.linear):
            # EM moves the many steps of a monotone prior very slowly, so finish them (ECME).
            prior = problem.priors.maximize(mixture(problem.log_ratio(signal)), prior)[0]
        return expect(Estimate(prior, signal, converged=False))

    tolerance = _TOLERANCE * max(1, len(problem.values) / 1_000)
    estimate, converged = accelerated_em(step, expect(start), tolerance)
    return replace(estimate, converged=converged)
