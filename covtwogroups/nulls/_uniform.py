"""The null of p-values."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from covtwogroups._typing import Floats
from covtwogroups.nulls._base import Null


class Uniform(Null):
    def __init__(self) -> None:
        self.mean, self.sd = 0.5, 12**-0.5

    def __repr__(self) -> str:
        return "Uniform(0, 1)"

    def logpdf(self, values: ArrayLike) -> Floats:
        return np.where(np.abs(np.asarray(values) - 0.5) <= 0.5, 0.0, -np.inf)

    def cdf(self, values: ArrayLike) -> Floats:
        return np.asarray(np.clip(np.asarray(values, dtype=float), 0.0, 1.0))

    def _scores(self, values: Floats) -> Floats:
        """Large where the p-value is small, as a one-sided z-score is."""
        return -np.asarray(special.ndtri(np.minimum(values, 1 - 1e-6)))

    def _state(self) -> dict[str, Any]:
        return {"family": "uniform"}
