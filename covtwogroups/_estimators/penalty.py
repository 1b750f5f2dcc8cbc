"""The scale of a prior whose shape is known, by penalised likelihood.

With the shape held and the null among the signal's components, maximise

    loglik(w) - sum over k of w_k penalty_k,    where the null's penalty is 0.

The weight s that stays off the null scales the prior. A penalty is thus in log units, for all of
the shape's prior going to one component. Below, n is the number of rows.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from covtwogroups._numerics.newton import Kernel, Objective, Point, maximize
from covtwogroups._typing import Floats

# Tuned on simulations for the most power at which the FDR holds; docs/accuracy.md says how. To
# derive one again, vary it alone and run `python -m case_studies accuracy`.
_CONSTANT_PER_SHARE = 24  # times s: without covariates, the penalty on dense signals
_CONSTANT_SMALL_SAMPLE = 65  # over sqrt(n): the same on few rows
_SHAPED_PER_SHARE = 45  # times s and the squared mean of the shape
_LEAST_MEAN_SHAPE = 0.25  # a lower mean is penalised as this one
_SHAPED_SMALL_SAMPLE, _SMALL_SAMPLE_DECAY = 520, 0.8  # over n to this power
_BROAD_DISCOUNT, _HALF_DISCOUNT_ROWS = 1.9, 5_000  # for broad mixtures; the n that earns half
_NEAR = (
    0.01  # squared Hellinger distance from the null (an effect of 0.3 sd) that doubles a penalty
)

_ROUNDS, _TOLERANCE = 3, 1e-4

#: From s, to the penalties of an atom and of a broad mixture.
Penalty = Callable[[float], tuple[float, float]]


def constant_penalty(rows: float) -> Penalty:
    """Linear in s, plus a term in 1 / sqrt(n). No link pulls against it, so it can be light."""
    return lambda share: (_CONSTANT_PER_SHARE * share + _CONSTANT_SMALL_SAMPLE / rows**0.5, 0.0)


def shaped_penalty(rows: float, mean_shape: float) -> Penalty:
    """Linear in s for atoms, plus a term that falls with n.

    Broad mixtures cannot imitate the null, so they are favoured where rows could refute them.
    """
    small_sample = _SHAPED_SMALL_SAMPLE / rows**_SMALL_SAMPLE_DECAY
    discount = _BROAD_DISCOUNT / (1 + (_HALF_DISCOUNT_ROWS / rows) ** 2)
    per_share = _SHAPED_PER_SHARE * max(mean_shape, _LEAST_MEAN_SHAPE) ** 2
    return lambda share: (per_share * share + small_sample, small_sample - discount)


def penalized_scale(
    objective: Objective, shape: Point, penalty: Penalty, broad: Floats | None = None
) -> tuple[float, Point]:
    """The share of the shape's prior that is really signal, and the weights of that signal.

    The kernel's last atom is the null. `broad` has a row of weights on the others for each mixture.
    """
    atoms = objective.kernel.atoms
    broad = np.zeros((0, len(atoms))) if broad is None else np.pad(broad, ((0, 0), (0, 1)))
    kernel = replace(objective.kernel, atoms=np.vstack([broad @ atoms, atoms]))
    point = replace(shape, weights=np.append(np.zeros(len(broad)), shape.weights))
    place = np.arange(len(point.weights))
    is_signal, is_atom = place < place[-1], place >= len(broad)
    nearness = 1 + (_NEAR / _distances_from_null(kernel, point.weights)) ** 2
    share = 0.5
    for _ in range(_ROUNDS):
        for_atoms, for_broad = penalty(share)
        cost = np.where(is_atom, nearness * for_atoms, for_broad) * is_signal
        penalized = replace(objective, kernel=kernel, hold="prior", cost=cost)
        point = maximize(penalized, shape.coefficients, point.weights, _TOLERANCE, point.sums)
        share = float(point.weights[is_signal].sum())
    weights = (point.weights if share > 0 else is_atom) * is_signal
    weights = weights[~is_atom] @ broad + weights[is_atom]
    return share, replace(point, weights=weights / weights.sum())


def _distances_from_null(kernel: Kernel, weights: Floats) -> Floats:
    """Squared Hellinger distances, with the cells as a sample from roughly this mixture."""
    measure = kernel.counts / (weights @ kernel.atoms + kernel.null)
    shared = np.sqrt(kernel.atoms) @ (np.sqrt(kernel.null) * measure)
    affinity = shared / np.sqrt((kernel.atoms @ measure) * (kernel.null @ measure))
    return np.asarray(np.maximum(1 - affinity, _NEAR / 30))
