"""The estimators that need only sums over the rows, and why the others are refused."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from covtwogroups._distributed.parametric import fit_normal
from covtwogroups._distributed.source import Source
from covtwogroups._errors import InputError, choose
from covtwogroups._estimators import METHODS
from covtwogroups._estimators.joint import maximize_binned
from covtwogroups._estimators.problem import Estimate
from covtwogroups._estimators.regularized import regularize
from covtwogroups._model.options import Options
from covtwogroups._numerics.newton import Objective, Point, maximize
from covtwogroups._priors import PRIORS

IN_MEMORY = "or load the table, or a random sample of it, with .compute()"

_EQUALLY_LIKELY = 1e-4  # log units


def check_families(options: Options) -> None:
    if PRIORS[options.prior].ordered:
        raise InputError(
            f"prior={options.prior!r} cannot be fitted to a Dask DataFrame: isotonic regression "
            f"needs all the rows in order. Use prior='logit' with an s(...) term, {IN_MEMORY}."
        )


def choose_estimator(method: str, options: dict[str, Any]) -> Callable[[Source], Estimate]:
    choose("method", method, METHODS)
    if method not in _ESTIMATORS:
        raise InputError(
            f"method={method!r} cannot fit a Dask DataFrame: it works on all the rows in one "
            f"place. Use the default method or 'joint', {IN_MEMORY}."
        )
    for name in options:
        raise InputError(
            f"On a Dask DataFrame method={method!r} takes no options, and chooses its own starts. "
            f"Leave {name!r} out."
        )
    return _ESTIMATORS[method]


def fit_regularized(source: Source) -> Estimate:
    binned = source.binned
    known = None if binned.signals.nonparametric else fit_joint(source)
    return regularize(binned, known).estimate(source.sample.problem.priors)


def fit_joint(source: Source) -> Estimate:
    binned, priors = source.binned, source.sample.problem.priors
    if not binned.signals.nonparametric:
        return fit_normal(binned)
    if not binned.signals.exact_dictionary:
        raise InputError(
            f"method='joint' cannot fit signal={source.sample.options.signal!r} to a Dask "
            "DataFrame: Grenander's estimate needs all the rows in order. "
            f"Use the default method, {IN_MEMORY}."
        )
    point = maximize_binned(binned)
    if priors.scalable:
        point = _without_null_share(source, point)
    signal = binned.dictionary._with_weights(point.weights)
    return Estimate(priors.from_coefficients(point.coefficients), signal, point.converged)


def _without_null_share(source: Source, point: Point) -> Point:
    """Of the equally likely fits of an unidentified model, the one with the smallest prior."""
    binned, priors = source.binned, source.sample.problem.priors
    weights = point.weights * (binned.dictionary.atoms != binned.dictionary._null_atom())
    if not weights.any() or np.array_equal(weights, point.weights):
        return point
    prior = priors.from_coefficients(point.coefficients)(priors.covariates)
    start = priors.coefficients(priors.regress(prior * weights.sum()))
    objective = Objective(binned.blocks, binned.kernel, binned.link, hold="signal")
    lowest = maximize(objective, start, weights / weights.sum())
    if lowest.objective < point.objective - _EQUALLY_LIKELY:
        return point
    return replace(lowest, converged=lowest.converged and point.converged)


_ESTIMATORS = {"regularized": fit_regularized, "joint": fit_joint}
