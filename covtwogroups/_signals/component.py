"""Any family's signal as a `Component`, whose M-step needs only sums over the rows."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from covtwogroups._components import Observations
from covtwogroups._numerics.cells import Cells
from covtwogroups._signals.base import Signal, SignalFamily
from covtwogroups._typing import Floats


@dataclass(frozen=True, eq=False)
class SignalComponent:
    """The rows of a cell are refitted as two, at their weighted mean plus and minus their sd.

    That is exact for a normal signal without errors, however narrow, and right to second order in
    the cell's width for any smooth family. So a family needs no sufficient statistics of its own.
    """

    signal: Signal
    family: SignalFamily
    cells: Cells  # of all the rows
    rows: int

    @property
    def n_sums(self) -> int:
        return 4 * len(self.cells.keys)

    def log_density(self, observations: Observations) -> Floats:
        return self.signal._log_density(observations.values, observations.errors)

    def sums(self, observations: Observations, weights: Floats) -> Floats:
        """By cell, the weighted sums of 1, d, d^2 and the error; d is the value less the cell's."""
        values, errors = observations.values, observations.errors
        cell = self.cells.index(self.family.cell_keys(values, errors, self.rows))
        offsets = (values - self.cells.values[cell]) / self._units[cell]
        ratios = 1.0 if errors is None else errors / self._units[cell]
        terms = (1.0, offsets, offsets**2, ratios)
        return np.concatenate([np.bincount(cell, weights * t, len(self._units)) for t in terms])

    def refit(self, sums: Floats) -> Self:
        masses, *moments = sums.reshape(4, -1)
        if not (used := masses > 0).any():
            return self
        mean, square, ratio = (moment[used] / masses[used] for moment in moments)
        sd, units = np.sqrt(np.maximum(square - mean**2, 0)), self._units[used]
        values = self.cells.values[used] + units * np.array([mean - sd, mean + sd])
        # Extrapolated sums could put an error outside its narrow band.
        errors = None if self.cells.errors is None else np.tile(units * ratio.clip(0.9, 1.1), 2)
        weights = np.tile(masses[used] / 2, 2)
        return replace(
            self, signal=self.family.update(values.ravel(), errors, weights, self.signal)
        )

    @property
    def _units(self) -> Floats:
        """Of each cell's offsets and errors, so that no sum depends on the response's units."""
        errors = self.cells.errors
        return np.full(len(self.cells.keys), self.family.null.null.sd) if errors is None else errors
