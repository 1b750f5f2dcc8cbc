"""The default: the covariates give the prior its shape, but never its scale.

Scaling the prior up while the signal absorbs some of the null changes the likelihood only through
the link's shape. No link is exactly right, so the MLE takes a prior that levels off at 0.3 for one
that reaches 1, and discovers every row there. Hence three steps:

1. Fit the shape, with the null as one of the signal's atoms so that the scale is free. Each term is
   shrunk by an amount that the data choose; without clear evidence the prior is constant.
2. Hold the shape and penalise the mean prior. The null takes back all it can explain.
3. Hold the signal, which now identifies the prior, and fit the coefficients once more. A fitted
   prior flatters the rows that it was fitted to, so the intercept is lowered by its standard error.
"""

from dataclasses import dataclass, replace

import numpy as np

from covtwogroups._components import Observations
from covtwogroups._estimators.binned import Binned
from covtwogroups._estimators.joint import fit_joint
from covtwogroups._estimators.partitioned import AnyProblem
from covtwogroups._estimators.penalty import constant_penalty, penalized_scale, shaped_penalty
from covtwogroups._estimators.problem import Estimate
from covtwogroups._numerics.cells import Cells
from covtwogroups._numerics.newton import Objective, Point, maximize
from covtwogroups._numerics.passes import Block, Blocks, Joined, LocalBlocks
from covtwogroups._numerics.shrinkage import occam_penalty, settled
from covtwogroups._priors.base import PriorFamily
from covtwogroups._signals.base import Signal
from covtwogroups._typing import Floats

# docs/accuracy.md says how these were chosen.
# The log Bayes factor that the covariates need; useless ones reach it in 1 to 4% of data sets.
_EVIDENCE = 3.0
# A parametric signal that was fitted to noise is all but the null; it rarely gains this much.
_EVIDENCE_OF_SIGNAL = 6.0
# Sharper components follow the noise more closely, and often gain half of this by chance.
_EVIDENCE_OF_SHARPNESS = 8.0
# Pseudo-observations at this multiple of Bonferroni's p-value, each of this weight. A few real
# hits says too little about the signal's tail to be found as readily as BH finds them.
_PSEUDO_PVALUE, _PSEUDO_WEIGHT = 0.02, 1.2

_ROUNDS = 6
_ROUGH, _FINE = 1e-2, 1e-4


@dataclass(frozen=True)
class Regularized:
    coefficients: Floats
    signal: Signal
    converged: bool

    def estimate(self, priors: PriorFamily) -> Estimate:
        return Estimate(priors.from_coefficients(self.coefficients), self.signal, self.converged)


def fit_regularized(problem: AnyProblem) -> Estimate:
    known = None if problem.signals.nonparametric else fit_joint(problem)
    return _regularize(problem.binned, known).estimate(problem.priors)


def _regularize(binned: Binned, known: Estimate | None) -> Regularized:
    """A parametric signal is identified without help, so it is `known` from the joint fit."""
    if known is None:
        return _in_three_steps(binned)
    found = _in_three_steps(binned, known.signal)
    evident = _gain_over_null(binned, found) >= _EVIDENCE_OF_SIGNAL
    coefficients = found.coefficients if evident else binned.constant(0)
    return Regularized(coefficients, found.signal, found.converged and known.converged)


def _in_three_steps(binned: Binned, dictionary: Signal | None = None) -> Regularized:
    cells, pseudo = _with_pseudo_observations(binned)
    dictionary = smooth = dictionary or binned.signals.smooth_dictionary(cells)
    flat, constant = _without_covariates(binned, cells, dictionary)
    if sharper := binned.signals.sharpened(dictionary):
        rival = _without_covariates(binned, cells, sharper)
        if rival[1].objective > constant.objective + _EVIDENCE_OF_SHARPNESS:
            dictionary, (flat, constant) = sharper, rival
    kernel = flat.kernel

    if len(binned.groups.labels) > 1:
        free = Objective(Joined(binned.blocks, pseudo), kernel, binned.link)
        screening = (
            free.blocks if binned.screening is binned.blocks else Joined(binned.screening, pseudo)
        )
        start = Point(binned.constant(0.3), kernel.rough_weights(0.3))
        objective, shape = _shrunk(binned, free, screening, start)
        assert shape.sums is not None
        evidence = shape.objective - occam_penalty(
            shape.sums.information, np.asarray(objective.ridge)
        )
        if evidence > constant.objective + _EVIDENCE:
            penalty = shaped_penalty(binned.rows, shape.sums.prior / binned.rows)
            broad = binned.signals.broad_mixtures(cells, smooth) if dictionary is smooth else None
            share, scale = penalized_scale(objective, shape, penalty, broad)
            start = Point(_rescaled(binned, shape.coefficients, share), scale.weights)
            final = _shrunk(binned, replace(free, hold="signal"), screening, start)[1]
            signal = dictionary._with_weights(scale.weights[:-1])
            converged = shape.converged and scale.converged and final.converged
            return Regularized(_lowered(final), signal, converged)

    share, scale = penalized_scale(flat, constant, constant_penalty(binned.rows))
    signal = dictionary._with_weights(scale.weights[:-1])
    return Regularized(binned.constant(share), signal, constant.converged and scale.converged)


