"""The solver's view of the rows, when they are on a cluster."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import Any, TypeVar

import dask
import numpy as np
from dask.sizeof import sizeof

from covtwogroups._distributed import tasks
from covtwogroups._distributed.design import batch_rows
from covtwogroups._distributed.rows import Rows
from covtwogroups._distributed.tasks import Lazy
from covtwogroups._estimators.binned import Binned
from covtwogroups._estimators.problem import Problem
from covtwogroups._formula.design import Design
from covtwogroups._model.response import with_finite_values
from covtwogroups._numerics.cells import Cells
from covtwogroups._numerics.links import Link
from covtwogroups._numerics.passes import Block, Blocks, LocalBlocks, Sums
from covtwogroups._priors.base import Covariates
from covtwogroups._priors.linked import LinkedFamily
from covtwogroups._signals.base import SignalFamily
from covtwogroups._typing import Floats, Integers

R = TypeVar("R")

# Dask spills at 0.6 of a worker's memory, and a cycle through spilled blocks rewrites every one.
_KEPT_SHARE = 0.4
_SCREENING_ROWS = 20_000

sizeof.register(Block)(lambda block: sizeof([block.design, block.cells, block.lengths]))


@dataclass(frozen=True)
class Layout:
    """All that a worker needs to turn its rows into blocks."""

    design: Design
    signals: SignalFamily
    link: Link
    rows: int

    def values(self, rows: Rows) -> Floats:
        null = self.signals.null
        return with_finite_values(rows.values, None if null.measured else rows.errors, null.null)

    def keys(self, rows: Rows) -> Integers:
        return self.signals.cell_keys(self.values(rows), rows.errors, self.rows)

    def cells(self, rows: Rows) -> list[Cells]:
        return [Cells.of(self.keys(rows), self.values(rows), rows.errors)] if rows.size else []

    def cell_of_row(self, rows: Rows, cells: Cells) -> Integers:
        return cells.index(self.keys(rows)) if rows.size else np.zeros(0, int)

    def problem(self, rows: Rows, with_design: bool = True) -> Problem:
        matrix = self.design.matrix(rows.inputs, rows.size) if with_design else np.ones((1, 0))
        priors = LinkedFamily(Covariates(matrix, self.design.groups), self.link)
        return Problem(self.values(rows), rows.errors, priors, self.signals)

    def blocks(self, rows: Rows, cells: Cells) -> Iterator[Block]:
        for batch in self.batches(rows):
            matrix = self.design.matrix(batch.inputs, batch.size)
            yield from LocalBlocks.of(matrix, self.cell_of_row(batch, cells)).blocks

    def batches(self, rows: Rows) -> Iterator[Rows]:
        return rows.in_batches(batch_rows(self.design))


@dataclass(frozen=True)
class ClusterBlocks:
    """Each part holds a partition's blocks, or else its rows, from which `build` makes them."""

    parts: list[Lazy]
    build: Lazy | None = None

    def map(self, function: Callable[..., R], *arguments: Any) -> list[R]:
        builds = [self.build] * len(self.parts)
        results = tasks.each(_pass, self.parts, builds, apply=function, arguments=arguments)
        return list(dask.compute(tasks.merged(_joined, results))[0])


def _pass(part: Any, build: Any, apply: Callable[..., R], arguments: tuple[Any, ...]) -> list[R]:
    blocks = part if build is None else build(part)
    return _joined([[apply(block, *arguments) for block in blocks]])


def _joined(lists: list[list[Any]]) -> list[Any]:
    """Every partition meets nearly every cell, so sums by cell are added up on the way here."""
    results = [result for results in lists for result in results]
    match results:
        case [(_, Sums()), _, *_]:
            cells, sums = zip(*results, strict=True)
            distinct, place = np.unique(np.concatenate(cells), return_inverse=True)
            by_cell = [np.bincount(place, row) for row in np.hstack([s.by_cell for s in sums])]
            totals = map(sum, zip(*(s._replace(by_cell=0) for s in sums), strict=True))
            return [(distinct, Sums._make(totals)._replace(by_cell=np.array(by_cell)))]
    return results


