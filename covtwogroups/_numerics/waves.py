"""Cosines that add finer detail to a smooth term, for a fit whose data ask for it.

A smooth's covariates, as ranks on [0, 1], are linear combinations of its own design columns. So
the cosines can be made from the design wherever it lives, and cost nothing until they are used.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from covtwogroups._typing import Floats, Integers

_GROWTH = 2.5  # each refinement multiplies the columns of a smooth by this


@dataclass(frozen=True)
class Waves:
    """The columns prod_j sqrt(2) cos(pi k_j u_j), over the axes j with k_j > 0."""

    axes: Floats  # axes by design columns: u = axes @ design
    orders: Integers  # waves by axes: k

    def __call__(self, design: Floats) -> Floats:
        columns = np.ones((len(self.orders), design.shape[1]))
        for axis, orders in zip(self.axes, self.orders.T, strict=True):
            columns *= _cosines(combined(axis, design), int(orders.max()))[orders]
        return columns


@dataclass(frozen=True)
class Smooth:
    """A term whose own columns follow waves up to `order` along each axis, with `added` more."""

    axes: Floats
    order: int
    added: int = 0

    def refined(self) -> "Smooth":
        return replace(self, added=self.added + len(self.finer.orders))

    @cached_property
    def finer(self) -> Waves:
        """The slowest waves that it lacks."""
        dimensions = len(self.axes)
        held = (self.order + 1) ** dimensions - 1 + self.added
        reach = int(2 * (_GROWTH * held) ** (1 / dimensions)) + 1
        orders = np.array([*product(range(reach), repeat=dimensions)])
        orders = orders[orders.max(axis=1) > self.order]
        orders = orders[np.argsort((orders**2).sum(axis=1), kind="stable")]
        return Waves(self.axes, orders[self.added :][: round((_GROWTH - 1) * held)])


def roughness(orders: Integers) -> Floats:
    """The squared frequency of each wave, relative to that of the first bend."""
    return np.asarray(np.maximum((orders**2).sum(axis=1) / 4, 1))


def combined(coefficients: Floats, design: Floats) -> Floats:
    """`coefficients @ design`. Unlike BLAS, this rounds equal rows alike, so ties stay ties."""
    total = np.zeros(design.shape[1])
    for coefficient, column in zip(coefficients, design, strict=True):
        total += coefficient * column
    return total


def with_waves(design: Floats, waves: Sequence[Waves]) -> Floats:
    return np.vstack([design, *(some(design) for some in waves)]) if waves else design


def _cosines(positions: Floats, highest: int) -> Floats:
    """Ones, then sqrt(2) cos(pi k u) for k from 1, by Chebyshev's recurrence."""
    table = np.empty((highest + 2, len(positions)))
    twice = 2 * np.cos(np.pi * positions)
    table[0], table[1] = np.sqrt(2), twice / np.sqrt(2)
    for order in range(2, highest + 1):
        table[order] = twice * table[order - 1] - table[order - 2]
    table[0] = 1
    return table
