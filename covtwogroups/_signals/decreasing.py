"""Decreasing densities on [0, 1], for p-values."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from covtwogroups._errors import counted
from covtwogroups._numerics.cells import Cells, cell_width
from covtwogroups._numerics.isotonic import grenander
from covtwogroups._numerics.passes import run_starts
from covtwogroups._signals.base import Signal, SignalFamily
from covtwogroups._typing import Floats, Integers

_FLOOR = 1e-20  # the dictionaries need not tell smaller p-values apart: all are discoveries
_SCALES_PER_DECADE = 4


@dataclass(frozen=True, repr=False, eq=False)
class Steps(Signal):
    """A mixture of uniform densities on [0, atom]: a decreasing step function."""

    _family = "steps"

    def __repr__(self) -> str:
        return f"Decreasing density, {counted(len(self.atoms), 'step')}"

    def _log_components(self, values: Floats, errors: Floats | None) -> Floats:
        return np.where(values <= self.atoms[:, None], -np.log(self.atoms[:, None]), -np.inf)

    def _log_density(self, values: Floats, errors: Floats | None) -> Floats:
        heights = np.cumsum((self.weights / self.atoms)[::-1])[::-1]
        logs = np.append(np.log(heights), -np.inf)[np.searchsorted(self.atoms, values)]
        return np.where(values < 0, -np.inf, logs)

    def _null_atom(self) -> float:
        return 1.0


@dataclass(frozen=True, repr=False, eq=False)
class Exponentials(Signal):
    """A mixture of exponential densities with scales `atoms`, each lowered to reach 0 at p = 1."""

    _family = "exponentials"

    def __repr__(self) -> str:
        return f"Smooth decreasing density, {counted(len(self.atoms), 'component')}"

    def _log_components(self, values: Floats, errors: Floats | None) -> Floats:
        rate = 1 / self.atoms[:, None]
        area = -np.expm1(-rate) / rate - np.exp(-rate)
        inside = np.clip(values, 0, 1)
        lowering = np.maximum(-np.expm1(-rate * (1 - inside)), 1e-300)
        return np.where(inside == values, np.log(lowering / area) - rate * inside, -np.inf)


@dataclass(frozen=True)
class DecreasingFamily(SignalFamily):
    kinds = (Steps, Exponentials)
    for_pvalues: ClassVar[bool] = True

    def cell_keys(self, values: Floats, errors: Floats | None, rows: int) -> Integers:
        logs = np.log(np.maximum(values, _FLOOR))
        # Finer near 1, where most rows are, and coarser in the far tail, where few are in doubt.
        return np.rint((values - np.sqrt(-logs)) / cell_width(rows) * 4).astype(np.int64)

    def dictionary(self, cells: Cells) -> Signal:
        atoms = np.union1d(_scales(cells, 0.05), np.linspace(0.05, 1, 39))
        return Steps(atoms, np.full(len(atoms), 1 / len(atoms)))

    def smooth_dictionary(self, cells: Cells) -> Signal:
        atoms = _scales(cells, 3.0)
        return Exponentials(atoms, np.full(len(atoms), 1 / len(atoms)))

    def update(
        self, values: Floats, errors: Floats | None, posterior: Floats, current: Signal
    ) -> Signal:
        first = run_starts(values)  # the rows are sorted
        ends, heights = grenander(values[first], np.add.reduceat(posterior, first))
        return Steps(ends, heights)._with_weights(-np.diff(heights, append=0) * ends)

    def pseudo_observations(self, cells: Cells, pvalue: float) -> tuple[Floats, Floats | None]:
        return np.array([pvalue, pvalue]), None


def _scales(cells: Cells, largest: float) -> Floats:
    smallest = np.clip(cells.values.min(), _FLOOR, largest / 10)
    steps = np.arange(np.ceil(np.log10(largest / smallest) * _SCALES_PER_DECADE), -1, -1)
    return np.asarray(largest * 10 ** (-steps / _SCALES_PER_DECADE))