@dataclass(frozen=True)
class ClusterBinned(Binned):
    parts: list[Lazy]
    layout: Layout

    @classmethod
    def of(cls, parts: list[Lazy], layout: Layout) -> "ClusterBinned":
        found = tasks.merged(_merged_cells, tasks.each(layout.cells, parts))
        (cells,) = tasks.compute("Binning the rows", found)
        blocks = _blocks(parts, layout, cells)
        return cls(cells, blocks, layout.link, layout.design.groups, layout.signals, parts, layout)

    @cached_property
    def screening(self) -> Blocks:
        """Thinning each block on its own would keep a row for each cell of each partition."""
        if self.rows <= 2 * _SCREENING_ROWS or isinstance(self.blocks, LocalBlocks):
            return self.blocks
        counts = self.cells.counts.astype(np.int64)
        kept = _allowances(counts, max(_SCREENING_ROWS, 3 * len(counts)))
        shared = {"layout": self.layout, "cells": self.cells}
        sizes = tasks.each(_cell_sizes, self.parts[:-1], **shared)
        earlier = list(accumulate(sizes, initial=0))
        chosen = tasks.each(_chosen, self.parts, earlier, kept=kept, **shared)
        cells, designs = zip(*tasks.compute("Sampling the rows", chosen), strict=True)
        design = np.take(np.hstack(designs), np.argsort(np.hstack(cells), kind="stable"), axis=1)
        return LocalBlocks([Block(design, np.arange(len(kept)), kept, counts / kept)])


def _merged_cells(lists: list[list[Cells]]) -> list[Cells]:
    found = [cells for some in lists for cells in some]
    return [Cells.merged(found)] if found else []


def _blocks(parts: list[Lazy], layout: Layout, cells: Cells) -> Blocks:
    """The design is kept if it fits. Otherwise each pass builds it anew, a block at a time."""
    columns, width = layout.design.transform.shape
    if columns == 1:
        return LocalBlocks.of_cells(cells.counts)
    numbers_per_row = width + len(layout.design.states) + 2
    if 8 * layout.rows * numbers_per_row < _KEPT_SHARE * tasks.memory():
        return ClusterBlocks(tasks.persist(tasks.each(_built, parts, layout=layout, cells=cells)))
    return ClusterBlocks(parts, tasks.persist([tasks.shared(layout.blocks, cells=cells)])[0])


def _built(rows: Rows, layout: Layout, cells: Cells) -> list[Block]:
    return list(layout.blocks(rows, cells))


def _allowances(counts: Integers, rows: int) -> Integers:
    """How many to keep of each cell, and about `rows` in all. Rare cells lose nothing."""
    ordered = np.sort(counts)
    below = np.cumsum(ordered) - ordered
    cap = np.max((rows - below) // np.arange(len(ordered), 0, -1))
    return np.asarray(np.minimum(counts, cap))


def _cell_sizes(rows: Rows, layout: Layout, cells: Cells) -> Integers:
    return np.bincount(layout.cell_of_row(rows, cells), minlength=len(cells.counts))


def _chosen(
    rows: Rows, earlier: Integers | int, kept: Integers, layout: Layout, cells: Cells
) -> tuple[Integers, Floats]:
    """The cells and the design of this partition's share of an even sample through each cell."""
    cell = layout.cell_of_row(rows, cells)
    sizes = np.bincount(cell, minlength=len(kept))
    owner = np.repeat(np.arange(len(kept)), kept)
    turn = np.arange(len(owner)) - (np.cumsum(kept) - kept)[owner]
    place = ((turn + 0.5) * (cells.counts / kept)[owner]).astype(np.int64)
    place -= np.broadcast_to(earlier, len(kept))[owner]
    here = (place >= 0) & (place < sizes[owner])
    first = np.cumsum(sizes) - sizes
    sample = rows.taken(np.argsort(cell, kind="stable")[(first[owner] + place)[here]])
    return owner[here], layout.design.matrix(sample.inputs, sample.size)
