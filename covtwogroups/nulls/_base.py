"""The protocol of a null, and how a null applies to rows that have errors."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from covtwogroups._components import Observations
from covtwogroups._numerics.normal import log_normal
from covtwogroups._numerics.threads import by_pieces, pieces
from covtwogroups._typing import Floats, Integers

_LOG_LEAST = -1e15  # outside a bounded null's support: as good as 0, but still finite
_REACH, _NODES_PER_SD, _DROWNING_ERROR = 7, 8, 32  # in sds: the noise's, the null's, the null's
_POINTS_AT_ONCE = 1 << 18


class Null(ABC):
    """A fully known distribution. `mean` and `sd` place and scale the signal's kernel."""

    mean: float
    sd: float

    def __setattr__(self, name: str, value: object) -> None:
        """Set once only: changing a null would change every fit that shares it."""
        if name in vars(self):
            raise AttributeError(f"A null cannot be changed, so {name!r} cannot be set.")
        super().__setattr__(name, value)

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
        """The density at each of `values`."""
        return np.exp(self.logpdf(values))

    def _sf(self, values: Floats) -> Floats:
        return 1 - self.cdf(values)

    def _scores(self, values: Floats) -> Floats:
        """Values that are standard normal under this null."""
        below, above = self.cdf(values), self._sf(values)
        tail = special.ndtri(np.maximum(np.minimum(below, above), 1e-320))
        return np.asarray(np.where(below < above, tail, -tail))

    def _blurred_logpdf(self, values: Floats, errors: Floats) -> Floats:
        """The log density of a draw plus normal noise of sd `errors`."""
        logs = log_normal(values, self.mean, np.hypot(self.sd, errors))
        for rows, points, weights in _quadrature(values, errors, self.sd):
            logs[rows] = special.logsumexp(self.logpdf(points), b=weights[:, None], axis=0)
        return logs

    def _blurred_scores(self, values: Floats, errors: Floats) -> Floats:
        scores = np.asarray((values - self.mean) / np.hypot(self.sd, errors))
        for rows, points, weights in _quadrature(values, errors, self.sd):
            scores[rows] = special.ndtri(np.clip(weights @ self.cdf(points), 1e-300, 1 - 1e-16))
        return scores


def _quadrature(
    values: Floats, errors: Floats, sd: float
) -> Iterator[tuple[Integers, Floats, Floats]]:
    """Some rows, the points (by rows) at which to average over their noise, and the weights.

    The points must resolve the null as well as the noise, so wider noise gets more of them. Rows
    whose noise drowns the null's shape are left out: a normal describes them.
    """
    doublings = np.maximum(np.ceil(np.log2(_NODES_PER_SD * errors / sd)), 1)
    for doubling in np.unique(doublings[errors <= _DROWNING_ERROR * sd]):
        nodes = np.linspace(-_REACH, _REACH, int(2 * _REACH * 2**doubling) + 1)
        weights = special.softmax(-(nodes**2) / 2)
        alike = np.flatnonzero(doublings == doubling)
        for piece in pieces(len(alike), _POINTS_AT_ONCE // len(nodes)):
            rows = alike[piece]
            yield rows, values[rows] + nodes[:, None] * errors[rows], weights


@dataclass(frozen=True)
class RowNull:
    """A null, applied to rows: a `Component` with nothing to refit.

    With errors it describes the ratio of an estimate to its error, unless the rows are `measured`:
    then it describes their true values, which the errors blur.
    """

    null: Null
    measured: bool = False

    n_sums = 0

    def log_density(self, observations: Observations) -> Floats:
        values, errors = observations.values, observations.errors
        if errors is None:
            logs = by_pieces(self.null.logpdf, values)
        elif self.measured:
            logs = by_pieces(self.null._blurred_logpdf, values, errors)
        else:
            logs = self.null.logpdf(values / errors) - np.log(errors)
        return np.clip(logs, _LOG_LEAST, -_LOG_LEAST)

    def sums(self, observations: Observations, weights: Floats) -> Floats:
        return np.zeros(0)

    def refit(self, sums: Floats) -> Self:
        return self

    def offsets(self, observations: Observations) -> tuple[Floats, Floats]:
        """Each row's distance from the null's centre, and the null's sd, in the row's own units."""
        unit = np.ones(len(observations)) if observations.errors is None else observations.errors
        return observations.values - self.null.mean * unit, self.null.sd * unit

    def scores(self, values: Floats, errors: Floats | None) -> Floats:
        """Each row on the scale on which null rows are standard normal."""
        if errors is not None and self.measured:
            return by_pieces(self.null._blurred_scores, values, errors)
        return self.null._scores(values if errors is None else values / errors)
