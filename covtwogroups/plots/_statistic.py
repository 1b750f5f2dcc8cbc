"""The response on the one scale on which all rows can be drawn together, and its densities."""

import ast
from dataclasses import dataclass

import numpy as np

from covtwogroups._markup import shortened
from covtwogroups._results.result import FitLike
from covtwogroups._typing import Floats
from covtwogroups.nulls._moving import as_moving
from covtwogroups.plots._covariates import column_label
from covtwogroups.plots._memo import per_fit
from covtwogroups.plots._scales import Scale, window

#: For -log10 p: thresholds lie near 2, and real tables reach 300.
EVIDENCE_SCALE = Scale("asinh", 1.0)

_ERROR_GROUPS = 100


@dataclass(frozen=True)
class Statistic:
    values: Floats
    label: str
    limits: tuple[float, float]
    is_pvalue: bool


@per_fit
def statistic(fit: FitLike) -> Statistic:
    """Estimates are divided by their errors, and t statistics are their z-scores."""
    model, sample = fit.results.model, fit.results.sample
    options, values, errors = model.given, sample.values, sample.errors
    name = shortened(options.formula.response.label)
    if options.as_pvalues:
        label = name if options.null is None else f"{name}, calibrated by its null"
        if options.total is not None:
            label = f"{name} / the largest listed"
        if options.min_effect is not None:
            label = f"p-value of |{name}| <= {options.min_effect:g}"
        return Statistic(values, label, (0.0, 1.0), True)
    if errors is not None and not model.measured:
        values = values / errors
    values, label = with_infinities(fit, values), statistic_label(fit)
    if as_moving(model.null):
        label += ", null's drift removed"
    return Statistic(values, label, window(values), False)


def statistic_label(fit: FitLike) -> str:
    """For any response but p-values."""
    options, label = fit.results.model.given, response_label(fit)
    if options.se is not None and not fit.results.model.measured:
        label = f"{shortened(options.formula.response.label)} / {shortened(str(options.se), 20)}"
    return label + ", as a z-score" * (options.statistic == "t")


def with_infinities(fit: FitLike, values: Floats) -> Floats:
    """The model gives an infinite statistic a finite stand-in, which a figure must not show."""
    sample = fit.results.sample
    given = fit.results.model.given.formula.response.numbers(sample.table)[sample.positions]
    return values if np.isinf(given).all() else np.where(np.isinf(given), given, values)


def evidence(fit: FitLike) -> Statistic:
    """P-values as -log10 p, which is infinite for a p-value of 0."""
    pvalues, floor = statistic(fit), fit.results.sample.pvalue_floor
    values = np.where(pvalues.values > floor, -np.log10(pvalues.values), np.inf)
    highest = float(np.max(values, where=np.isfinite(values), initial=1))
    top = highest * (1.3 if np.isinf(values).any() else 1)
    return Statistic(values, f"\N{MINUS SIGN}log10 {pvalues.label}", (0.0, top), True)


def sample_note(fit: FitLike) -> str:
    """A line for under a panel that is drawn from a sample of the rows, and otherwise nothing."""
    sample = fit.results.sample
    return "" if sample.weights is None else f"\n(from a sample of {len(sample.values):,} rows)"


def response_label(fit: FitLike) -> str:
    response = fit.results.model.given.formula.response
    if not isinstance(response.expression, ast.Name):
        return shortened(response.label)
    return column_label(fit, fit.results.sample.labels(response.columns)[0])


def log_densities(fit: FitLike, at: Floats, error: float | None) -> tuple[Floats, Floats]:
    """Of the null and of the signal, on the drawn scale, for a row with this error."""
    errors = None if error is None else np.full(len(at), error)
    stretch = 1.0 if error is None or fit.results.model.measured else error
    null, signal = fit.results.log_densities(at * stretch, errors)
    return null + np.log(stretch), signal + np.log(stretch)


def expected_rows(fit: FitLike, at: Floats) -> tuple[Floats, Floats]:
    """How many null rows, and how many signals, the fit expects in each unit of the drawn scale."""
    null, signal = np.zeros((2, len(at)))
    for error, rows, signals in _error_groups(fit):
        log_null, log_signal = log_densities(fit, at, error)
        null += (rows - signals) * np.exp(log_null)
        signal += signals * np.exp(log_signal)
    return null, signal


@per_fit
def _error_groups(fit: FitLike) -> list[tuple[float | None, float, float]]:
    """Rows with nearly the same error: that error, their number, and the sum of their priors."""
    model, sample = fit.results.model, fit.results.sample
    if (errors := sample.errors) is None:
        return [(None, model.rows, model.rows * model.prior.mean)]
    signals = sample.prior if sample.weights is None else sample.prior * sample.weights
    groups = np.array_split(np.argsort(errors), min(_ERROR_GROUPS, len(errors)))
    return [(float(errors[g[len(g) // 2]]), sample.count(g), signals[g].sum()) for g in groups]
