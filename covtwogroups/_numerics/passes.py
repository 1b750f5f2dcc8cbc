"""One pass over the rows, reduced to a few small sums.

Rows whose responses nearly coincide share a *cell*, and the densities are evaluated once a cell.
So no rows-by-atoms matrix exists, and a pass costs O(n d^2) for d design columns.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from covtwogroups._numerics.links import Link
from covtwogroups._numerics.threads import gram, parallel_map, pieces
from covtwogroups._typing import Floats, Integers

R = TypeVar("R")

_LEAST_DENSITY = 1e-100  # its inverse square must not overflow


@dataclass(frozen=True)
class Block:
    """Consecutive rows, as runs that each lie in one cell."""

    design: Floats  # columns by rows
    cells: Integers  # of each run
    lengths: Integers  # of each run
    counts: Floats | None = None  # how many rows each row of a run stands for; None is 1

    def spread(self, by_cell: Floats) -> Floats:
        return np.repeat(by_cell[self.cells], self.lengths)

    def gather(self, by_row: Floats) -> Floats:
        by_run: Floats = np.add.reduceat(by_row, np.cumsum(self.lengths) - self.lengths, axis=-1)
        return by_run if self.counts is None else by_run * self.counts

    def weigh(self, by_row: Floats) -> Floats:
        return by_row if self.counts is None else by_row * np.repeat(self.counts, self.lengths)

    def thinned(self, most: int) -> "Block":
        """At most `most` rows of each run, standing for all of it. Rare cells lose nothing."""
        kept = np.minimum(self.lengths, most)
        stride = self.lengths / kept
        place = np.arange(kept.sum()) - np.repeat(np.cumsum(kept) - kept, kept)
        first = np.repeat(np.cumsum(self.lengths) - self.lengths, kept)
        rows = first + ((place + 0.5) * np.repeat(stride, kept)).astype(np.intp)
        return Block(np.take(self.design, rows, axis=1), self.cells, kept, stride)


class Blocks(Protocol):
    """All the rows, in memory or on a cluster."""

    def map(self, function: Callable[..., R], *arguments: Any) -> list[R]: ...


@dataclass(frozen=True)
class LocalBlocks:
    blocks: Sequence[Block]

    @classmethod
    def of(cls, design: Floats, cell_of_row: Integers) -> "LocalBlocks":
        """Fastest when the rows come sorted by cell."""
        return cls([block_of(design[:, at], cell_of_row[at]) for at in pieces(len(cell_of_row))])

    @classmethod
    def of_cells(cls, counts: Floats) -> "LocalBlocks":
        """Under a constant prior the rows of a cell are all alike."""
        cells = np.arange(len(counts))
        return cls([Block(np.ones((1, len(cells))), cells, np.ones_like(cells), counts)])

    def map(self, function: Callable[..., R], *arguments: Any) -> list[R]:
        return parallel_map(lambda block: function(block, *arguments), self.blocks)


@dataclass(frozen=True)
class Joined:
    first: Blocks
    second: Blocks

    def map(self, function: Callable[..., R], *arguments: Any) -> list[R]:
        return self.first.map(function, *arguments) + self.second.map(function, *arguments)


@dataclass(frozen=True)
class Redesigned:
    """Blocks whose design is transformed afresh in each pass, so that it takes no memory."""

    blocks: Blocks
    transform: Callable[[Floats], Floats]

    def map(self, function: Callable[..., R], *arguments: Any) -> list[R]:
        return self.blocks.map(_on_redesigned, self.transform, function, *arguments)

    def gathered(self) -> LocalBlocks:
        return LocalBlocks(self.map(lambda block: block))


def _on_redesigned(
    block: Block, transform: Callable[[Floats], Floats], function: Callable[..., R], *arguments: Any
) -> R:
    return function(replace(block, design=transform(block.design)), *arguments)


def block_of(design: Floats, cell_of_row: Integers) -> Block:
    starts = run_starts(cell_of_row)
    return Block(design, cell_of_row[starts], np.diff(starts, append=len(cell_of_row)))


def run_starts(labels: Floats | Integers) -> Integers:
    """Where each run of equal labels begins."""
    return np.flatnonzero(np.append(True, labels[1:] != labels[:-1]))


def thin(blocks: Blocks, cell_counts: Floats, rows: int) -> LocalBlocks:
    """About `rows` weighted rows with nearly the likelihood of all of them."""
    caps = np.unique(np.geomspace(1, cell_counts.max(), 64).astype(int))
    kept = np.minimum(cell_counts, caps[:, None]).sum(axis=1)
    cap = caps[max(int(np.searchsorted(kept, rows)) - 1, 0)]
    # A cell that is spread over many blocks shares its allowance among them.
    runs = sum(blocks.map(_count_runs))
    parts = blocks.map(Block.thinned, max(1, round(cap * len(cell_counts) / runs)))
    fields = zip(*((p.design, p.cells, p.lengths, p.counts) for p in parts), strict=True)
    return LocalBlocks([Block(*(np.concatenate(field, axis=-1) for field in fields))])


class Sums(NamedTuple):
    """With L a row's density, a = prior / L and s = dlog(L) / dpredictor, and x its design row."""

    loglik: float
    prior: float  # the sum of the priors
    score: Floats  # sum of s x
    information: Floats  # sum of s^2 x x'
    by_cell: Floats  # sums of a, a^2 and a s x, a column for each cell


