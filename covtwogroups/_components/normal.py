"""A multivariate normal, seen through each row's own errors (extreme deconvolution)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from covtwogroups._components.base import Observations
from covtwogroups._errors import InputError
from covtwogroups._typing import Floats

_PIECE_ROWS = 8_192  # keeps the d by d arrays of a piece in the processor's cache


@dataclass(frozen=True, eq=False)
class MultivariateNormal:
    """y ~ N(m, V + S), with mean m, intrinsic covariance V, and the row's error covariance S.

    With P = (V + S)^-1, u = P (y - m) and <.> a weighted mean over the rows, an EM step is
    m + V <u> and V + V (<u u' - P> - <u><u>') V. A variance of 0 therefore stays 0.
    """

    mean: Floats
    covariance: Floats
    diagonal: bool = False  # whether the intrinsic correlations are held at 0

    @property
    def n_sums(self) -> int:
        return 1 + self.mean.size + self.covariance.size

    def log_density(self, observations: Observations) -> Floats:
        logs = np.empty(len(observations))
        for rows, log_density, _, _ in self._pieces(observations):
            logs[rows] = log_density
        return logs

    def sums(self, observations: Observations, weights: Floats) -> Floats:
        """The weighted sums of 1, u and u u' - P."""
        sums = np.zeros(self.n_sums)
        for rows, _, score, precision in self._pieces(observations):
            weight = weights[rows]
            second = (score * weight) @ score.T - precision @ weight
            sums += np.concatenate([[weight.sum()], score @ weight, second.ravel()])
        return sums

    def refit(self, sums: Floats) -> Self:
        if sums[0] == 0:
            return self
        old = self.covariance
        score, second = np.split(sums[1:] / sums[0], [len(old)])
        new = old + old @ (second.reshape(old.shape) - np.outer(score, score)) @ old
        covariance = np.diag(np.diag(new)) if self.diagonal else (new + new.T) / 2
        return replace(self, mean=self.mean + old @ score, covariance=covariance)

    def _pieces(self, observations: Observations) -> Iterator[tuple[slice, Floats, Floats, Floats]]:
        """Some rows, with their log density, u and P. Rows run along the last axis."""
        size = len(self.mean)
        identity = np.eye(size)[:, :, None]
        for first in range(0, len(observations), _PIECE_ROWS):
            rows = slice(first, first + _PIECE_ROWS)
            values = np.ascontiguousarray(observations.values[rows].T).reshape(size, -1)
            known = ~np.isnan(values)
            both_known = known[:, None] & known
            total = self.covariance[:, :, None]
            if observations.covariance is not None:
                total = total + np.moveaxis(observations.covariance[rows], 0, -1)
            elif observations.errors is not None:
                errors = observations.errors[rows].T.reshape(size, -1)
                total = total + identity * np.where(known, errors, 0) ** 2
            # A missing coordinate is made independent of the rest, and then adds nothing.
            precision, log_determinant = _inverse(np.where(both_known, total, identity))
            precision *= both_known
            residual = np.where(known, values - self.mean[:, None], 0)
            score = np.einsum("ijn,jn->in", precision, residual)
            squares = (score * residual + np.log(2 * np.pi) * known).sum(axis=0)
            yield rows, -0.5 * (squares + log_determinant), score, precision


def _inverse(matrices: Floats) -> tuple[Floats, Floats]:
    """Inverses and log determinants of d by d by n matrices, by Gauss-Jordan on all n at once."""
    swept, log_determinant = np.array(matrices, order="C"), np.zeros(matrices.shape[-1])
    for k in range(len(swept)):
        pivot, column = swept[k, k].copy(), swept[:, k].copy()
        if not (pivot > 0).all():
            raise InputError(
                "A row's covariance is not positive definite. Check that its errors are present "
                "and above 0, and that its correlations are possible together."
            )
        log_determinant += np.log(pivot)
        swept[:, k], swept[k, k] = 0, 1
        row = swept[k] / pivot
        swept -= column[:, None] * row
        swept[k] = row
    return swept, log_determinant
