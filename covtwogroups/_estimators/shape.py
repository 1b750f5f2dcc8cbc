"""The default fit's first step: how the prior varies with the covariates, whatever its scale.

The null is the last of the signal's atoms, so the prior is free to level off below 1. Each group
of columns has a ridge penalty that maximises Laplace's approximation to the evidence.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from covtwogroups._estimators.binned import Binned
from covtwogroups._numerics.links import Link
from covtwogroups._numerics.newton import Kernel, Objective, Point, maximize
from covtwogroups._numerics.passes import Block, Blocks, Joined, LocalBlocks, Redesigned, row_scores
from covtwogroups._numerics.shrinkage import STRICTNESS, Groups, evidence_of_group, occam_penalty
from covtwogroups._numerics.threads import gram
from covtwogroups._numerics.waves import Smooth, Waves, roughness, with_waves
from covtwogroups._typing import Floats

#: The log Bayes factor that the covariates need, and that finer waves need in their turn: odds of
#: 20 to 1. Useless covariates reach it in 1 to 4% of data sets.
EVIDENCE = 3.0
#: This share of the log-likelihood ratio against the null alone changes next to no discoveries.
NEGLIGIBLE = 0.003

# These bound the work: a pass over the rows costs the square of the columns.
_MOST_REFINEMENTS, _MOST_COLUMNS = 3, 400
_ROUNDS = 6
_ROUGH, _FINE, _SETTLED = 1e-2, 1e-3, 0.5  # in log units


@dataclass(frozen=True)
class Shape:
    """A fit on the design's columns, followed by those of `waves`."""

    objective: Objective
    point: Point
    groups: Groups
    waves: tuple[Waves, ...]

    @property
    def precision(self) -> Floats:
        """Of the coefficients, given the signal."""
        assert self.point.sums is not None
        ridge: Floats = np.diag(np.asarray(self.objective.ridge) + 1e-6)
        return self.point.sums.information + ridge

    @property
    def evidence(self) -> float:
        return self.point.objective - self._occam_penalty

    @property
    def strict_evidence(self) -> float:
        """What `Groups.choose_ridge` maximises."""
        return self.point.objective - STRICTNESS * self._occam_penalty

    @cached_property
    def _occam_penalty(self) -> float:
        assert self.point.sums is not None
        return occam_penalty(self.point.sums.information, np.asarray(self.objective.ridge))

    @property
    def densities(self) -> tuple[Floats, Floats]:
        """The signal's and the null's, by cell."""
        kernel = self.objective.kernel
        return self.point.weights @ kernel.atoms, kernel.null


def fit_shape(binned: Binned, kernel: Kernel) -> Shape:
    """Fit the design, then add finer waves to its smooths for as long as the evidence rises."""
    start = Point(binned.constant(0.3), kernel.rough_weights(0.3))
    shape = _shrunk(binned, kernel, binned.groups, (), start, binned.groups.initial_ridge())
    smooths = binned.groups.smooths
    for _ in range(_MOST_REFINEMENTS):
        needed = max(EVIDENCE, NEGLIGIBLE * shape.objective.kernel.gain_over_null(shape.point))
        if not (wanted := _wanted(binned, shape, smooths, needed)):
            break
        finer = _refined(binned, shape, wanted)
        if finer.evidence < shape.evidence + needed:
            break
        shape, smooths = finer, tuple(smooth.refined() for smooth, _ in wanted)
    rough = shape.point
    point = maximize(shape.objective, rough.coefficients, rough.weights, _FINE, rough.sums)
    return replace(shape, point=point)


def _wanted(
    binned: Binned, shape: Shape, smooths: Sequence[Smooth], needed: float
) -> list[tuple[Smooth, float]]:
    """The smooths whose next waves pass a score test, as far as there is room, and their ridges."""
    room = _MOST_COLUMNS - len(shape.groups.labels)
    if not (smooths := [smooth for smooth in smooths if len(smooth.finer.orders) <= room]):
        return []
    gains, strengths = _evidence_of(shape, [smooth.finer for smooth in smooths], binned).T
    wanted = []
    for place in np.argsort(-gains):
        room -= len(smooths[place].finer.orders)
        if room >= 0 and gains[place] > needed + np.log(len(smooths)):
            wanted.append((smooths[place], strengths[place]))
    return wanted


