"""A fit's results as labelled tables."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._diagnostics import effects
from covtwogroups._errors import InputError
from covtwogroups._estimators.problem import Estimate, Fitted, mix
from covtwogroups._formula.design import read_inputs
from covtwogroups._formula.partitioned import batch_rows
from covtwogroups._model.analysis import Analysis
from covtwogroups._model.reading import Encoding, Usable, columns_read
from covtwogroups._model.response import read_response
from covtwogroups._numerics.threads import pieces
from covtwogroups._priors.linked import LinkedFamily
from covtwogroups._rows import as_table
from covtwogroups._tables import as_frame, find_column, is_dask
from covtwogroups._typing import Floats, Integers
from covtwogroups.nulls import Normal
from covtwogroups.nulls._moving import MovingNormal


def prediction_table(analysis: Analysis, data: Any, confidence: float | None) -> Any:
    encoding, estimate = analysis.prepared.encoding, analysis.estimate
    intervals = None if confidence is None else analysis.intervals
    if is_dask(data) and not analysis.local:
        lazy, estimate = as_table(data), analysis.prepared.problem.for_parts(estimate)

        def in_batches(frame: pd.DataFrame) -> pd.DataFrame:
            batches = pieces(max(len(frame), 1), batch_rows(encoding.design))
            return pd.concat(_predictions(frame.iloc[at], encoding, estimate) for at in batches)

        labels = columns_read(lazy.frame, encoding.all_terms, encoding.options)
        return lazy.apply(in_batches, labels)
    frame = as_frame(data)
    table = _predictions(frame, encoding, estimate)
    if intervals is None or confidence is None:
        return table
    covariates, rows, _ = encoding.covariates_of(frame)
    limits = np.full((2, len(frame)), np.nan)
    limits[:, rows] = intervals.prior(covariates, confidence)
    return table.assign(prior_low=limits[0], prior_high=limits[1])


def _predictions(frame: pd.DataFrame, encoding: Encoding, estimate: Estimate) -> pd.DataFrame:
    covariates, rows, inputs = encoding.covariates_of(frame)
    prior, lfdr = np.full((2, len(frame)), np.nan)
    prior[rows], factor = estimate.prior(covariates), encoding.design.formula.response
    answered, null, moments = _has(frame, factor.columns), encoding.null, {}
    if isinstance(null, MovingNormal) and (answered or _has(frame, null.design.formula.covariates)):
        of_null = read_inputs(null.design.formula, frame, null.design.states)
        moments = dict(zip(("null_mean", "null_sd"), null.at(of_null, len(frame)), strict=True))
        inputs |= {label: values[rows] for label, values in of_null.items()}
    if not answered:
        return pd.DataFrame({"prior": prior, **moments}, frame.index)
    response = read_response(factor, frame, encoding.options)
    covered = Usable(response.values, response.errors, {}).taken(rows)._replace(inputs=inputs)
    known = ~np.isnan(covered.values)
    if encoding.options.total is not None:  # the model says nothing of p-values beyond the list
        known &= encoding.null.pdf(covered.values) > 0
    if moments:
        known &= ~np.isnan(moments["null_mean"][rows])
    observed, rows = encoding.observations(covered.taken(known).adjusted(null)), rows[known]
    log_null = encoding.options.row_null(encoding.null).log_density(observed)
    log_signal = estimate.signal._log_density(observed.values, observed.errors)
    lfdr[rows] = mix(prior[rows], log_signal, log_null)[0]
    return pd.DataFrame({"prior": prior, "lfdr": lfdr, **moments}, frame.index)


def coefficient_table(analysis: Analysis, confidence: float | None) -> pd.DataFrame:
    """A monotone prior has no coefficients, so its table has no rows."""
    design, family = analysis.prepared.design, analysis.prepared.problem.priors
    if not isinstance(family, LinkedFamily):
        return pd.DataFrame(columns=["estimate", "se", "low", "high"], dtype=float)
    estimates = design.to_raw @ family.coefficients(analysis.estimate.prior)
    table = pd.DataFrame({"estimate": estimates}, index=design.names)
    if confidence is None:
        return table
    errors, (low, high) = analysis.intervals.coefficients(design.to_raw, confidence)
    return table.assign(se=errors, low=low, high=high)


def effect_table(analysis: Analysis, confidence: float) -> Any:
    posterior = effect_posterior(analysis, confidence)

    def columns(part: Fitted) -> dict[str, Floats]:
        found = effects_of(part, posterior)
        return dict(zip(effects.COLUMNS, found, strict=True))

    errors = analysis.prepared.formula.response.error_unit
    unit = errors.used if errors else ""
    units = dict.fromkeys(("mean", "sd", "low", "high"), unit) if unit else {}
    return analysis.by_row(columns, effects.COLUMNS, units=units)


def effects_of(
    part: Fitted, posterior: Callable[..., Floats], rows: Integers | slice = slice(None)
) -> Floats:
    """`effects.COLUMNS` by these rows, in the units that they had before any null moved them."""
    offsets, noise = part.problem.null.offsets(part.problem.observations)
    found = posterior(offsets[rows], noise[rows], part.lfdr[rows])
    if part.problem.stretch is not None:
        found[: effects.COLUMNS.index("lfsr")] *= part.problem.stretch[rows]
    return found


def effect_posterior(analysis: Analysis, confidence: float) -> Callable[..., Floats]:
    """`posterior_effects`, as a function of some rows' offsets, noise and lfdr."""
    prepared = analysis.prepared
    problem, null = prepared.problem.held, prepared.null
    distribution = analysis.estimate.signal._effects(null, problem.errors is not None)
    if prepared.options.min_effect is not None:
        raise InputError("Effects do not depend on min_effect. Fit the table without it for them.")
    if distribution is None and not problem.signals.for_pvalues:
        raise InputError(f"signal={prepared.options.signal!r} has no effects. Use 'mixture'.")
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
    return partial(
        effects.posterior_effects,
        effects=distribution,
        confidence=confidence,
        signals=analysis.expected_signals,
        typical_noise=float(np.median(problem.null.offsets(problem.observations)[1])),
    )


def _has(frame: pd.DataFrame, names: Iterable[str]) -> bool:
    try:
        for name in names:
            find_column(frame, name)
    except InputError:
        return False
    return True
