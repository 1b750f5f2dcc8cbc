"""Weighted Benjamini-Hochberg, with each row's weight learnt from all the other rows.

The FDR is at most the level at any n, if null rows are independent of the rest and have
P(p <= t) <= t, or with signs P(p <= t, sign) <= t / 2 for each sign. docs/proof.md has the proof,
whose notation this follows.

A *reference region* is a range of p-values whose null probability has a known lower bound P. Its
total N = sum(score * in region) / P estimates the summed scores of the null rows, without favour.
Each region offers a row the weight n * score / N, and the offers are mixed in proportion to N^-m,
which leans towards the best. A row gets the least that each region would offer it if its own
p-value were anywhere in that region. Only rows below every model's cut can be discoveries, and no
weight depends on how far below it they lie.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._numerics.threads import gram, parallel_map, pieces
from covtwogroups._progress import tick
from covtwogroups._rules.running_mean import bh_qvalues
from covtwogroups._rules.weight_model import NULL_LIKE, WeightModel, bin_edges, shrinkage_blocks
from covtwogroups._typing import Floats, Integers

# m is sqrt(n) times this, up to the limit. A larger m picks the best region more surely, and costs
# more where two are close. These affect power alone.
_PREFERENCE, _MOST_PREFERENCE = 1 / 3, 40.0
_PIECE_VALUES = 1 << 18  # of the design, so that a piece's temporaries stay in cache


class Tests(NamedTuple):
    """Some rows. `tails` is 1 for a negative statistic, and otherwise 0."""

    pvalues: Floats
    tails: Integers
    design: Floats


#: Applies a function to every part of the rows, wherever they live.
Sweep = Callable[[Callable[[Tests], Any]], list[Any]]


def weighted_qvalues(
    pvalues: Floats, signs: Floats | None, design: Floats, groups: Groups
) -> Floats:
    """BH's q-values of p / weight."""
    tails = np.zeros(len(pvalues), np.int8) if signs is None else (signs < 0).astype(np.int8)
    parts = [
        Tests(pvalues[rows], tails[rows], design[:, rows])
        for rows in pieces(len(pvalues), _PIECE_VALUES // len(design))
    ]
    sweep: Sweep = partial(parallel_map, items=parts)
    weights = Weights.learn(sweep, len(pvalues), signs is not None, groups)
    ratios = np.concatenate(sweep(weights.weighted_pvalues))
    qvalues, eligible = np.ones(len(ratios)), ratios < 1
    qvalues[eligible] = bh_qvalues(ratios[eligible], len(ratios))
    return qvalues


@dataclass(frozen=True)
class _Move:
    """One row's p-value goes from 0 in the tail `origin` to `pvalue` in `tail`."""

    origin: int
    tail: int
    pvalue: float
    model: WeightModel  # of the data after the move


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

    moves: list[_Move]
    expansions: dict[WeightModel, _Expansion]
    blocks: Integers
    longest_row: float  # of the design
    largest_eigenvalue: float  # of design @ design.T

    @classmethod
    def learn(cls, sweep: Sweep, rows: int, signed: bool, groups: Groups) -> "Weights":
        tick("Learning the weights")
        edges, tails, blocks = bin_edges(rows), 1 + signed, shrinkage_blocks(groups)
        counts, sums, products, longest = zip(*sweep(partial(_census, edges, tails)), strict=True)
        moves = list(dict.fromkeys(_moves(sum(counts), edges)))
        below = np.cumsum(sum(sums), axis=1) / rows
        expansions = {}
        for model in dict.fromkeys(move.model for move in moves):
            tick("Learning the weights")
            moments = below[:, np.searchsorted(edges, model.cut), :, None]
            centre = model.coefficients(moments, blocks)
            totals, gradients, tops = zip(*sweep(partial(_totals, model, centre)), strict=True)
            expansions[model] = _Expansion(moments, centre, sum(totals), sum(gradients), max(tops))
        largest = float(np.linalg.eigvalsh(sum(products))[-1])
        return cls(moves, expansions, blocks, max(longest), largest)

    @property
    def cut(self) -> float:
        """No model tells smaller p-values apart."""
        return min(model.cut for model in self.expansions)

    def weighted_pvalues(self, tests: Tests) -> Floats:
        """p / weight, or infinity for a row that cannot be a discovery."""
        ratios = np.full(len(tests.pvalues), np.inf)
        for tail in {move.origin for move in self.moves}:
            rows = np.flatnonzero((tests.pvalues <= self.cut) & (tests.tails == tail))
            weights = self.of(tests.design[:, rows], tail)
            ratios[rows[weights > 0]] = tests.pvalues[rows[weights > 0]] / weights[weights > 0]
        return ratios

    def of(self, design: Floats, tail: int) -> Floats:
        """The weights of rows that lie below the cut, in this tail."""
        offers = [self._offers(design, move) for move in self.moves if move.origin == tail]
        return np.asarray(np.min(offers, axis=0).sum(axis=0))

    def _offers(self, design: Floats, move: _Move) -> Floats:
        """Regions by rows: a lower bound on each offer after the row's move into that region.

        The score is convex, so a total lies between its tangent and that plus Taylor's remainder.
        """
        model, near, tails = move.model, self.expansions[move.model], len(move.model.small)
        change = np.eye(tails)[move.tail] * (move.pvalue <= model.cut) - np.eye(tails)[move.origin]
        moments = near.moments + change[:, None, None] / model.rows * design
        coefficients = model.coefficients(moments, self.blocks)
        own = model.scores(np.einsum("tcn,cn->tn", coefficients, design))[0]

        places = _memberships(np.array([0, move.pvalue]), np.array([move.origin, move.tail]), tails)
        before, after = places[..., 0], places[..., 1]
        step = coefficients - near.centre
        low = near.totals[:, None] + np.tensordot(near.gradients, step, 2) + (after - before) @ own
        squared = np.einsum("tcn,tcn->n", step, step)
        curvature = model.curvature(near.highest + self.longest_row * np.sqrt(squared))
        remainder = curvature * self.largest_eigenvalue * squared / 2
        high = low + remainder / (tails * _null_chances(tails)[:, None])

        preference = min(_PREFERENCE * model.rows**0.5, _MOST_PREFERENCE)
        offers = np.full(low.shape, np.inf)
        for region in np.flatnonzero(after[:, move.origin]):
            with np.errstate(over="ignore", divide="ignore"):
                rivals = (high[region] / np.maximum(np.delete(low, region, 0), 0)) ** preference
                share = 1 / (1 + rivals.sum(axis=0))
            offers[region] = share * model.rows * own[move.origin] / high[region]
        return offers


def _null_chances(tails: int) -> Floats:
    """Of each region, at least: any p-value, a large one, and with signs the other tail."""
    return np.array([1, 1 - NULL_LIKE, 0.5])[: 1 + tails]


def _memberships(pvalues: Floats, tail_of_row: Integers, tails: int) -> Floats:
    """Regions by tails by rows: what a unit of score adds to a total."""
    inside = np.ones((1 + tails, tails, len(pvalues)))
    inside[1] = pvalues > NULL_LIKE
    if tails == 2:
        inside[2] = (tail_of_row != np.arange(2)[:, None]) | (pvalues == 1)
    return np.asarray(inside / (tails * _null_chances(tails)[:, None, None]))


def _moves(counts: Integers, edges: Floats) -> Iterator[_Move]:
    """Into every bin. Bins that neither the model nor a region tells apart give equal moves."""
    for origin, tail, place in np.ndindex(len(counts), *counts.shape):
        moved = counts.copy()
        moved[origin, 0] -= 1
        moved[tail, place] += 1
        model, pvalue = WeightModel.of(moved, edges), float(edges[place])
        if pvalue > NULL_LIKE and len(counts) == 1:
            pvalue = 1
        yield _Move(origin, tail, 0 if pvalue <= model.cut else max(pvalue, NULL_LIKE), model)


def _census(edges: Floats, tails: int, tests: Tests) -> tuple[Integers, Floats, Floats, float]:
    """By tail and bin the rows and their summed design; then the design's Gram matrix and reach."""
    design, shape = tests.design, (tails, len(edges))
    cells = np.ravel_multi_index((tests.tails, np.searchsorted(edges, tests.pvalues)), shape)
    count = partial(np.bincount, cells, minlength=tails * len(edges))
    sums = np.array([count(column) for column in design]).T.reshape(*shape, -1)
    longest = np.sqrt(np.einsum("cn,cn->n", design, design).max(initial=0))
    return count().reshape(shape), sums, gram(design, design), float(longest)


def _totals(model: WeightModel, centre: Floats, tests: Tests) -> tuple[Floats, Floats, float]:
    """Each region's total, its gradient in the coefficients, and the highest relative prior."""
    relative = centre[..., 0] @ tests.design
    scores, slopes = model.scores(relative)
    inside = _memberships(tests.pvalues, tests.tails, len(scores))
    gradients = (inside * slopes) @ tests.design.T
    return np.tensordot(inside, scores, 2), gradients, float(relative.max(initial=0))
