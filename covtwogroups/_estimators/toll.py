"""The scale of a prior whose shape is known: charge for signal, and the null takes what it can.

Tolls are in log units, for all of the shape's prior going to one component. docs/accuracy.md says
how the constants were chosen.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from covtwogroups._numerics.newton import Kernel, Objective, Point, maximize
from covtwogroups._typing import Floats

_NEAR = 0.01  # a toll doubles at this squared Hellinger distance from the null: an effect of 0.3 sd
_ROUNDS, _TOLERANCE = 3, 1e-4

#: From the share of the prior that is signal, to the tolls of an atom and of a broad mixture.
Toll = Callable[[float], tuple[float, float]]


def constant_toll(rows: float) -> Toll:
    """No link pulls against it, so it is light on few rows."""
    return lambda share: (24 * share + 65 / rows**0.5, 0.0)


def shaped_toll(rows: float, mean_shape: float) -> Toll:
    """Broad mixtures cannot imitate the null, so they are favoured where rows could refute them."""
    for_few_rows = 520 / rows**0.8
    rebate = 1.9 / (1 + (5_000 / rows) ** 2)
    dense = 45 * max(mean_shape, 0.25) ** 2
    return lambda share: (dense * share + for_few_rows, for_few_rows - rebate)


def pay_toll(
    objective: Objective, shape: Point, toll: Toll, broad: Floats | None = None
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
    surcharge = 1 + (_NEAR / _distances_from_null(kernel, point.weights)) ** 2
    share = 0.5
    for _ in range(_ROUNDS):
        for_atoms, for_broad = toll(share)
        cost = np.where(is_atom, surcharge * for_atoms, for_broad) * is_signal
        tolled = replace(objective, kernel=kernel, hold="prior", cost=cost)
        point = maximize(tolled, shape.coefficients, point.weights, _TOLERANCE, point.sums)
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
