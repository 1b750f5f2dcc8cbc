"""The weighted rule for rows that are dependent within blocks: whole folds are left out.

A fold's weights are learnt from the other folds, and average 1. They are then independent of the
fold's own p-values, which is Ignatiadis and Huber's cross-weighting. The null's proportion is not
estimated, since dependence makes that estimate unsteady. docs/proof.md says what follows.
"""

import numpy as np

from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._rules.running_mean import bh_qvalues
from covtwogroups._rules.weight_model import WeightModel, bin_edges, shrinkage_blocks
from covtwogroups._typing import Floats, Integers


def cross_weighted_qvalues(
    pvalues: Floats, signs: Floats | None, design: Floats, groups: Groups, folds: Integers
) -> Floats:
    """BH's q-values of p / weight, for the rows below every fold's cut."""
    weights, cut = cross_weights(pvalues, signs, design, groups, folds)
    qvalues, eligible = np.ones(len(pvalues)), pvalues <= cut
    qvalues[eligible] = bh_qvalues(pvalues[eligible] / weights[eligible], len(pvalues))
    return qvalues


def cross_weights(
    pvalues: Floats, signs: Floats | None, design: Floats, groups: Groups, folds: Integers
) -> tuple[Floats, float]:
    """Each row's weight in its own tail, and the least cut."""
    tails = np.zeros(len(pvalues), int) if signs is None else (signs < 0).astype(int)
    edges, weights, cuts = bin_edges(len(pvalues)), np.empty(len(pvalues)), []
    bins = np.searchsorted(edges, pvalues)
    for fold in np.unique(folds):
        own = folds == fold
        counts = np.zeros((1 if signs is None else 2, len(edges)), int)
        np.add.at(counts, (tails[~own], bins[~own]), 1)
        model = WeightModel.of(counts, edges)
        # The design is centred on all the rows, and not on those of the other folds.
        responses = model.responses(pvalues[~own], tails[~own])
        moments = (responses - responses.mean(axis=1, keepdims=True)) @ design[:, ~own].T
        fitted = model.coefficients(moments[..., None] / model.rows, shrinkage_blocks(groups))
        scores = model.scores(fitted[..., 0] @ design[:, own])[0] + 1e-100
        learnt = np.choose(tails[own], scores) / scores.mean()
        weights[own] = model.equal_share + (1 - model.equal_share) * learnt
        cuts.append(model.cut)
    return weights, min(cuts)
