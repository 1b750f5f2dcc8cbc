"""FDR regression (Scott et al. 2015): the signal by predictive recursion, then the prior.

The prior maximises sum log(prior f1 + (1 - prior) f0) directly. That is no GLM, and EM would fit a
logistic regression at each of its many steps.
"""

from itertools import pairwise
from numbers import Real

import numpy as np

from covtwogroups._errors import InputError, check_whole
from covtwogroups._estimators.problem import Estimate, Problem
from covtwogroups._numerics.passes import run_starts
from covtwogroups._numerics.scoring import mixture
from covtwogroups._progress import tick
from covtwogroups._typing import Floats, Integers

# These three are the R package's.
_PASSES = 10
_DECAY = -0.67
_INITIAL_NULL = 0.95
# Visits whose steps add up to no more than this are made together. On the paper's settings that
# changes the signal far less than another shuffle does.
_BATCH_STEP = 0.05


def fit_fdrreg(problem: Problem, *, ridge: float = 0.01, seed: int = 0) -> Estimate:
    if not problem.signals.nonparametric:
        raise InputError(
            "method='fdrreg' estimates a nonparametric signal, so it cannot fit signal='normal'. "
            "Use method='joint', or leave `signal` out."
        )
    if not isinstance(ridge, Real) or not 0 <= ridge < np.inf:
        raise InputError(f"ridge must be a number that is not negative, not {ridge!r}.")
    check_whole("seed", seed, least=0)
    binned = problem.binned
    dictionary = problem.signals.smooth_dictionary(binned.cells)
    kernel = binned.kernel_of(dictionary, binned.cells)
    generator = np.random.default_rng(seed)
    visits = np.concatenate([generator.permutation(problem.cell_of_row) for _ in range(_PASSES)])
    masses = predictive_recursion(
        np.column_stack([kernel.atoms.T, kernel.null]),
        visits,
        np.append((1 - _INITIAL_NULL) * dictionary.weights, _INITIAL_NULL),
    )
    signal_weights = masses[:-1] / masses[:-1].sum()
    start = problem.priors.constant(float(np.clip(1 - masses[-1], 0.01, 0.9)))
    log_ratio = np.log(signal_weights @ kernel.atoms / kernel.null)[problem.cell_of_row]
    penalty = ridge * (binned.groups.labels > 0)
    prior, converged = problem.priors.maximize(mixture(log_ratio), start, penalty)
    return Estimate(prior, dictionary._with_weights(signal_weights), converged)


def predictive_recursion(densities: Floats, visits: Integers, masses: Floats) -> Floats:
    """Visit t sets masses to (1 - w) masses + w posterior(masses | row), with w = (t + 3)^-0.67."""
    densities = np.ascontiguousarray(densities)
    steps = -np.log1p(-((np.arange(len(visits)) + 3.0) ** _DECAY))  # on the log scale they add
    starts = run_starts(np.cumsum(steps) // _BATCH_STEP)
    kept = np.exp(-np.add.reduceat(steps, starts)).tolist()
    for (first, end), keep in zip(pairwise([*starts.tolist(), len(visits)]), kept, strict=True):
        tick("Predictive recursion")
        rows = densities.take(visits[first:end], axis=0)
        gain = ((1 - keep) / (end - first) / rows.dot(masses)).dot(rows)
        # An atom that is far from most rows must survive until its own row comes round.
        masses = np.maximum(masses * (keep + gain), 1e-100)
    return masses
