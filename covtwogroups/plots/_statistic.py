"""The response on the one scale on which all rows can be drawn together, and its densities."""

import ast
from dataclasses import dataclass

import numpy as np

from covtwogroups._model.fit import Fit
from covtwogroups._model.response import LEAST_PVALUE
from covtwogroups._tables import find_column
from covtwogroups._typing import Floats
from covtwogroups.plots._covariates import unit_of
from covtwogroups.plots._memo import per_fit
from covtwogroups.plots._scales import Scale, window
from covtwogroups.plots._style import shortened, with_unit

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
def statistic(fit: Fit) -> Statistic:
    """Estimates are divided by their errors, and t statistics are their z-scores."""
    prepared = fit._prepared
    options, values, errors = prepared.options, prepared.problem.values, prepared.problem.errors
    name = shortened(prepared.response)
    if options.statistic == "p":
        label = name if options.null is None else f"{name}, calibrated by its null"
        return Statistic(values, label, (0.0, 1.0), True)
    if errors is not None and not options.measured:
        values, label = values / errors, f"{name} / {shortened(str(options.se), 20)}"
    else:
        label = response_label(fit)
    if options.statistic == "t":
        label += ", as a z-score"
    values = with_infinities(fit, values)
    return Statistic(values, label, window(values), False)


def with_infinities(fit: Fit, values: Floats) -> Floats:
    """The model gives an infinite statistic a finite stand-in, which a figure must not show."""
    prepared = fit._prepared
    given = prepared.formula.response.numbers(prepared.frame)[prepared.order]
    return values if np.isinf(given).all() else np.where(np.isinf(given), given, values)


def evidence(pvalues: Statistic) -> Statistic:
    """P-values as -log10 p, which is infinite for a p-value of 0."""
    values = np.where(pvalues.values > LEAST_PVALUE, -np.log10(pvalues.values), np.inf)
    highest = float(np.max(values, where=np.isfinite(values), initial=1))
    top = highest * (1.3 if np.isinf(values).any() else 1)
    return Statistic(values, f"\N{MINUS SIGN}log10 {pvalues.label}", (0.0, top), True)


def response_label(fit: Fit) -> str:
    prepared = fit._prepared
    expression = prepared.formula.response.expression
    if not isinstance(expression, ast.Name):
        return shortened(prepared.response)
    name = find_column(prepared.frame, expression.id)
    return with_unit(str(name), unit_of(fit, name))


def log_densities(fit: Fit, at: Floats, error: float | None) -> tuple[Floats, Floats]:
    """Of the null and of the signal, on the drawn scale, for a row with this error."""
    problem = fit._prepared.problem
    errors = None if error is None else np.full(len(at), error)
    stretch = 1.0 if error is None or problem.null.measured else error
    null = problem.null.log_density(at * stretch, errors)
    signal = fit._estimate.signal._log_density(at * stretch, errors)
    return null + np.log(stretch), signal + np.log(stretch)


def expected_rows(fit: Fit, at: Floats) -> tuple[Floats, Floats]:
    """How many null rows, and how many signals, the fit expects in each unit of the drawn scale."""
    null, signal = np.zeros((2, len(at)))
    for error, rows, signals in _error_groups(fit):
        log_null, log_signal = log_densities(fit, at, error)
        null += (rows - signals) * np.exp(log_null)
        signal += signals * np.exp(log_signal)
    return null, signal


@per_fit
def _error_groups(fit: Fit) -> list[tuple[float | None, int, float]]:
    """Rows with nearly the same error: that error, their number, and the sum of their priors."""
    errors, prior = fit._prepared.problem.errors, fit._analysis.prior
    if errors is None:
        return [(None, len(prior), float(prior.sum()))]
    groups = np.array_split(np.argsort(errors), min(_ERROR_GROUPS, len(errors)))
    return [(float(errors[g[len(g) // 2]]), len(g), float(prior[g].sum())) for g in groups]