def sum_rows(
    blocks: Blocks, link: Link, coefficients: Floats, signal: Floats, null: Floats, slopes: bool
) -> Sums:
    """`signal` and `null` are densities by cell. Without `slopes`, the sums in s are skipped."""
    parts = blocks.map(_sum_block, link, coefficients, signal, null, slopes)
    cells = np.concatenate([cells for cells, _ in parts])
    loglik, prior, score, information, by_run = zip(*(sums for _, sums in parts), strict=True)
    by_cell = np.concatenate(by_run, axis=1)
    if len(cells) != len(null) or np.any(cells[1:] <= cells[:-1]):
        by_cell = np.array([np.bincount(cells, sums, len(null)) for sums in by_cell])
    return Sums(sum(loglik), sum(prior), np.sum(score, 0), np.sum(information, 0), by_cell)


def _sum_block(
    block: Block, link: Link, coefficients: Floats, signal: Floats, null: Floats, slopes: bool
) -> tuple[Integers, Sums]:
    prior, slope = link(coefficients @ block.design)
    excess = block.spread(signal - null)
    density = block.spread(null + _LEAST_DENSITY)
    density += prior * excess
    share = prior / density
    by_run = [block.gather(share), block.gather(share * share)]
    score: Floats = np.zeros(0)
    information: Floats = np.zeros((0, 0))
    if slopes:
        slope *= excess
        slope /= density
        scores = block.design * slope
        weighed = block.weigh(scores)
        score, information = weighed.sum(axis=1), gram(weighed, scores)
        scores *= share
        by_run.append(block.gather(scores))
    loglik = float(block.weigh(np.log(density)).sum())
    total = float(block.weigh(prior).sum())
    return block.cells, Sums(loglik, total, score, information, np.vstack(by_run))


def row_scores(block: Block, link: Link, predictor: Floats, signal: Floats, null: Floats) -> Floats:
    """The s of `Sums`, for each row."""
    prior, slope = link(predictor)
    excess = block.spread(signal - null)
    return np.asarray(slope * excess / (block.spread(null + _LEAST_DENSITY) + prior * excess))


def missed_curvature(
    blocks: Blocks, link: Link, coefficients: Floats, signal: Floats, null: Floats
) -> Floats:
    """By how much the true curvature in the coefficients exceeds `Sums.information`, where it does.

    This is small unless the prior has all but reached 0 or 1, where scores vanish first.
    """
    values, vectors = np.linalg.eigh(sum(blocks.map(_bends, link, coefficients, signal, null)))
    return np.asarray(vectors * np.maximum(values, 0) @ vectors.T)


def _bends(block: Block, link: Link, coefficients: Floats, signal: Floats, null: Floats) -> Floats:
    prior, _, bend = link.derivatives(coefficients @ block.design)
    excess = block.spread(signal - null)
    density = block.spread(null + _LEAST_DENSITY) + prior * excess
    return gram(block.weigh(block.design * (-bend * excess / density)), block.design)


def _count_runs(block: Block) -> int:
    return len(block.cells)
