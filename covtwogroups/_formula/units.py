"""Decide, from the fitted table, the unit in which a model reads each column."""

import ast
from collections.abc import Hashable
from dataclasses import replace

import pandas as pd

from covtwogroups._errors import warn
from covtwogroups._formula import expressions
from covtwogroups._formula.parsing import ColumnUnit, Factor, Formula
from covtwogroups._tables import unit_of
from covtwogroups._tables.units import convertible, same_unit


def with_units(
    formula: Formula, frame: pd.DataFrame, errors: Hashable | None, *, convert: bool = True
) -> Formula:
    """The formula, knowing the units of its columns and of the response's `errors`.

    With `convert`, columns of one kind that meet in an expression are brought to the unit of the
    first, and errors to that of the response.
    """
    factors = {f.label: _with_units(f, frame, convert) for f in formula.factors}
    response = _with_units(formula.response, frame, convert)
    if errors is not None:
        response = _with_errors(response, errors, unit_of(frame, errors), convert)
    terms = tuple(tuple(factors[factor.label] for factor in term) for term in formula.terms)
    return replace(formula, response=response, terms=terms)


def _with_units(factor: Factor, frame: pd.DataFrame, convert: bool) -> Factor:
    stated = {name: unit for name in factor.columns if (unit := unit_of(frame, name))}
    units = []
    for name, unit in stated.items():
        first = next(other for other in stated.values() if convertible(unit, other))
        mixed = convert and not same_unit(unit, first)
        if mixed and expressions.rescales(factor.expression):
            _warn_of_unconverted(factor, name, unit, first)
            mixed = False
        units.append(ColumnUnit(name, unit, first if mixed else unit))
    return replace(factor, units=tuple(units))


def _with_errors(response: Factor, name: Hashable, stated: str, convert: bool) -> Factor:
    """Where only one of the response and its errors has a unit, the other shares it."""
    if stated and not response.units and isinstance(response.expression, ast.Name):
        response = replace(response, units=(ColumnUnit(response.columns[0], stated, stated),))
    used = response.unit if convert else ""
    if convert and not used:
        for other in (column.used for column in response.units):
            if convertible(stated, other) and not same_unit(stated, other):
                _warn_of_unconverted(response, name, stated, other)
                break
    return replace(response, error_unit=ColumnUnit(str(name), stated or used, used or stated))


def _warn_of_unconverted(factor: Factor, name: Hashable, unit: str, other: str) -> None:
    warn(
        f"Column {name!r} is in {unit!r}, and {factor.label!r} has a column in {other!r}. Its "
        "arithmetic may already allow for that, so nothing was converted. To be sure, give the "
        "columns one unit."
    )
