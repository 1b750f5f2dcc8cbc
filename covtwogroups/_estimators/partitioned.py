"""A problem whose rows are spread over parts. Each part is a `Problem` of its own."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from covtwogroups._estimators.binned import Binned
from covtwogroups._estimators.problem import Estimate, Problem
from covtwogroups._numerics.cells import Cells
from covtwogroups._numerics.passes import Block, Blocks, LocalBlocks, Sums
from covtwogroups._priors.base import PriorFamily
from covtwogroups._rows import Rows
from covtwogroups._rows.sketch import generator_for
from covtwogroups._signals.base import SignalFamily
from covtwogroups._typing import Floats, Integers

R = TypeVar("R")


@dataclass(frozen=True, eq=False)
class PartitionedProblem:
    """It has those members of `Problem` that need no array as long as the table."""

    rows: Rows[Problem]
    size: int
    held: Problem  # a uniform random sample, in this process
    stored: int  # numbers that the workers already keep for each row

    @property
    def priors(self) -> PriorFamily:
        return self.held.priors

    @property
    def signals(self) -> SignalFamily:
        return self.held.signals

    @cached_property
    def binned(self) -> Binned:
        size, groups = self.size, self.priors.covariates.groups
        cells = self.rows.reduce(
            lambda part: Cells.of(part.cell_keys(size), part.values, part.errors), Cells.merged
        )

        def blocks_of(part: Problem) -> list[Block]:
            cell_of_row = cells.index(part.cell_keys(size))
            return list(LocalBlocks.of(part.priors.covariates.design, cell_of_row).blocks)

        if len(groups.labels) == 1:
            blocks: Blocks = LocalBlocks.of_cells(cells.counts)
            return Binned(cells, blocks, self.priors.link, groups, self.signals)
        kept = self.rows.split(blocks_of).keep(8 * size * (len(groups.labels) + self.stored))
        link, thin = self.priors.link, partial(_stratified_sample, kept)
        return Binned(cells, _PartitionedBlocks(kept), link, groups, self.signals, thin)

    def for_parts(self, estimate: Estimate) -> Estimate:
        """The same estimate, in a form that is set up once and rounds alike in every part."""
        return replace(estimate, signal=self.signals.for_many_rows(estimate.signal))

    def loglik(self, estimate: Estimate) -> float:
        estimate = self.for_parts(estimate)
        return sum(self.rows.collect(lambda part: part.loglik(estimate)))

    def without_covariates(self) -> "PartitionedProblem":
        rows = self.rows.map(Problem.without_covariates)
        return replace(self, rows=rows, held=self.held.without_covariates())


AnyProblem: TypeAlias = Problem | PartitionedProblem


@dataclass(frozen=True)
class _PartitionedBlocks:
    rows: Rows[Block]

    def map(self, function: Callable[..., R], *arguments: Any) -> list[R]:
        return self.rows.reduce(lambda block: [function(block, *arguments)], _joined)


def _joined(lists: list[list[Any]]) -> list[Any]:
    """Every part meets nearly every cell, so sums by cell are added up on the way here."""
    results = [result for results in lists for result in results]
    match results:
        case [(_, Sums()), _, *_]:
            cells, sums = zip(*results, strict=True)
            distinct, place = np.unique(np.concatenate(cells), return_inverse=True)
            by_cell = [np.bincount(place, row) for row in np.hstack([s.by_cell for s in sums])]
            totals = map(sum, zip(*(s._replace(by_cell=0) for s in sums), strict=True))
            return [(distinct, Sums._make(totals)._replace(by_cell=np.array(by_cell)))]
        case [(Cells(), _), _, *_]:
            cells, sums = zip(*results, strict=True)
            return [(Cells.merged(cells), sum(sums))]
    return results


class _Draws(NamedTuple):
    """Rows, each with its cell and a uniform random key."""

    cells: Integers
    keys: Floats
    design: Floats


def _stratified_sample(blocks: Rows[Block], cell_counts: Floats, rows: int) -> LocalBlocks:
    """About `rows` weighted rows: from each cell, the same number with the lowest keys, or all.

    Thinning each block on its own would keep a row for each cell of each block.
    """
    ordered = np.sort(cell_counts)
    below = np.cumsum(ordered) - ordered
    most = int(np.max((rows - below) // np.arange(len(ordered), 0, -1)))

    def lowest(parts: list[_Draws]) -> _Draws:
        cells, keys, design = (np.concatenate(field, -1) for field in zip(*parts, strict=True))
        order = np.lexsort([keys, cells])
        order = order[np.arange(len(order)) - np.searchsorted(cells[order], cells[order]) < most]
        return _Draws(cells[order], keys[order], np.take(design, order, axis=1))

    def drawn(block: Block) -> _Draws:
        cells = np.repeat(block.cells, block.lengths)
        keys = generator_for(block.design).random(len(cells))
        hopeful = keys * cell_counts[cells] < 2 * most + 50  # the others need not be sorted
        return lowest([_Draws(cells[hopeful], keys[hopeful], block.design[:, hopeful])])

    sample = blocks.reduce(drawn, lowest)
    cells, lengths = np.unique(sample.cells, return_counts=True)
    return LocalBlocks([Block(sample.design, cells, lengths, cell_counts[cells] / lengths)])
