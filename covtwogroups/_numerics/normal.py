"""The normal log density, without SciPy's overhead for each call."""

import numpy as np

from covtwogroups._typing import Floats

SD_PER_IQR = 1 / 1.3489795
_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


def log_normal(values: Floats, mean: Floats | float, sd: Floats | float) -> Floats:
    logs: Floats = (values - mean) * (1 / sd)
    logs *= logs
    logs *= -0.5
    logs -= np.log(sd) + _LOG_ROOT_TWO_PI
    return logs


def robust_centre_and_sd(values: Floats) -> tuple[float, float]:
    """The median, and the sd of a normal with the same quartiles."""
    low, middle, high = np.quantile(values, [0.25, 0.5, 0.75])
    return float(middle), float((high - low) * SD_PER_IQR)
