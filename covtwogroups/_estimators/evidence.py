"""Whether a fitted parametric signal is more than what noise would have offered.

One normal with a free mean and sd always finds something: a chance cluster, a copy of the null
with a prior of 1, or a single wild row. Its lfdr then makes discoveries out of nothing.
"""

import numpy as np
from scipy import stats

from covtwogroups._estimators.partitioned import AnyProblem
from covtwogroups._estimators.problem import Estimate, Problem, mix
from covtwogroups._signals.parametric import ParametricFamily

_LEVEL = 0.01
# Log units for the search over the signal's place and width, which Wilks's theorem leaves out.
_SEARCH = 2.0


def if_evident(problem: AnyProblem, family: ParametricFamily, estimate: Estimate) -> Estimate:
    """The estimate if, without its best row, it beats the null alone. Otherwise, no signal."""

    def gains(part: Problem) -> tuple[float, float]:
        by_row = mix(part.prior_of(estimate), part.log_ratio(estimate.signal), np.zeros(1))[1]
        best = int(np.argmax(by_row))
        return np.delete(by_row, best).sum(), by_row[best]

    rests, bests = zip(*problem.rows.collect(gains), strict=True)
    parameters = len(problem.priors.covariates.design) + 2
    if sum(rests) + sum(sorted(bests)[:-1]) > stats.chi2.isf(_LEVEL, parameters) / 2 + _SEARCH:
        return estimate
    nothing = problem.priors.from_coefficients(problem.binned.constant(0))
    return Estimate(nothing, family.like_null(problem.held.errors), converged=True)
