"""Guess which column is the response, what it holds, and which covariate is safe to use."""

import numpy as np

from covtwogroups._live.fit import ESTIMATE
from covtwogroups._numerics.normal import robust_centre_and_sd
from covtwogroups._tables import find_column
from covtwogroups._widgets.columns import Column, error_column, first_called
from covtwogroups._widgets.fields import Choices
from covtwogroups._widgets.sources import Source

_Z = r"z(score|stat|statistic|val|value)?s?"
_P = r"(raw)?p(val|value)?s?"
_T = r"t(score|stat|statistic|val|value)?s?"
_LOOSE_P = r"(?!.*(adj|fdr|bonf|corr|log)).*pval(ue)?s?.*|p(wald|lrt|score)|prt|prz"
_STATISTIC = r"(wald|test)?stat(istic)?"
_ERROR = r"se|stderr(or)?|standarderror|lfcse"
_ADJUSTED = r".*(adj|fdr|bonf).*|q(val|value)?s?"
# Each is independent of the test where there is no effect: a gene's mean expression over all the
# samples (DESeq2, limma, edgeR, sleuth), or the frequency of a variant (PLINK, regenie).
_VALID_COVARIATE = r"basemean|aveexpr|(ave)?logcpm|meanobs|maf|a1freq|eaf"
_FEWEST_VALUES = 20  # of a covariate that is proposed, to carry a curve
_Z_SPREADS = (0.5, 4.0)


def response(source: Source) -> str | None:
    """The one that is recognised; or else a guess from its name alone, or its values alone."""
    columns = _varying(source)
    likely = (c.name for c in columns if _are_pvalues(c) or _like_z_scores(c))
    return recognised(source) or first_called(columns, _Z, _P) or next(likely, None)


def recognised(source: Source) -> str | None:
    """The response by its name, where the values bear the name out."""
    columns = _varying(source)
    signed = [column for column in columns if column.numbers.min() < 0]
    return (
        first_called(signed, _Z)
        or first_called(filter(_are_pvalues, columns), _P, _LOOSE_P)
        or first_called(signed, _STATISTIC, _T)
        or (first_called(columns, _ERROR) and first_called(columns, ESTIMATE))
    )


def covariates(source: Source, name: str | None) -> tuple[str, ...]:
    """One whose name says that it is valid, unless its gaps would cost a test its result."""
    if name is None:
        return ()
    tested = source.table[find_column(source.table, name)].notna()
    return tuple(
        column.name
        for column in source.columns
        if column.called(_VALID_COVARIATE)
        and column.numeric
        and column.distinct >= _FEWEST_VALUES
        and source.table[find_column(source.table, column.name)][tested].notna().all()
    )[:1]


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
    if column.called(ESTIMATE):
        return {**proposed, "se": error_column(columns, name) or first_called(columns, _ERROR)}
    return proposed


def remark(source: Source, name: str | None) -> str:
    """One line by which the user can judge the guess."""
    if name is None:
        return "Choose the column of z-scores, p-values or t statistics."
    column = source.column(name)
    if column.called(_ADJUSTED):
        return "This name suggests adjusted p-values. The fit needs the raw ones."
    if column.called(f"{_Z}|{_P}|{_T}|{_LOOSE_P}|{_STATISTIC}|{ESTIMATE}"):
        return "The column with each row's test result."
    return "Check this: the name does not say that it holds each row's test result."


def _varying(source: Source) -> list[Column]:
    return [column for column in source.columns if column.numeric and column.distinct > 1]


def _are_pvalues(column: Column) -> bool:
    return _are_shares(column) and not column.called(_ADJUSTED)


def _are_shares(column: Column) -> bool:
    return column.fractional and bool(np.all((column.numbers >= 0) & (column.numbers <= 1)))


def _like_z_scores(column: Column) -> bool:
    centre, spread = robust_centre_and_sd(column.numbers)
    signed = column.fractional and column.numbers.min() < 0
    return signed and abs(centre) < spread and _Z_SPREADS[0] < spread < _Z_SPREADS[1]
