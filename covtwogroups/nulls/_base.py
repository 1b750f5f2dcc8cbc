"""The protocol of a null, and how a null applies to rows that have errors."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from covtwogroups._numerics.threads import by_pieces
from covtwogroups._typing import Floats

_LOG_LEAST = -1e15  # outside a bounded null's support: as good as 0, but still finite
_BLUR_NODES, _BLUR_WEIGHTS = np.polynomial.hermite_e.hermegauss(21)
_BLUR_WEIGHTS = _BLUR_WEIGHTS / _BLUR_WEIGHTS.sum()


class Null(ABC):
    """A fully known distribution. `mean` and `sd` place and scale the signal's kernel."""

    mean: float
    sd: float

    @abstractmethod
    def logpdf(self, values: ArrayLike) -> Floats:
        """The log density."""

    @abstractmethod
    def cdf(self, values: ArrayLike) -> Floats:
        """The probability of a value at most this large."""

    @abstractmethod
    def _state(self) -> dict[str, Any]:
        """What a saved fit needs to rebuild this null."""

    def pdf(self, values: ArrayLike) -> Floats:
        """The density."""
        return np.exp(self.logpdf(values))

    def _sf(self, values: Floats) -> Floats:
        return 1 - self.cdf(values)

    def _scores(self, values: Floats) -> Floats:
        """Values that are standard normal under this null."""
        below, above = self.cdf(values), self._sf(values)
        tail = special.ndtri(np.maximum(np.minimum(below, above), 1e-320))
        return np.where(below < above, tail, -tail)

    def _blurred_logpdf(self, values: Floats, errors: Floats) -> Floats:
        logs = self.logpdf(values + _BLUR_NODES[:, None] * errors)
        return np.asarray(special.logsumexp(logs, b=_BLUR_WEIGHTS[:, None], axis=0))

    def _blurred_scores(self, values: Floats, errors: Floats) -> Floats:
        below = _BLUR_WEIGHTS @ self.cdf(values + _BLUR_NODES[:, None] * errors)
        return np.asarray(special.ndtri(np.clip(below, 1e-300, 1 - 1e-16)))


@dataclass(frozen=True)
class RowNull:
    """A null, applied to rows.

    With errors it describes the ratio of an estimate to its error, unless the rows are `measured`:
    then it describes their true values, which the errors blur.
    """

    null: Null
    measured: bool = False

    def log_density(self, values: Floats, errors: Floats | None) -> Floats:
        if errors is None:
            logs = by_pieces(self.null.logpdf, values)
        elif self.measured:
            logs = by_pieces(self.null._blurred_logpdf, values, errors)
        else:
            logs = self.null.logpdf(values / errors) - np.log(errors)
        return np.clip(logs, _LOG_LEAST, -_LOG_LEAST)

    def scores(self, values: Floats, errors: Floats | None) -> Floats:
        """Each row on the scale on which null rows are standard normal."""
        if errors is not None and self.measured:
            return by_pieces(self.null._blurred_scores, values, errors)
        return self.null._scores(values if errors is None else values / errors)
