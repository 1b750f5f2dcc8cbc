"""Damped Newton steps in the prior's coefficients and the signal's weights together."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from covtwogroups._numerics.links import LOGIT, Link
from covtwogroups._numerics.passes import Blocks, LocalBlocks, Sums, missed_curvature, sum_rows
from covtwogroups._numerics.simplex import solve_on_simplex
from covtwogroups._progress import tick
from covtwogroups._typing import Floats, Integers

TOLERANCE = 1e-5  # log units that one more full step may still promise
_USUAL_STEPS, _MOST_STEPS = 15, 500  # past the first, a second pass sharpens the curvature
_LEAST_DAMPING = 1e-6
_SUFFICIENT_GAIN = 1e-3
_SHORTEST_STEP = 1e-8
# A quadratic thinks it cheap to zero the one atom that explains an outlier, and then needs a step
# for each doubling to restore it. So no cell's density may fall by more than this in one step.
_DEEPEST_FALL = 0.95

Hold = Literal["prior", "signal"] | None


@dataclass(frozen=True)
class Kernel:
    """Densities by cell, each cell scaled so that its largest is 1 and nothing overflows."""

    atoms: Floats  # atoms by cells
    null: Floats
    counts: Floats
    offset: float  # the log-likelihood that the scaling removed

    @classmethod
    def from_logs(cls, log_atoms: Floats, log_null: Floats, counts: Floats) -> "Kernel":
        top = np.maximum(log_atoms.max(axis=0), log_null)
        atoms = log_atoms - top
        # Products of smaller numbers are subnormal, and arithmetic on those is very slow.
        np.exp(np.maximum(atoms, -150, out=atoms), out=atoms)
        return cls(atoms, np.exp(np.maximum(log_null - top, -150)), counts, float(counts @ top))

    def gain_over_null(self, point: "Point") -> float:
        """The log-likelihood ratio of a point against the null alone."""
        assert point.sums is not None
        return point.sums.loglik - float(self.counts @ np.log(self.null))

    def rough_weights(self, prior: float, steps: int = 12) -> Floats:
        """A few EM steps under a constant prior: every atom gets the right order of magnitude."""
        weights = np.full(len(self.atoms), 1 / len(self.atoms))
        for _ in range(steps):
            density = prior * (weights @ self.atoms) + (1 - prior) * self.null
            weights = weights * (self.atoms @ (self.counts / density))
            weights /= weights.sum()
        return weights


@dataclass(frozen=True)
class Point:
    coefficients: Floats
    weights: Floats
    objective: float = -np.inf
    promised: float = np.inf  # the gain that a full step from here predicts
    converged: bool = False
    sums: Sums | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Objective:
    """The log-likelihood, less sum(ridge * coefficients^2) / 2 and cost @ weights."""

    blocks: Blocks
    kernel: Kernel
    link: Link
    ridge: Floats | float = 0.0
    cost: Floats | float = 0.0
    hold: Hold = None

    def at(self, coefficients: Floats, weights: Floats, sums: Sums | None = None) -> Point:
        """Sums do not depend on the penalties, so those of an earlier fit here save a pass."""
        if sums is None:
            active = np.flatnonzero(weights)
            signal = weights[active] @ self.kernel.atoms[active]
            sums = sum_rows(
                self.blocks, self.link, coefficients, signal, self.kernel.null, self.hold != "prior"
            )
        penalty = np.sum(self.ridge * coefficients**2) / 2 + np.sum(self.cost * weights)
        value = sums.loglik + self.kernel.offset - float(penalty)
        return Point(coefficients, weights, value, sums=sums)

    def missed_curvature(self, point: Point) -> Floats | float:
        if self.hold == "prior":
            return 0.0
        signal = point.weights @ self.kernel.atoms
        return missed_curvature(
            self.blocks, self.link, point.coefficients, signal, self.kernel.null
        )


def maximize(
    objective: Objective,
    coefficients: Floats,
    weights: Floats,
    tolerance: float = TOLERANCE,
    sums: Sums | None = None,
) -> Point:
    start = objective.at(coefficients, weights, sums)
    for point in ascend(objective, start, tolerance):  # noqa: B007
        tick("Fitting")
    return point


def best_weights(kernel: Kernel, masses: Floats, start: Floats) -> Floats:
    """The mixture of the kernel's atoms alone that is most likely, for cells of these masses."""
    weighted = replace(kernel, counts=masses + 1e-300)
    objective = Objective(LocalBlocks.of_cells(masses), weighted, LOGIT, hold="prior")
    return maximize(objective, LOGIT.predictor(np.ones(1)), start).weights


