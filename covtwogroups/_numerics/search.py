"""One-dimensional search for a function that may have several maxima."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize_scalar

from covtwogroups._progress import tick
from covtwogroups._typing import Floats


def grid_maximum(function: Callable[[float], float], grid: Floats, precision: float) -> float:
    """Scan an increasing grid, then refine. Returns a point at which `function` was called."""
    seen: dict[float, float] = {}

    def loss(point: float) -> float:
        tick("Profiling")
        seen[point] = -function(point)
        return seen[point]

    best = int(np.argmin([loss(float(point)) for point in grid]))
    low, high = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    minimize_scalar(loss, bounds=(low, high), options={"xatol": precision * abs(grid[best])})
    return min(seen, key=seen.__getitem__)
