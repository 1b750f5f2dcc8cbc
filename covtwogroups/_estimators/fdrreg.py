"""FDR regression (Scott et al. 2015): the signal by predictive recursion, then the prior."""

from numbers import Integral, Real

import numpy as np
from scipy.linalg.blas import daxpy, ddot

from covtwogroups._errors import InputError
from covtwogroups._estimators.conditional import best_prior
from covtwogroups._estimators.problem import Estimate, Problem
from covtwogroups._numerics.threads import pieces
from covtwogroups._progress import tick
from covtwogroups._typing import Floats, Integers

# These three are the R package's.
_PASSES = 10
_DECAY = -0.67
_INITIAL_NULL = 0.95


def fit_fdrreg(problem: Problem, *, ridge: float = 0.01, seed: int = 0) -> Estimate:
    if not problem.signals.nonparametric:
        raise InputError(
            "method='fdrreg' estimates a nonparametric signal, so it cannot fit signal='normal'. "
            "Use method='joint', or leave `signal` out."
        )
    if not isinstance(ridge, Real) or not 0 <= ridge < np.inf:
        raise InputError(f"ridge must be a number that is not negative, not {ridge!r}.")
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number that is not negative, not {seed!r}.")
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
    signal = dictionary._with_weights(masses[:-1])
    start = problem.priors.regress(np.full(len(problem.values), np.clip(1 - masses[-1], 0.01, 0.9)))
    return best_prior(problem, signal, start, ridge * (binned.groups.labels > 0))


def predictive_recursion(densities: Floats, visits: Integers, masses: Floats) -> Floats:
    """Each visit moves the masses a shrinking step towards their posterior given one row."""
    rows, masses, product = list(np.ascontiguousarray(densities)), masses.copy(), masses.copy()
    for piece in pieces(len(visits), 2_000):
        tick("Predictive recursion")
        cells = visits[piece]
        step = (np.arange(len(cells)) + piece.start + 3.0) ** _DECAY
        # Let the masses grow in place of shrinking them each time: one call fewer for each row.
        gains = np.cumprod(1 / (1 - step)) * step
        for cell, gain in zip(cells.tolist(), gains.tolist(), strict=True):
            np.multiply(rows[cell], masses, product)
            daxpy(product, masses, a=gain / ddot(rows[cell], masses))
        # An atom that is far from most rows must survive until its own row comes round.
        masses = np.maximum(masses / masses.sum(), 1e-100)
    return masses
