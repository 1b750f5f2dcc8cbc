"""A fit's results as labelled tables."""

import numpy as np
import pandas as pd

from covtwogroups._diagnostics import effects
from covtwogroups._errors import InputError
from covtwogroups._estimators.problem import Estimate, mix
from covtwogroups._formula.design import Design
from covtwogroups._model.analysis import Analysis
from covtwogroups._model.options import Options
from covtwogroups._model.prepared import covariates_of
from covtwogroups._model.response import read_response, with_finite_values
from covtwogroups._priors.linked import LinkedFamily
from covtwogroups._tables import find_column
from covtwogroups.nulls import Normal
from covtwogroups.nulls._base import Null


def predictions(
    frame: pd.DataFrame, design: Design, options: Options, null: Null, estimate: Estimate
) -> pd.DataFrame:
    covariates, rows = covariates_of(frame, design, options)
    prior = np.full(len(frame), np.nan)
    prior[rows] = estimate.prior(covariates)
    table = pd.DataFrame({"prior": prior}, index=frame.index)
    if not all(_has(frame, name) for name in design.formula.response.columns):
        return table
    response = read_response(design.formula.response, frame, options)
    rows = np.flatnonzero(~np.isnan(response.values) & ~np.isnan(prior))
    errors = None if response.errors is None else response.errors[rows]
    values = with_finite_values(response.values[rows], None if options.measured else errors, null)
    log_null, lfdr = options.row_null(null).log_density(values, errors), np.full(len(frame), np.nan)
    lfdr[rows] = mix(prior[rows], estimate.signal._log_density(values, errors), log_null)[0]
    return table.assign(lfdr=lfdr)


def prediction_table(
    analysis: Analysis, frame: pd.DataFrame, confidence: float | None
) -> pd.DataFrame:
    prepared = analysis.prepared
    table = predictions(frame, prepared.design, prepared.options, prepared.null, analysis.estimate)
    if confidence is None:
        return table
    covariates, rows = prepared.covariates_of(frame)
    limits = np.full((2, len(frame)), np.nan)
    limits[:, rows] = analysis.intervals.prior(covariates, confidence)
    return table.assign(prior_low=limits[0], prior_high=limits[1])


def coefficient_table(analysis: Analysis, confidence: float | None) -> pd.DataFrame:
    """A monotone prior has no coefficients, so its table has no rows."""
    design, family = analysis.prepared.design, analysis.prepared.problem.priors
    if not isinstance(family, LinkedFamily):
        return pd.DataFrame(columns=["estimate", "se", "low", "high"], dtype=float)
    estimates = design.to_raw @ family.coefficients(analysis.estimate.prior)
    table = pd.DataFrame({"estimate": estimates}, index=design.names)
    if confidence is None:
        return table
    errors, (low, high) = analysis.intervals.coefficients(family, design.to_raw, confidence)
    return table.assign(se=errors, low=low, high=high)


def effect_table(analysis: Analysis, confidence: float) -> pd.DataFrame:
    prepared = analysis.prepared
    problem, null = prepared.problem, prepared.null
    distribution = analysis.estimate.signal._effects(null, problem.errors is not None)
    if distribution is None:
        raise InputError(
            "P-values carry neither the size nor the sign of an effect. "
            "Fit the estimates with se=, or their z-scores."
        )
    if prepared.options.measured or not isinstance(null, Normal):
        raise InputError(
            f"Effects are shifts from a normal null with no spread of its own, and {null!r} "
            "describes a background. Use fit.signal for the signal's distribution."
        )
    scale = np.ones(len(problem.values)) if problem.errors is None else problem.errors
    columns = effects.posterior_effects(
        problem.values - null.mean * scale, null.sd * scale, analysis.lfdr, distribution, confidence
    )
    named = dict(zip(effects.COLUMNS, map(prepared.on_table, columns), strict=True))
    return pd.DataFrame(named, index=prepared.frame.index)


def _has(frame: pd.DataFrame, name: str) -> bool:
    try:
        find_column(frame, name)
    except InputError:
        return False
    return True
