"""Whether a fitted parametric signal is more than what noise would have offered.

One normal with a free mean and sd always finds something: a chance cluster, a copy of the null
with a prior of 1, or a single wild row. Its lfdr then makes discoveries out of nothing.
"""

import numpy as np
from scipy import stats

from covtwogroups._estimators.problem import Estimate, Problem, mix

_LEVEL = 0.01
# Log units for the search over the signal's place and width, which Wilks's theorem leaves out.
_SEARCH = 2.0


def if_evident(problem: Problem, estimate: Estimate) -> Estimate:
    """The estimate if, without its best row, it beats the null alone. Otherwise, no signal."""
    gains = mix(problem.prior_of(estimate), problem.log_ratio(estimate.signal), np.zeros(1))[1]
    parameters = len(problem.priors.covariates.design) + 2
    if np.delete(gains, np.argmax(gains)).sum() > stats.chi2.isf(_LEVEL, parameters) / 2 + _SEARCH:
        return estimate
    nothing = problem.priors.from_coefficients(problem.binned.constant(0))
    return Estimate(nothing, problem.signals.like_null(problem.errors), converged=True)
