"""A problem as the Newton solver sees it: cells, and blocks of rows that may live anywhere."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from covtwogroups._components import Observations
from covtwogroups._numerics.cells import Cells
from covtwogroups._numerics.links import Link
from covtwogroups._numerics.newton import Kernel
from covtwogroups._numerics.passes import Blocks, thin
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._signals.base import Signal, SignalFamily
from covtwogroups._typing import Floats

# Searches begin on this many weighted rows, which leaves only a few steps for all of them.
_SCREENING_ROWS = 20_000


@dataclass(frozen=True)
class Binned:
    cells: Cells
    blocks: Blocks
    link: Link
    groups: Groups
    signals: SignalFamily
    sampler: Callable[[Floats, int], Blocks] | None = None  # in place of `thin`

    @cached_property
    def rows(self) -> float:
        return float(self.cells.counts.sum())

    @cached_property
    def screening(self) -> Blocks:
        """The same object as `blocks` when they are few."""
        if self.rows <= 2 * _SCREENING_ROWS or len(self.groups.labels) == 1:
            return self.blocks
        rows = max(_SCREENING_ROWS, 3 * len(self.cells.counts))
        return (self.sampler or partial(thin, self.blocks))(self.cells.counts, rows)

    @cached_property
    def dictionary(self) -> Signal:
        return self.signals.dictionary(self.cells)

    @cached_property
    def kernel(self) -> Kernel:
        return self.kernel_of(self.dictionary, self.cells)

    def kernel_of(self, dictionary: Signal, cells: Cells) -> Kernel:
        return Kernel.from_logs(
            dictionary._log_components(cells.values, cells.errors),
            self.signals.null.log_density(Observations(cells.values, cells.errors)),
            cells.counts,
        )

    def constant(self, prior: float) -> Floats:
        """The coefficients of a constant prior."""
        coefficients = np.zeros(len(self.groups.labels))
        coefficients[0] = self.link.predictor(prior)
        return coefficients
