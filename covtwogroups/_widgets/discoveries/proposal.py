"""Guess which column is the response, and what it holds."""

import numpy as np

from covtwogroups._numerics.normal import robust_centre_and_sd
from covtwogroups._widgets.columns import Column, error_column, first_called
from covtwogroups._widgets.fields import Choices
from covtwogroups._widgets.sources import Source

_Z = r"z(score|stat|statistic|val|value)?s?"
_P = r"(raw)?p(val|value)?s?"
_T = r"t(score|stat|statistic|val|value)?s?"
_LOOSE_P = r"(?!.*(adj|fdr|bonf|corr|log)).*pval(ue)?s?.*|p(wald|lrt|score)|prt|prz"
_STATISTIC = r"(wald|test)?stat(istic)?"
_ESTIMATE = r"beta|estimate|effect|coef(ficient)?|log2?(fc|foldchange)"
_ERROR = r"se|stderr(or)?|standarderror|lfcse"
_ADJUSTED = r".*(adj|fdr|bonf).*|q(val|value)?s?"
_Z_SPREADS = (0.5, 4.0)


def response(source: Source) -> str | None:
    """By name, where the values bear the name out; or else by the values alone."""
    columns = [c for c in source.columns if c.numeric and c.distinct > 1]
    signed = [column for column in columns if column.numbers.min() < 0]
    shares = [column for column in columns if _are_shares(column) and not column.called(_ADJUSTED)]
    by_values = [c for c in signed if _like_z_scores(c)]
    return (
        first_called(signed, _Z)
        or first_called(shares, _P, _LOOSE_P)
        or first_called(signed, _STATISTIC, _T)
        or (first_called(columns, _ERROR) and first_called(columns, _ESTIMATE))
        or first_called(columns, _Z, _P)
        or next((c.name for c in columns if c in (*shares, *by_values)), None)
    )


def kind(source: Source, name: str | None) -> Choices:
    """The statistic, and the columns that go with it."""
    proposed = {"statistic": "z", "se": None, "df": ""}
    if name is None:
        return proposed
    column, columns = source.column(name), [c for c in source.columns if c.numeric]
    if column.called(_P) or (_are_shares(column) and not column.called(_Z)):
        return {**proposed, "statistic": "p"}
    if column.called(_T):
        df = first_called(columns, "df|dof|dftotal|degreesoffreedom")
        return {**proposed, "statistic": "t", "df": df or ""}
    if column.called(_ESTIMATE):
        return {**proposed, "se": error_column(columns, name) or first_called(columns, _ERROR)}
    return proposed


def remark(source: Source, name: str | None) -> str:
    """One line by which the user can judge the guess."""
    if name is None:
        return "Choose the column of z-scores, p-values or t statistics."
    column = source.column(name)
    if column.called(_ADJUSTED):
        return "This name suggests adjusted p-values. The fit needs the raw ones."
    if column.called(f"{_Z}|{_P}|{_T}|{_LOOSE_P}|{_STATISTIC}|{_ESTIMATE}"):
        return "The column with each row's test result."
    return "Check this: the name does not say that it holds each row's test result."


def _are_shares(column: Column) -> bool:
    return column.fractional and bool(np.all((column.numbers >= 0) & (column.numbers <= 1)))


def _like_z_scores(column: Column) -> bool:
    centre, spread = robust_centre_and_sd(column.numbers)
    return column.fractional and abs(centre) < spread and _Z_SPREADS[0] < spread < _Z_SPREADS[1]