def _gain_over_null(binned: Binned, found: Regularized) -> float:
    cells = binned.cells
    kernel = binned.kernel_of(found.signal, cells)
    objective = Objective(binned.blocks, kernel, binned.link, hold="prior")
    null = cells.counts @ binned.signals.null.log_density(Observations(cells.values, cells.errors))
    return objective.at(found.coefficients, found.signal.weights).objective - float(null)


def _without_covariates(
    binned: Binned, cells: Cells, dictionary: Signal
) -> tuple[Objective, Point]:
    """The best mixture of the dictionary and the null, which becomes the last atom."""
    kernel = binned.kernel_of(dictionary, cells)
    kernel = replace(kernel, atoms=np.vstack([kernel.atoms, kernel.null]))
    flat = Objective(LocalBlocks.of_cells(cells.counts), kernel, binned.link, hold="prior")
    return flat, maximize(flat, binned.link.predictor(np.ones(1)), kernel.rough_weights(1.0), _FINE)


def _with_pseudo_observations(binned: Binned) -> tuple[Cells, Blocks]:
    """The cells with the pseudo-observations appended, and those, at the mean of the design."""
    cells = binned.cells
    values, errors = binned.signals.pseudo_observations(cells, _PSEUDO_PVALUE / binned.rows)
    if not len(values):
        return cells, LocalBlocks([])
    weights = np.full(len(values), _PSEUDO_WEIGHT)
    design = np.zeros((len(binned.groups.labels), len(values)))
    design[0] = 1
    index = len(cells.counts) + np.arange(len(values))
    extended = replace(
        cells,
        counts=np.append(cells.counts, weights),
        values=np.append(cells.values, values),
        errors=None if cells.errors is None or errors is None else np.append(cells.errors, errors),
    )
    return extended, LocalBlocks([Block(design, index, np.ones_like(index), weights)])


def _shrunk(
    binned: Binned, objective: Objective, screening: Blocks, point: Point
) -> tuple[Objective, Point]:
    """Fit, choose the ridge at that fit, and repeat."""
    ridge = binned.groups.initial_ridge()
    for blocks in [screening] if screening is objective.blocks else [screening, objective.blocks]:
        sums = None
        for _ in range(_ROUNDS):
            trial = replace(objective, blocks=blocks, ridge=ridge)
            point = maximize(trial, point.coefficients, point.weights, _ROUGH, sums)
            before, sums = ridge, point.sums
            assert sums is not None
            ridge = binned.groups.choose_ridge(sums.information, sums.score, point.coefficients)
            if settled(ridge, before):
                break
    objective = replace(objective, ridge=ridge)
    return objective, maximize(objective, point.coefficients, point.weights, _FINE * 10, sums)


def _lowered(point: Point) -> Floats:
    assert point.sums is not None
    error = (1 + point.sums.information[0, 0]) ** -0.5
    return np.append(point.coefficients[0] - error, point.coefficients[1:])


def _rescaled(binned: Binned, coefficients: Floats, share: float) -> Floats:
    """Coefficients whose prior is roughly `share` times that of these."""
    design = np.hstack(binned.screening.map(lambda block: block.design))
    design = design[:, :: 1 + design.shape[1] // (100 * len(design))]
    target = binned.link.predictor(share * binned.link(coefficients @ design)[0])
    change = np.linalg.lstsq(design.T, target - coefficients @ design, rcond=1e-3)[0]
    return np.asarray(coefficients + change)
