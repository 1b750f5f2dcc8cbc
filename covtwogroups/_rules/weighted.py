"""Weighted Benjamini-Hochberg, with each row's weight learnt from all the other rows.

The FDR is at most the level at any n, if null rows are independent of the rest and have
P(p <= t) <= t, or with signs P(p <= t, sign) <= t / 2 for each sign. docs/proof.md has the proof.

A *region* is a range of p-values whose null probability has a known lower bound P. Its *total*,
sum(score * in region) / P, is a cautious estimate of the null rows' summed scores, as Storey's is
of their number. The regions that seem to have the smallest totals share a budget of n, and
*charge* it to their rows in proportion to the scores. A row's weight is the least that it could
expect to be charged if it were null. Only rows below the cut can be discoveries, and no weight
depends on how far below it they lie.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._numerics.threads import gram, parallel_map, pieces
from covtwogroups._progress import tick
from covtwogroups._rules.running_mean import bh_qvalues
from covtwogroups._rules.weight_model import (
    LARGE,
    WeightModel,
    bin_edges,
    shrinkage_blocks,
)
from covtwogroups._typing import Floats, Integers

#: A region has a share if its estimate of the null's proportion is within this / sqrt(n) of the
#: lowest. A sharper choice would turn on single rows, each of which would then lose weight.
_NEARLY_BEST = 3.0
_PIECE_VALUES = 1 << 18  # of the design, so that a piece's temporaries stay in cache


class Tests(NamedTuple):
    """Some rows. `tails` is 1 for a negative statistic, and otherwise 0."""

    pvalues: Floats
    tails: Integers
    design: Floats

    @classmethod
    def in_pieces(cls, pvalues: Floats, signs: Floats | None, design: Floats) -> list["Tests"]:
        tails = (np.zeros(len(pvalues)) if signs is None else np.signbit(signs)).astype(np.int8)
        return [
            cls(pvalues[rows], tails[rows], design[:, rows])
            for rows in pieces(len(pvalues), _PIECE_VALUES // len(design))
        ]


#: Applies a function to every part of the rows, wherever they live.
Sweep = Callable[[Callable[[Tests], Any]], list[Any]]


def weighted_qvalues(
    pvalues: Floats, signs: Floats | None, design: Floats, groups: Groups
) -> Floats:
    """BH's q-values of p / weight."""
    sweep: Sweep = partial(parallel_map, items=Tests.in_pieces(pvalues, signs, design))
    weights = Weights.learn(sweep, len(pvalues), signs is not None, groups)
    ratios = np.concatenate(sweep(weights.weighted_pvalues))
    qvalues, eligible = np.ones(len(ratios)), np.isfinite(ratios)
    qvalues[eligible] = bh_qvalues(ratios[eligible], len(ratios))
    return qvalues


@dataclass(frozen=True)
class _Move:
    """One row's p-value goes from 0 in the tail `origin` to `pvalue` in `tail`."""

    origin: int
    tail: int
    pvalue: float = field(compare=False)
    model: WeightModel  # of the data after the move
    place: Hashable  # all that the model and the regions can tell of `pvalue`


@dataclass(frozen=True)
class _Expansion:
    """The regions' totals under one model, as functions of its coefficients near `centre`."""

    moments: Floats  # tails by columns by 1, as is `centre`
    centre: Floats
    totals: Floats  # by region
    gradients: Floats  # regions by tails by columns
    highest: float  # relative prior


