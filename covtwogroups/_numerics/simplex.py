"""A quadratic programme on the probability simplex."""

import numpy as np
from scipy.linalg import lapack
from scipy.optimize import nnls

from covtwogroups._typing import Floats

# Neighbouring atoms are collinear to rounding error; this keeps the factorisation defined.
_JITTER = 1e-10
# How much stiffer than the problem the sum-to-one row is.
_STIFFNESS = 1e4


def solve_on_simplex(curvature: Floats, gradient: Floats, current: Floats) -> Floats:
    """The weights w that maximise g'(w - c) - (w - c)'H(w - c) / 2, with w >= 0 summing to 1."""
    # Rare atoms are orders of magnitude more curved than common ones: solve in scaled units.
    scale = np.sqrt(np.maximum(np.diag(curvature), 1e-8))
    scaled = curvature / np.outer(scale, scale)
    jitter = _JITTER
    while True:
        root, failed = lapack.dpotrf(scaled + jitter * np.eye(len(scale)), lower=False)
        if not failed:
            break
        if jitter > 1:
            raise FloatingPointError("The curvature of the mixing weights is not finite.")
        jitter *= 100
    # Centring leaves the solution unchanged and takes the load off the sum-to-one row.
    centred = gradient - gradient @ current
    target = root @ (current * scale) + lapack.dtrtrs(root, centred / scale, trans=1)[0]
    stiff = _STIFFNESS * np.sqrt(current @ scale**2)
    solution, _ = nnls(
        np.vstack([stiff / scale, root]), np.append(stiff, target), maxiter=50 * len(scale)
    )
    weights = solution / scale
    return np.asarray(weights / weights.sum())
