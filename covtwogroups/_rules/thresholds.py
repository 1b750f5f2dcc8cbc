"""The rules that threshold one score a row, in the form that runs on rows in parts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from covtwogroups._estimators.partitioned import AnyProblem
from covtwogroups._estimators.problem import Fitted, Problem
from covtwogroups._rules.ranking import FdrEstimate, expected_null_share, mean_score
from covtwogroups._rules.weighted import Tests, Weights
from covtwogroups._typing import Floats

Score = Callable[[Fitted], Floats]


class Threshold(NamedTuple):
    scorer: Callable[[AnyProblem], Score]  # it may first learn from all the rows
    estimate: FdrEstimate


def _weighted(problem: AnyProblem) -> Score:
    signed, groups = not problem.signals.for_pvalues, problem.priors.covariates.groups
    weights = Weights.learn(problem.rows.split(_tests).collect, problem.size, signed, groups)
    return lambda part: np.concatenate([weights.weighted_pvalues(t) for t in _tests(part.problem)])


def _tests(part: Problem) -> list[Tests]:
    signs = None if part.signals.for_pvalues else part.scores
    return Tests.in_pieces(part.pvalues, signs, part.priors.covariates.design)


def _lfdr(problem: AnyProblem) -> Score:
    return lambda part: part.lfdr


def _pvalues(problem: AnyProblem) -> Score:
    return lambda part: part.problem.pvalues


ON_LFDR = Threshold(_lfdr, mean_score)
ON_PVALUES = Threshold(_pvalues, expected_null_share)
ON_WEIGHTED_PVALUES = Threshold(_weighted, expected_null_share)
