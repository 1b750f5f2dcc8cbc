"""A normal null whose mean and sd follow covariates."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from covtwogroups._formula.design import Design, Inputs
from covtwogroups._formula.partitioned import batch_rows
from covtwogroups._numerics.threads import pieces
from covtwogroups._typing import Floats
from covtwogroups.nulls._base import Null
from covtwogroups.nulls._normal import Normal


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MovingNormal(Normal):
    """N(mean + a'x, (sd exp(b'x))^2), where x is a row of the design, which has mean 0.

    So `mean`, `sd`, `pdf` and `cdf` describe the null of an average row. The model is fitted to
    rows that have been brought to that null by `adjusted`.
    """

    design: Design
    slopes: Floats  # a and b, by the design's columns after the ones; 0 if the data show no drift
    ranges: Floats  # the least and the greatest mean, and the same for the sd, in the fitted rows

    @classmethod
    def of(cls, average: Normal, slopes: Floats, design: Design, matrix: Floats) -> Self:
        """`matrix` is the design of the fitted rows."""
        drift = slopes @ matrix[1:]
        shifts, logs = np.column_stack([drift.min(axis=1), drift.max(axis=1)])
        ranges = np.array([average.mean + shifts, average.sd * np.exp(logs)])
        return cls(average.mean, average.sd, design=design, slopes=slopes, ranges=ranges)

    @classmethod
    def constant(cls, null: Normal, design: Design) -> Self:
        columns = len(design.transform)
        return cls.of(null, np.zeros((2, columns - 1)), design, np.ones((columns, 1)))

    @property
    def moves(self) -> bool:
        """Whether the data showed any drift."""
        return bool(self.slopes.any())

    def __repr__(self) -> str:
        return "Normal(mean {}, sd {})".format(*self.extents) if self.moves else super().__repr__()

    @property
    def extents(self) -> list[str]:
        """The range of the mean and that of the sd, in words."""
        ends = ((f"{low:.3g}", f"{high:.3g}") for low, high in self.ranges)
        return [low if low == high else f"from {low} to {high}" for low, high in ends]

    def at(self, inputs: Inputs, rows: int) -> Floats:
        """The mean and the sd, by row. They are NaN where a covariate is missing."""
        covered, found = self.design.covers(inputs, rows), np.full((2, rows), np.nan)
        shift, stretch = self._drift({k: v[covered] for k, v in inputs.items()}, covered.sum())
        found[:, covered] = self.mean + shift, self.sd * stretch
        return found

    def adjusted(
        self, values: Floats, errors: Floats | None, inputs: Inputs
    ) -> tuple[Floats, Floats | None, Floats | None]:
        """Values and errors whose null is the average row's, and what the values were divided by.

        An estimate keeps its units, and its error takes the stretch.
        """
        shift, stretch = self._drift(inputs, len(values))
        if errors is None:
            return self.mean + (values - self.mean - shift) / stretch, None, stretch
        return values - (shift + self.mean * (1 - stretch)) * errors, errors * stretch, None

    def _drift(self, inputs: Inputs, rows: int) -> tuple[Floats, Floats]:
        """a'x and exp(b'x), each held within its range in the fitted rows."""
        drift = np.zeros((2, rows))
        for at in pieces(rows, batch_rows(self.design)) if self.moves else ():
            batch = {label: inputs[label][at] for label in self.design.states}
            columns = self.design.matrix(batch, len(range(rows)[at]))[1:]
            # Unlike a matrix product, this rounds equal rows alike, so ties stay ties.
            for slopes, column in zip(self.slopes.T, columns, strict=True):
                drift[:, at] += slopes[:, None] * column
        shifts, stretches = self.ranges[0] - self.mean, self.ranges[1] / self.sd
        return np.clip(drift[0], *shifts), np.exp(np.clip(drift[1], *np.log(stretches)))

    def _state(self) -> dict[str, Any]:
        """Without the design, which a saved fit keeps beside the prior's."""
        return super()._state() | {"family": "moving", "slopes": self.slopes, "ranges": self.ranges}


def as_moving(null: Null) -> MovingNormal | None:
    """The null itself if it moves, and None if it is the same in every row."""
    return null if isinstance(null, MovingNormal) and null.moves else None
