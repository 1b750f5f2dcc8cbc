"""Uncorrelated design columns of variance 1, so that no covariate's units or offset matter."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._numerics.threads import gram, parallel_map, pieces
from covtwogroups._typing import Floats

_LEAST_NEW_VARIANCE = 1e-11  # a column with less, beyond the earlier ones, is their combination


class Span(NamedTuple):
    """The columns of one term. Those of a `smooth` term are neighbouring B-splines."""

    width: int
    smooth: bool


@dataclass(frozen=True)
class Whitening:
    centre: Floats
    transform: Floats
    groups: Groups
    kept: list[int]  # columns of each term


def whiten(matrix: Floats, spans: list[Span]) -> Whitening:
    """Gram-Schmidt on the covariance matrix, term by term. The first column is the ones.

    A spline's columns come out from the smoothest to the roughest. Term t is given the group
    2t + 1, and its bends, which may be needless where its trend is not, the group 2t + 2.
    """
    centre, scale, correlation = _moments(matrix)
    basis = np.zeros((0, len(matrix)))
    labels, roughness, kept, first = [0], [1.0], [], 1
    for number, span in enumerate(spans):
        directions = np.zeros((span.width, len(matrix)))
        block = slice(first, first + span.width)
        directions[:, block] = (
            _by_roughness(span.width) * scale[block] if span.smooth else np.eye(span.width)
        )
        before = len(basis)
        for direction in directions:
            size = direction @ correlation @ direction
            for _ in range(2):  # the second pass removes the rounding error of the first
                direction = direction - (basis @ (correlation @ direction)) @ basis
            variance = direction @ correlation @ direction
            if variance > _LEAST_NEW_VARIANCE * size > 0:
                basis = np.vstack([basis, direction / np.sqrt(variance)])
                order = len(basis) - before if span.smooth else 1
                labels.append(2 * number + 1 + (order > 1))
                roughness.append(max(order / 2, 1) ** 2)
        kept.append(len(basis) - before)
        first += span.width
    transform = np.vstack([np.eye(1, len(matrix)), basis / scale])
    return Whitening(centre, transform, Groups(np.array(labels), np.array(roughness)), kept)


def _moments(matrix: Floats) -> tuple[Floats, Floats, Floats]:
    """Each column's mean and range, and the covariances in units of the ranges."""
    low, high = matrix.min(axis=1), matrix.max(axis=1)
    varies = high - low > 1e-14 * np.maximum(np.abs(low), np.abs(high))
    centre, scale = matrix.mean(axis=1), np.where(varies, high - low, 1.0)
    centre[0] = 0

    def products(piece: slice) -> Floats:
        scaled = matrix[:, piece] - centre[:, None]
        scaled *= (varies / scale)[:, None]
        return gram(scaled, scaled)

    total = np.sum(parallel_map(products, pieces(matrix.shape[1])), axis=0)
    return centre, scale, total / matrix.shape[1]


def _by_roughness(width: int) -> Floats:
    """Coefficients of splines that are roughly cosines, of rising frequency, the first linear."""
    place = np.arange(1, width + 1) / width
    waves = np.cos(np.pi * np.arange(1, width + 1)[:, None] * place) - 1
    waves[0] = place
    return waves
