"""The default: the covariates give the prior its shape, but never its scale.

Scaling the prior up while the signal absorbs some of the null changes the likelihood only through
the link's shape. No link is exactly right, so the MLE takes a prior that levels off at 0.3 for one
that reaches 1, and discovers every row there. Hence the prior is `ceiling * link(predictor)`:

1. `shape` fits the predictor, with penalties that the data choose. Without clear evidence for it
   the prior is constant.
2. `calibration` corrects the predictor, from predictions that leave each row out.
3. `scale` lowers the ceiling as far as the data allow, and finds the signal that goes with it.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from covtwogroups._components import Observations
from covtwogroups._estimators.binned import Binned
from covtwogroups._estimators.calibration import calibrate
from covtwogroups._estimators.joint import fit_joint
from covtwogroups._estimators.partitioned import AnyProblem
from covtwogroups._estimators.problem import Estimate
from covtwogroups._estimators.scale import fit_scale
from covtwogroups._estimators.shape import EVIDENCE, fit_shape
from covtwogroups._numerics.cells import Cells
from covtwogroups._numerics.newton import Objective, Point, maximize
from covtwogroups._numerics.passes import LocalBlocks
from covtwogroups._priors.ceiling import CeilingPrior
from covtwogroups._signals.base import Signal

# To derive one of these again, vary it alone and run `python -m case_studies levels --tuning`.
# A parametric signal that was fitted to noise is all but the null; it rarely gains this much.
_EVIDENCE_OF_SIGNAL = 6.0
# Sharper components follow the noise more closely, and often gain half of this by chance. For t
# statistics they are expected, and the evidence must be against them.
_EVIDENCE_OF_SHARPNESS = 8.0
# A pseudo-observation in each tail has this multiple of Bonferroni's p-value. Without them, a few
# real hits say too little about the signal's tail to be found as readily as BH finds them.
_PSEUDO_PVALUE = 0.02

_TOLERANCE = 1e-4


def fit_regularized(problem: AnyProblem) -> Estimate:
    if problem.signals.nonparametric:
        return _in_three_steps(problem)
    # A parametric signal is identified without help, so it is known from the joint fit.
    known = fit_joint(problem)
    found = _in_three_steps(problem, known.signal)
    cells = problem.binned.cells
    null = cells.counts @ problem.signals.null.log_density(Observations(cells.values, cells.errors))
    if problem.loglik(found) < null + _EVIDENCE_OF_SIGNAL:
        found = replace(found, prior=problem.priors.from_coefficients(problem.binned.constant(0)))
    return replace(found, converged=found.converged and known.converged)


def _in_three_steps(problem: AnyProblem, dictionary: Signal | None = None) -> Estimate:
    binned, priors = problem.binned, problem.priors
    cells = _with_pseudo_observations(binned)
    dictionary = dictionary or binned.signals.smooth_dictionary(cells)
    flat, constant = _without_covariates(binned, cells, dictionary)
    if sharper := binned.signals.sharpened(dictionary):
        rival = _without_covariates(binned, cells, sharper)
        needed = -EVIDENCE if binned.signals.few_df else _EVIDENCE_OF_SHARPNESS
        if rival[1].objective > constant.objective + needed:
            dictionary, (flat, constant) = sharper, rival
    spread = partial(binned.signals.spread_effects, cells, dictionary)

    shape = fit_shape(binned, flat.kernel) if len(binned.groups.labels) > 1 else None
    if shape is None or shape.evidence <= constant.objective + EVIDENCE:
        scale = fit_scale(flat, constant, spread)
        prior, converged = priors.from_coefficients(binned.constant(scale.share)), True
    else:
        calibration = calibrate(binned, shape)
        scale = fit_scale(calibration.objective, calibration.point, spread)
        capped = CeilingPrior.of(
            binned.blocks, binned.link, calibration.coefficients, shape.waves, scale.share
        )
        # A formula without a smooth states the prior's form, and its coefficients are to be read.
        has_smooth = binned.groups.has_smooth and priors.linear
        prior = capped if has_smooth else priors.from_coefficients(capped.coefficients)
        converged = shape.point.converged and calibration.point.converged
    return Estimate(prior, dictionary._with_weights(scale.weights), converged and scale.converged)


def _without_covariates(
    binned: Binned, cells: Cells, dictionary: Signal
) -> tuple[Objective, Point]:
    """The best mixture of the dictionary and the null, which becomes the last atom."""
    kernel = binned.kernel_of(dictionary, cells)
    kernel = replace(kernel, atoms=np.vstack([kernel.atoms, kernel.null]))
    flat = Objective(LocalBlocks.of_cells(cells.counts), kernel, binned.link, hold="prior")
    certain = binned.link.predictor(np.ones(1))
    return flat, maximize(flat, certain, kernel.rough_weights(1.0), _TOLERANCE)


def _with_pseudo_observations(binned: Binned) -> Cells:
    cells = binned.cells
    values, errors = binned.signals.pseudo_observations(cells, _PSEUDO_PVALUE / binned.rows)
    return replace(
        cells,
        counts=np.append(cells.counts, np.ones(len(values))),
        values=np.append(cells.values, values),
        errors=None if cells.errors is None or errors is None else np.append(cells.errors, errors),
    )
