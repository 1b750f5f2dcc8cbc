"""The null of p-values."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from covtwogroups._typing import Floats
from covtwogroups.nulls._base import Null


class Uniform(Null):
    """On [0, top]. A top below 1 describes the null rows of a list that was cut there."""

    def __init__(self, top: float = 1.0) -> None:
        self._top, self.mean, self.sd = top, top / 2, top * 12**-0.5

    def __repr__(self) -> str:
        return f"Uniform(0, {self._top:.3g})"

    def logpdf(self, values: ArrayLike) -> Floats:
        return np.where(
            np.abs(np.asarray(values) - self.mean) <= self.mean, 0 - np.log(self._top), -np.inf
        )

    def cdf(self, values: ArrayLike) -> Floats:
        return np.asarray(np.clip(np.asarray(values, dtype=float) / self._top, 0.0, 1.0))

    def _scores(self, values: Floats) -> Floats:
        """Large where the p-value is small, as a one-sided z-score is."""
        return -np.asarray(special.ndtri(np.minimum(values / self._top, 1 - 1e-6)))

    def _state(self) -> dict[str, Any]:
        return {"family": "uniform", "top": self._top}