@dataclass(frozen=True)
class Weights:
    """All that a row's weight needs to know of the other rows."""

    #: By origin and tail, from the largest p-values down: each move, and its null probability.
    moves: dict[tuple[int, ...], list[tuple[_Move, float]]]
    expansions: dict[WeightModel, _Expansion]
    region_sums: Floats  # of the design: regions by tails by columns
    blocks: Integers
    longest_row: float  # of the design
    largest_eigenvalue: float  # of design @ design.T

    @classmethod
    def learn(cls, sweep: Sweep, rows: int, signed: bool, groups: Groups) -> "Weights":
        tick("Learning the weights")
        edges, tails, blocks = bin_edges(rows), 1 + signed, shrinkage_blocks(groups)
        counts, sums, products, longest = _added(sweep(partial(_census, edges, tails)))
        bins = np.tile(edges, tails), np.repeat(np.arange(tails), len(edges))
        moves = {pair: _moves(counts, edges, *pair) for pair in np.ndindex(tails, tails)}
        expansions = {}
        for model in dict.fromkeys(move.model for some in moves.values() for move, _ in some):
            tick("Learning the weights")
            moments = (model.responses(*bins) @ sums / rows)[..., None]
            centre = model.coefficients(moments, blocks)
            totals = _added(sweep(partial(_totals, model, centre)))
            expansions[model] = _Expansion(moments, centre, *totals)
        region_sums = _memberships(*bins, tails) @ sums
        largest = float(np.linalg.eigvalsh(products)[-1])
        return cls(moves, expansions, region_sums, blocks, longest, largest)

    @property
    def cut(self) -> float:
        """No model tells smaller p-values apart."""
        return min(model.cut for model in self.expansions)

    def weighted_pvalues(self, tests: Tests) -> Floats:
        """p / weight, or infinity for a row that cannot be a discovery."""
        ratios = np.full(len(tests.pvalues), np.inf)
        for tail in {origin for origin, _ in self.moves}:
            rows = np.flatnonzero((tests.pvalues <= self.cut) & (tests.tails == tail))
            ratios[rows] = tests.pvalues[rows] / self.of(tests.design[:, rows], tail)
        return ratios

    def of(self, design: Floats, tail: int) -> Floats:
        """The weights of rows that lie below the cut, in this tail."""
        weights = np.zeros(design.shape[1])
        for moves in (moves for (origin, _), moves in self.moves.items() if origin == tail):
            least = np.minimum.accumulate([self._charge(design, move) for move, _ in moves])
            weights += [chance for _, chance in moves] @ least
        return weights

    def _charge(self, design: Floats, move: _Move) -> Floats:
        """A lower bound on what each row is charged after this move."""
        model, near = move.model, self.expansions[move.model]
        ends = np.array([0, move.pvalue]), np.array([move.origin, move.tail])
        inside = _memberships(*ends, model.tails)
        joined, change = np.diff(inside)[..., 0], np.diff(model.responses(*ends))
        coefficients = model.coefficients(
            near.moments + change[..., None] / model.rows * design, self.blocks
        )

        linear = model.linearised(coefficients)
        estimates = np.tensordot(self.region_sums, linear, 2) + joined @ _fitted(linear, design)
        votes = np.maximum(_NEARLY_BEST * model.rows**0.5 + estimates.min(axis=0) - estimates, 0)

        # A total is at most its tangent plus Taylor's remainder.
        own, step = model.scores(_fitted(coefficients, design))[0], coefficients - near.centre
        tangents = near.totals[:, None] + np.tensordot(near.gradients, step, 2) + joined @ own
        squared = np.einsum("tcn,tcn->n", step, step)
        curvature = model.curvature(near.highest + self.longest_row * np.sqrt(squared))
        remainder = curvature * self.largest_eigenvalue * squared / (2 * model.tails)
        totals = tangents + remainder / _null_chances(model.tails)[:, None]

        budget = (1 - model.equal_share) * model.rows * votes / votes.sum(axis=0)
        rates = budget * own[move.origin] / np.maximum(totals, 1e-100)
        rates[0] += model.equal_share
        return np.asarray(model.tails * inside[:, move.origin, 1] @ rates)


def _added(parts: list[tuple[Any, ...]]) -> tuple[Any, ...]:
    """The sums of the parts' fields, but the largest of their last."""
    *sums, maxima = zip(*parts, strict=True)
    return *map(sum, sums), max(maxima)


def _fitted(coefficients: Floats, design: Floats) -> Floats:
    """Tails by rows: each row under its own coefficients."""
    return np.asarray(np.einsum("tcn,cn->tn", coefficients, design))


def _null_chances(tails: int) -> Floats:
    """Of each region, at least: any p-value, then one above each of LARGE.

    With signs the last region is the other tail. A two-sided p-value's density is level near 1, so
    there the last of LARGE would add only noise.
    """
    return np.asarray(1 - np.array([0, *LARGE] if tails == 1 else [0, *LARGE[:-1], 0.5]))


def _memberships(pvalues: Floats, tail_of_row: Integers, tails: int) -> Floats:
    """Regions by tails by rows: what a unit of score adds to a total."""
    inside = np.ones((1 + len(LARGE), tails, len(pvalues)))
    inside[1:] = pvalues > np.array(LARGE)[:, None, None]
    if tails == 2:
        inside[-1] = (tail_of_row != np.arange(2)[:, None]) | (pvalues == 1)
    return np.asarray(inside / (tails * _null_chances(tails)[:, None, None]))


def _moves(counts: Integers, edges: Floats, origin: int, tail: int) -> list[tuple[_Move, float]]:
    """Into each bin of `tail` from the top down, with its null probability. Equal runs merge."""

    def into(place: int) -> _Move:
        moved = counts.copy()
        moved[origin, 0] -= 1
        moved[tail, place] += 1
        model, pvalue = WeightModel.of(moved, edges), float(edges[place])
        inside = _memberships(np.array([pvalue]), np.array([tail]), len(counts)).tobytes()
        return _Move(origin, tail, pvalue, model, (pvalue <= model.cut, inside))

    chances = np.diff(edges, prepend=0) / len(counts)
    runs = groupby(reversed(range(len(edges))), into)
    return [(move, float(chances[list(places)].sum())) for move, places in runs]


def _census(edges: Floats, tails: int, tests: Tests) -> tuple[Integers, Floats, Floats, float]:
    """By tail and bin the rows and their summed design; then the design's Gram matrix and reach."""
    design, shape = tests.design, (tails, len(edges))
    cells = np.ravel_multi_index((tests.tails, np.searchsorted(edges, tests.pvalues)), shape)
    count = partial(np.bincount, cells, minlength=tails * len(edges))
    sums = np.array([count(column) for column in design], dtype=float).T
    longest = np.sqrt(np.einsum("cn,cn->n", design, design).max(initial=0))
    return count().reshape(shape), sums, gram(design, design), float(longest)


def _totals(model: WeightModel, centre: Floats, tests: Tests) -> tuple[Floats, Floats, float]:
    """Each region's total, its gradient in the coefficients, and the highest relative prior."""
    relative = centre[..., 0] @ tests.design
    scores, slopes = model.scores(relative)
    inside = _memberships(tests.pvalues, tests.tails, model.tails)
    gradients = (inside * slopes) @ tests.design.T
    return np.tensordot(inside, scores, 2), gradients, float(relative.max(initial=0))
