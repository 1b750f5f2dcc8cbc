"""A normal with independent coordinates, seen through each row's own errors."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from covtwogroups._components.base import Observations
from covtwogroups._typing import Floats

_TINY = 1e-100  # a weight for every row, so that an empty component's sums are not 0 / 0


@dataclass(frozen=True, eq=False)
class IndependentNormal:
    """y_j ~ N(m_j, V_j + s_j^2) in each coordinate j, with V_j at least `least_variance`.

    With P = 1 / (V + s^2), r = y - m and <.> a weighted sum over the rows, a step moves m by
    <P r> / <P>, and sets V to <P^2 (r^2 - s^2)> / <P^2> about the new mean. That is Fisher scoring:
    unlike `MultivariateNormal`'s step it reaches and leaves V = 0, and is exact for equal errors,
    but with unequal ones it can overshoot, and must then be shortened by `towards`.

    Parameters with a leading axis are a stack of such normals, all computed at once. Densities,
    weights and sums then have that axis too.
    """

    mean: Floats
    variance: Floats
    least_variance: Floats

    def __len__(self) -> int:
        return len(self.mean)

    @property
    def n_sums(self) -> int:
        return 5 * self.mean.size

    def log_density(self, observations: Observations) -> Floats:
        values, noise, known = observations.by_coordinate
        total = self.variance[..., None] + noise
        squares = (values - self.mean[..., None]) ** 2
        return np.asarray(-0.5 * ((np.log(2 * np.pi * total) + squares / total) * known).sum(-2))

    def sums(self, observations: Observations, weights: Floats) -> Floats:
        """<P>, <P r>, <P^2>, <P^2 r> and <P^2 (r^2 - s^2)>, each in the shape of the mean."""
        values, noise, known = observations.by_coordinate
        precision, residual = 1 / (self.variance[..., None] + noise), values - self.mean[..., None]
        first = (weights[..., None, :] * known + _TINY) * precision
        second = first * precision
        terms = first, first * residual, second, second * residual, second * (residual**2 - noise)
        return np.array([term.sum(axis=-1) for term in terms]).ravel()

    def refit(self, sums: Floats) -> Self:
        precision, score = sums.reshape(5, *self.mean.shape)[:2]
        mean = self.mean + score / precision
        return self.at(mean, self.scored_variance(sums, mean)[0])

    def scored_variance(self, sums: Floats, mean: Floats) -> tuple[Floats, Floats]:
        """The next V about any mean, perhaps negative, and twice its Fisher information."""
        information, linear, excess = sums.reshape(5, *self.mean.shape)[2:]
        shift = mean - self.mean
        return (excess - 2 * shift * linear) / information + shift**2, information

    def at(self, mean: Floats, variance: Floats) -> Self:
        """The member of the family that is nearest to these parameters."""
        return type(self)(mean, np.maximum(variance, self.least_variance), self.least_variance)

    def towards(self, other: Self, stride: float) -> Self:
        """`other`, with only this fraction of the change in the variances."""
        return replace(other, variance=(1 - stride) * self.variance + stride * other.variance)
