"""The default fit's second step: calibrate the shape on predictions that leave each row out.

A shape flatters the rows that it was fitted to, and its penalty blurs steps. So with t a row's
predictor when that row is left out, `ceiling * link(a + b t)` is fitted without a penalty. A slope
b above 1 sharpens a step, one below 1 discounts noise, and the ceiling stops an overshoot.

Leaving a row out takes one Newton step: t = x'c - v s, for the coefficients c, the row's score s
in its predictor, and the predictor's variance v = x' precision^-1 x.
"""

from dataclasses import dataclass

import numpy as np

from covtwogroups._estimators.binned import Binned
from covtwogroups._estimators.shape import Shape
from covtwogroups._numerics.cells import Cells
from covtwogroups._numerics.links import Link
from covtwogroups._numerics.newton import Objective, Point, maximize
from covtwogroups._numerics.passes import Block, LocalBlocks, row_scores
from covtwogroups._numerics.threads import gram
from covtwogroups._typing import Floats

# Rows of a cell are pooled, at their mean, if their arcsinh(t) round alike to this step.
_STEP, _BINS = 0.1, 512
# At a perfect step the likelihood is flat, and far from quadratic. These keep a and b finite, one
# Newton step within the range where it means something, and the regression of t well posed.
_RIDGE, _LONGEST_STEP, _LEAST_RIDGE = np.array([0.002, 0.02]), 4.0, 0.1
_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Calibration:
    objective: Objective  # on the columns 1 and t
    point: Point
    coefficients: Floats  # of the shape's columns, whose predictor stands in for a + b t


def calibrate(binned: Binned, shape: Shape) -> Calibration:
    """The prior must depend on x alone, so t is replaced by its regression on the design.

    That regression is weighted by s^2 over the rows with s > 0: those that can be discoveries.
    """
    arguments = shape.point.coefficients, np.linalg.inv(shape.precision), *shape.densities
    parts = shape.objective.blocks.map(_left_out, binned.link, *arguments)
    pooled = Cells.merged([pooled for pooled, _ in parts])
    sums = np.sum([sums for _, sums in parts], axis=0)

    design = np.array([np.ones(len(pooled.values)), pooled.values])
    rows = Block(design, pooled.keys // _BINS, np.ones_like(pooled.keys), pooled.counts)
    objective = Objective(LocalBlocks([rows]), shape.objective.kernel, binned.link, _RIDGE)
    point = maximize(objective, np.array([0.0, 1.0]), shape.point.weights, _TOLERANCE)

    penalty = np.diag(np.asarray(shape.objective.ridge) + _LEAST_RIDGE)
    optimism = np.linalg.solve(sums[1:] + penalty, sums[0])
    intercept, slope = point.coefficients
    coefficients = slope * (shape.point.coefficients - optimism)
    coefficients[0] += intercept
    return Calibration(objective, point, coefficients)


def _left_out(
    block: Block, link: Link, coefficients: Floats, covariance: Floats, signal: Floats, null: Floats
) -> tuple[Cells, Floats]:
    """Rows pooled by cell and t; and over those with s > 0, the sums of s^3 v x and s^2 x x'."""
    design = block.design
    predictor = coefficients @ design
    scores = row_scores(block, link, predictor, signal, null)
    shifts = scores * np.einsum("ij,ij->j", design, covariance @ design)
    shifts = shifts.clip(-_LONGEST_STEP, _LONGEST_STEP)
    left_out = predictor - shifts

    bins = np.rint(np.arcsinh(left_out) / _STEP).astype(np.int64) + _BINS // 2
    keys = np.repeat(block.cells, block.lengths).astype(np.int64) * _BINS + bins.clip(0, _BINS - 1)
    pooled = Cells.merged([Cells(keys, block.weigh(np.ones(len(keys))), left_out, None)])

    weighed = block.weigh(design * np.maximum(scores, 0) ** 2)
    return pooled, np.vstack([weighed @ shifts, gram(weighed, design)])
