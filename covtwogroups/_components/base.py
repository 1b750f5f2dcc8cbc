"""The observations of some rows, and the protocol of a density for them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, Self

import numpy as np

from covtwogroups._typing import Flags, Floats


@dataclass(frozen=True, eq=False)
class Observations:
    """A number or a vector for each row. A missing coordinate is NaN, and its errors are unused."""

    values: Floats  # n, or n by d
    errors: Floats | None = None  # independent standard errors, in the shape of the values
    covariance: Floats | None = None  # n by d by d, in place of the errors
    covariates: Floats | None = None  # columns by rows, for a component that depends on them

    def __len__(self) -> int:
        return len(self.values)

    @cached_property
    def by_coordinate(self) -> tuple[Floats, Floats, Flags]:
        """The values, their squared errors and which are known, d by n. Gaps hold 0 and 1."""
        values = np.ascontiguousarray(np.atleast_2d(self.values.T))
        known = ~np.isnan(values)
        noise = 0.0 if self.errors is None else np.ascontiguousarray(self.errors.T) ** 2
        return np.where(known, values, 0.0), np.where(known, noise, 1.0), known


class Component(Protocol):
    """A null, a signal, or a part of either.

    Its M-step is `refit(sums(observations, weights))`. The sums add over parts of the rows, so the
    parts may lie on different machines, and a cell of equal rows is one row with their weight.
    """

    @property
    def n_sums(self) -> int:
        """The length of `sums`."""

    def log_density(self, observations: Observations) -> Floats:
        """log f(y) in each row, over the coordinates that the row has."""

    def sums(self, observations: Observations, weights: Floats) -> Floats:
        """The weighted sums of the expected sufficient statistics."""

    def refit(self, sums: Floats) -> Self:
        """The member of the same family that these sums favour: one no less likely than this."""
