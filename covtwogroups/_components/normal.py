"""A multivariate normal, seen through each row's own errors (extreme deconvolution)."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from covtwogroups._components.base import Observations
from covtwogroups._errors import InputError
from covtwogroups._typing import Flags, Floats, Integers

_PIECE_ROWS = 8_192  # keeps the d by d arrays of a piece in the processor's cache


@dataclass(frozen=True, eq=False)
class Vectors:
    """Observations laid out for repeated passes: rows along the last axis, and 0 where missing."""

    values: Floats  # d by n
    noise: Floats  # d by d by n
    known: Flags  # d by n
    dimensions: Floats  # how many coordinates each row has

    @classmethod
    def of(cls, observations: Observations, rows: slice | Integers = slice(None)) -> Self:
        values = np.ascontiguousarray(np.atleast_2d(observations.values[rows].T))
        known = ~np.isnan(values)
        if observations.covariance is not None:
            noise = np.moveaxis(observations.covariance[rows], 0, -1)
        else:
            errors = 0 if observations.errors is None else observations.errors[rows].T
            noise = np.eye(len(values))[:, :, None] * np.where(known, errors, 0) ** 2
        noise = np.ascontiguousarray(np.where(known[:, None] & known, noise, 0))
        return cls(np.where(known, values, 0), noise, known, known.sum(axis=0, dtype=float))

    @classmethod
    def pieces(cls, observations: Observations) -> Iterator[tuple[slice, Self]]:
        for first in range(0, len(observations), _PIECE_ROWS):
            rows = slice(first, first + _PIECE_ROWS)
            yield rows, cls.of(observations, rows)


@dataclass(frozen=True, eq=False)
class NormalTerms:
    """A normal's log density in each row, (y - m)' P (y - m), u and P."""

    log_density: Floats
    squares: Floats
    score: Floats  # d by n
    precision: Floats  # d by d by n

    def sums(self, weights: Floats) -> Floats:
        second = (self.score * weights) @ self.score.T - self.precision @ weights
        return np.concatenate([[weights.sum()], self.score @ weights, second.ravel()])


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
        for rows, piece in Vectors.pieces(observations):
            logs[rows] = self.terms(piece).log_density
        return logs

    def sums(self, observations: Observations, weights: Floats) -> Floats:
        """The weighted sums of 1, u and u u' - P."""
        pieces = Vectors.pieces(observations)
        return sum((self.terms(p).sums(weights[rows]) for rows, p in pieces), np.zeros(self.n_sums))

    def refit(self, sums: Floats) -> Self:
        if sums[0] == 0:
            return self
        old = self.covariance
        score, second = np.split(sums[1:] / sums[0], [len(old)])
        new = old + old @ (second.reshape(old.shape) - np.outer(score, score)) @ old
        covariance = np.diag(np.diag(new)) if self.diagonal else (new + new.T) / 2
        return replace(self, mean=self.mean + old @ score, covariance=covariance)

    def terms(self, vectors: Vectors) -> NormalTerms:
        """One pass over the rows, from which both the log density and the sums follow."""
        total = self.covariance[:, :, None] + vectors.noise
        residual = vectors.values - self.mean[:, None]
        if (known := vectors.known).all():
            precision, log_determinant = _inverse(total)
        else:  # a missing coordinate is made independent of the rest, and then adds nothing
            both = known[:, None] & known
            precision, log_determinant = _inverse(
                np.where(both, total, np.eye(len(known))[..., None])
            )
            precision *= both
        score = np.einsum("ijn,jn->in", precision, residual)
        squares = np.einsum("in,in->n", score, residual)
        log_density = -0.5 * (squares + log_determinant + np.log(2 * np.pi) * vectors.dimensions)
        return NormalTerms(log_density, squares, score, precision)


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
