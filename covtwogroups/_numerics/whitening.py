"""Uncorrelated design columns of variance 1, so that no covariate's units or offset matter."""

from dataclasses import dataclass
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._numerics.threads import gram, parallel_map, pieces
from covtwogroups._numerics.waves import Smooth, roughness
from covtwogroups._typing import Floats, Integers

_LEAST_NEW_VARIANCE = 1e-11  # a column with less, beyond the earlier ones, is their combination


class Span(NamedTuple):
    """The columns of one term.

    Those of a smooth term are the products of B-splines along each axis, which has `splines` of
    them. A curve leaves out its first. `positions` turns the columns into each axis's position on
    [0, 1], for a term whose flexibility is left to the data.
    """

    width: int
    splines: tuple[int, ...] = ()
    positions: Floats | None = None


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
    labels, rough, kept, first, axes = [0], [1.0], [], 1, []
    for number, span in enumerate(spans):
        block, before = slice(first, first + span.width), len(basis)
        weights, orders = _by_roughness(span)
        for weight in weights * scale[block] if span.splines else weights:
            direction = np.zeros(len(matrix))
            direction[block] = weight
            size = direction @ correlation @ direction
            for _ in range(2):  # the second pass removes the rounding error of the first
                direction = direction - (basis @ (correlation @ direction)) @ basis
            variance = direction @ correlation @ direction
            if variance > _LEAST_NEW_VARIANCE * size > 0:
                order = orders[len(basis) - before, None]
                basis = np.vstack([basis, direction / np.sqrt(variance)])
                labels.append(2 * number + 1 + (order.sum() > 1))
                rough.append(roughness(order)[0])
        kept.append(len(basis) - before)
        if span.positions is not None and kept[-1]:
            axes.append((block, span.positions, min(span.splines) - 1))
        first += span.width
    transform = np.vstack([np.eye(1, len(matrix)), basis / scale])

    def regressed(block: slice, positions: Floats) -> Floats:
        slopes = (positions * scale[block]) @ correlation[block] @ basis.T
        return np.column_stack([positions @ centre[block], slopes])

    smooths = tuple(Smooth(regressed(block, positions), order) for block, positions, order in axes)
    return Whitening(centre, transform, Groups(np.array(labels), np.array(rough), smooths), kept)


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


def _by_roughness(span: Span) -> tuple[Floats, Integers]:
    """Weights on the term's columns that give roughly cosines, slowest first, and their orders."""
    if not span.splines:
        return np.eye(span.width), np.ones((span.width, 1), int)
    orders = np.array([*product(*map(range, span.splines))])
    weights = reduce(np.kron, map(_waves, span.splines))
    slowest = np.argsort((orders**2).sum(axis=1), kind="stable")[1:]
    weights = weights[slowest] - weights[slowest, :1]  # the splines sum to 1
    return weights[:, -span.width :], orders[slowest]


def _waves(splines: int) -> Floats:
    """Coefficients of a constant, a line, and then roughly cosines of rising frequency."""
    place = np.linspace(0, 1, splines)
    waves = np.cos(np.pi * np.arange(splines)[:, None] * place)
    waves[1:2] = place - 0.5
    return waves
