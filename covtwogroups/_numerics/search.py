"""One-dimensional search for a profile that may have several maxima."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from scipy.optimize import minimize_scalar

from covtwogroups._numerics.scoring import TOLERANCE
from covtwogroups._progress import tick
from covtwogroups._typing import Floats

T = TypeVar("T")

# A point is worked out to this share of its distance below the best. Hopeless points are the
# slowest to converge, since their priors run off to 0 and 1.
_ROUGHNESS = 0.01
_SCAN_TOLERANCE = 2e-2
_REFINING_TOLERANCE = 1e-3


class Trial(NamedTuple, Generic[T]):
    point: float
    value: float
    result: T


def profile_maximum(
    solve: Callable[[float, Trial[T] | None, float], tuple[float, T]],
    grid: Floats,
    precision: float,
) -> Trial[T]:
    """Scan a rising or falling grid, then refine the best point to a relative `precision`.

    `solve(point, nearest, tolerance)` maximises over everything else, starting from the nearest
    trial so far, and returns the value and its result.
    """
    trials: dict[float, Trial[T]] = {}

    def best() -> Trial[T]:
        return max(trials.values(), key=lambda trial: trial.value)

    def attempt(point: float, tolerance: float) -> float:
        tick("Profiling")
        nearest = min(trials.values(), key=lambda trial: abs(trial.point - point), default=None)
        trials[point] = Trial(point, *solve(point, nearest, tolerance))
        return trials[point].value

    shortfall = 0.0
    for point in grid.tolist():
        while True:
            tolerance = max(_ROUGHNESS * shortfall, _SCAN_TOLERANCE)
            value = attempt(point, tolerance)
            shortfall = best().value - value
            if tolerance <= 3 * max(_ROUGHNESS * shortfall, _SCAN_TOLERANCE):
                break

    place = grid.tolist().index(best().point)
    around = grid[max(place - 1, 0) : place + 2]
    minimize_scalar(
        lambda point: -attempt(float(point), _REFINING_TOLERANCE),
        bounds=(np.min(around), np.max(around)),
        options={"xatol": precision * abs(grid[place])},
    )
    point = best().point
    attempt(point, TOLERANCE)
    return trials[point]