def _refined(binned: Binned, shape: Shape, wanted: list[tuple[Smooth, float]]) -> Shape:
    groups, waves, ridge = shape.groups, shape.waves, np.asarray(shape.objective.ridge)
    for smooth, strength in wanted:
        rough = roughness(smooth.finer.orders)
        groups, waves = groups.extended(rough), (*waves, smooth.finer)
        ridge = np.append(ridge, strength * rough)
    coefficients = shape.point.coefficients
    start = Point(np.pad(coefficients, (0, len(ridge) - len(coefficients))), shape.point.weights)
    return _shrunk(binned, shape.objective.kernel, groups, waves, start, ridge)


def _shrunk(
    binned: Binned,
    kernel: Kernel,
    groups: Groups,
    waves: tuple[Waves, ...],
    start: Point,
    ridge: Floats,
) -> Shape:
    """Choose the ridge on a sample, if the rows are many, and then on all of them."""
    widen = partial(with_waves, waves=waves)
    stages = [Redesigned(binned.screening, widen).gathered() if waves else binned.screening]
    if binned.screening is not binned.blocks:
        stages.append(Redesigned(binned.blocks, widen))
    pseudo = _pseudo_rows(kernel.counts, len(binned.cells.counts), len(ridge))
    for blocks in stages:
        objective = Objective(Joined(blocks, pseudo), kernel, binned.link, ridge)
        start = maximize(objective, start.coefficients, start.weights, _ROUGH)
        shape = _with_best_ridge(Shape(objective, start, groups, waves))
        start, ridge = shape.point, np.asarray(shape.objective.ridge)
    return shape


def _with_best_ridge(shape: Shape) -> Shape:
    """Choose the ridge at a fit, and refit. Near a step this can cycle, so a loss ends it."""
    for _ in range(_ROUNDS):
        point, sums = shape.point, shape.point.sums
        assert sums is not None
        ridge = shape.groups.choose_ridge(sums.information, sums.score, point.coefficients)
        objective = replace(shape.objective, ridge=ridge)
        point = maximize(objective, point.coefficients, point.weights, _ROUGH, sums)
        rival = replace(shape, objective=objective, point=point)
        gain = rival.strict_evidence - shape.strict_evidence
        shape = rival if gain > -_SETTLED else shape
        if gain < _SETTLED:
            break
    return shape


def _pseudo_rows(counts: Floats, real: int, columns: int) -> Blocks:
    """One row for each cell past the `real` ones, at the mean of the design."""
    cells = np.arange(real, len(counts))
    design = np.repeat(np.eye(columns, 1), len(cells), axis=1)
    rows = Block(design, cells, np.ones_like(cells), counts[real:])
    return LocalBlocks([rows] if len(cells) else [])


def _evidence_of(shape: Shape, candidates: list[Waves], binned: Binned) -> Floats:
    """For each, the log Bayes factor of adding it, by a score test, and the best ridge for it."""
    arguments = shape.waves, candidates, binned.link, shape.point.coefficients, *shape.densities
    found, covariance = [], np.linalg.inv(shape.precision)
    for waves, *parts in zip(candidates, *binned.blocks.map(_score_sums, *arguments), strict=True):
        score, own, cross = np.split(np.sum(parts, axis=0), [1, 1 + len(waves.orders)], axis=1)
        information = own - cross @ covariance @ cross.T
        found.append(evidence_of_group(information, score[:, 0], roughness(waves.orders)))
    return np.array(found)


def _score_sums(
    block: Block,
    held: tuple[Waves, ...],
    candidates: list[Waves],
    link: Link,
    coefficients: Floats,
    signal: Floats,
    null: Floats,
) -> list[Floats]:
    """For each candidate w, side by side, the sums of s w, s^2 w w' and s^2 w x'."""
    design = with_waves(block.design, held)
    scores = row_scores(block, link, coefficients @ design, signal, null)
    design, found = design * scores, []
    for waves in candidates:
        added = waves(block.design) * scores
        weighed = block.weigh(added)
        found.append(
            np.column_stack([weighed.sum(axis=1), gram(weighed, added), gram(weighed, design)])
        )
    return found