def ascend(objective: Objective, point: Point, tolerance: float = TOLERANCE) -> Iterator[Point]:
    """Yield ever better points. The last is `converged` if no step, over any atom, gains more."""
    damping = 1.0
    for steps in range(_MOST_STEPS):
        missed = objective.missed_curvature(point) if steps >= _USUAL_STEPS else 0.0
        step, shift, promised = _propose(objective, point, damping, missed)
        level = promised < tolerance and damping <= 1
        if promised < tolerance and damping > _LEAST_DAMPING:
            # Damping must not pass for optimality.
            damping = _LEAST_DAMPING
            step, shift, promised = _propose(objective, point, damping, missed)
        point = replace(point, promised=promised, converged=promised < tolerance)
        found = None if point.converged else _search(objective, point, step, shift)
        if level and (found is None or found[0].objective < point.objective + tolerance):
            # Where the prior has reached 0 or 1 the scores vanish faster than the curvature, and
            # the undamped model promises what no step can deliver.
            point = replace(point, converged=True)
        yield point
        if point.converged or found is None:
            return
        point, backtracked = found
        damping = max(damping * 10, 1e-2) if backtracked else max(damping / 5, _LEAST_DAMPING)


def _propose(
    objective: Objective, point: Point, damping: float, missed: Floats | float
) -> tuple[Floats, Floats, float]:
    """The best step of the quadratic model, and the gain that it promises.

    The curvature is the outer product of the scores. The exact Hessian is indefinite away from
    the active atoms; this one never is.
    """
    sums, weights, atoms = point.sums, point.weights, objective.kernel.atoms
    assert sums is not None
    step, shift, promised = np.zeros_like(point.coefficients), np.zeros_like(weights), 0.0
    if objective.hold != "prior":
        score = sums.score - objective.ridge * point.coefficients
        information = sums.information + missed + np.eye(len(score)) * (objective.ridge + damping)
        step = np.linalg.solve(information, score)
        promised = float(score @ step / 2)
    if objective.hold != "signal":
        gradient = atoms @ sums.by_cell[0] - objective.cost
        free = _candidates(gradient, weights)
        gradient, weighted = gradient[free], atoms[free] * np.sqrt(sums.by_cell[1])
        curvature = weighted @ weighted.T
        response = np.zeros((len(step), len(free)))
        if objective.hold != "prior":
            # Eliminate the coefficients by a Schur complement.
            cross = sums.by_cell[2:] @ atoms[free].T
            response = np.linalg.solve(information, cross)
            gradient, curvature = gradient - cross.T @ step, curvature - cross.T @ response
        curvature += damping * np.eye(len(free))
        change = solve_on_simplex(curvature, gradient, weights[free]) - weights[free]
        promised += float(gradient @ change - change @ curvature @ change / 2)
        step, shift[free] = step - response @ change, change
    return step, shift, promised


def _candidates(gradient: Floats, weights: Floats) -> Integers:
    """The active atoms, and those that would gain most: peaks of the gradient, and neighbours."""
    padded = np.concatenate([[-np.inf], gradient, [-np.inf]])
    active = np.concatenate([[False], weights > 0, [False]])
    peak = (gradient >= padded[:-2]) & (gradient >= padded[2:])
    gaining = gradient > gradient @ weights
    peak[-1] = True  # the last atom may be the null itself, which is nobody's neighbour
    return np.flatnonzero(active[1:-1] | active[:-2] | active[2:] | (peak & gaining))


def _search(
    objective: Objective, point: Point, step: Floats, shift: Floats
) -> tuple[Point, bool] | None:
    """Backtrack until the objective rises enough."""
    length = longest = _longest_step(objective.kernel, point, shift)
    while length > _SHORTEST_STEP:
        weights = np.maximum(point.weights + length * shift, 0)
        trial = objective.at(point.coefficients + length * step, weights / weights.sum())
        if trial.objective >= point.objective + _SUFFICIENT_GAIN * length * point.promised:
            return trial, length < longest
        length /= 3
    return None


def _longest_step(kernel: Kernel, point: Point, shift: Floats) -> float:
    assert point.sums is not None
    moved = np.flatnonzero(shift)
    relative = (shift[moved] @ kernel.atoms[moved]) * point.sums.by_cell[0] / kernel.counts
    return float(_DEEPEST_FALL / max(-relative.min(), _DEEPEST_FALL))
