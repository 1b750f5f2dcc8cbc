"""The EM algorithm, for any prior and signal: the path of the families that Newton cannot take."""

from dataclasses import dataclass, replace

import numpy as np

from covtwogroups._estimators.problem import Estimate, Problem
from covtwogroups._numerics.scoring import mixture
from covtwogroups._progress import tick
from covtwogroups._typing import Floats

_TOLERANCE = 1e-6  # log units gained by a cycle, in each of two cycles running
_MOST_CYCLES = 3_000
_LEAST_POSTERIOR = 1e-15  # EM can never revive a probability of exactly 0 or 1


@dataclass(frozen=True)
class _State:
    estimate: Estimate
    posterior: Floats
    loglik: float


def run_em(problem: Problem, start: Estimate, hold_prior: bool = False) -> Estimate:
    """Each cycle takes two EM steps and tries a leap along them (Varadhan and Roland's SQUAREM)."""

    def expect(estimate: Estimate) -> _State:
        lfdr, loglik = problem.evaluate(estimate)
        return _State(estimate, 1 - lfdr, loglik)

    def step(posterior: Floats, current: Estimate) -> _State:
        posterior = np.clip(posterior, _LEAST_POSTERIOR, 1 - _LEAST_POSTERIOR)
        prior = current.prior if hold_prior else problem.priors.regress(posterior, current.prior)
        signal = problem.signals.update(problem.values, problem.errors, posterior, current.signal)
        if not (hold_prior or problem.priors.linear):
            # EM moves the many steps of a monotone prior very slowly, so finish them (ECME).
            prior = problem.priors.maximize(mixture(problem.log_ratio(signal)), prior)[0]
        return expect(Estimate(prior, signal, converged=False))

    state, calm, reach = expect(start), 0, 4.0
    tolerance = _TOLERANCE * max(1, len(problem.values) / 1_000)
    for _ in range(_MOST_CYCLES):
        tick("Fitting by EM")
        first = step(state.posterior, state.estimate)
        best = step(first.posterior, first.estimate)
        change = first.posterior - state.posterior
        bend = best.posterior - first.posterior - change
        length = min(float(np.sqrt(change @ change / (bend @ bend + 1e-300))), reach)
        if length > 1:
            leap = step(state.posterior + 2 * length * change + length**2 * bend, best.estimate)
            best = max(best, leap, key=lambda state: state.loglik)
            reach = max(reach, 4 * length) if best is leap else max(length / 2, 2)
        calm = calm + 1 if best.loglik - state.loglik < tolerance else 0
        state = max(best, state, key=lambda state: state.loglik)
        if calm == 2:
            break
    return replace(state.estimate, converged=calm == 2)
