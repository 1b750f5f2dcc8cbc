"""Decide, from the fitted table, the unit in which a model reads each column."""

import ast
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd

from covtwogroups._errors import warn
from covtwogroups._formula import expressions
from covtwogroups._formula.parsing import ColumnUnit, Factor, Formula
from covtwogroups._tables import numeric_column, unit_of
from covtwogroups._tables.units import converted, convertible, same_unit

# In powers of ten from 1, the median size of a value over its error: about 0.7 among null rows.
_ORDINARY_DIGITS, _ABSURD_DIGITS = 1.0, 2.0


def with_units(
    formula: Formula, frame: pd.DataFrame, errors: Hashable | None, *, convert: bool = True
) -> Formula:
    """The formula, knowing the units of its columns and of the response's `errors`.

    With `convert`, columns of one kind that meet in an expression are brought to the unit of the
    first, and errors to that of the response.
    """
    _warn_of_loose_masks([*formula.response.columns, *formula.covariates, errors], frame)
    factors = {f.label: _with_units(f, frame, convert) for term in formula.terms for f in term}
    response = _with_units(formula.response, frame, convert)
    if errors is not None:
        response = _with_errors(response, errors, unit_of(frame, errors), convert)
        _doubt_stale_unit(response, frame, errors)
    terms = tuple(tuple(factors[factor.label] for factor in term) for term in formula.terms)
    return replace(formula, response=response, terms=terms)


def _with_units(factor: Factor, frame: pd.DataFrame, convert: bool) -> Factor:
    if factor.surface:  # its axes do not meet, so each keeps its units
        each = (_with_units(replace(axis, surface=()), frame, convert) for axis in factor.axes)
        return replace(factor, units=tuple(unit for axis in each for unit in axis.units))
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


def _doubt_stale_unit(response: Factor, frame: pd.DataFrame, name: Hashable) -> None:
    """A column keeps its unit when its owner rescales it, and would then be converted twice."""
    _, stated, used = response.error_unit or ("", "", "")
    if same_unit(stated, used):
        return
    scale = converted(np.ones(1), stated, used, f"Column {name!r}", difference=True)[0]
    with np.errstate(all="ignore"):
        logs = np.log10(np.abs(response.numbers(frame) / numeric_column(frame, name)))
    if len(logs := logs[np.isfinite(logs)]):
        as_given = np.median(logs)
        if abs(as_given) < _ORDINARY_DIGITS and abs(as_given - np.log10(scale)) > _ABSURD_DIGITS:
            warn(
                f"Column {name!r} was converted from {stated!r}, but its numbers look as if they "
                f"were already in {used!r}. If you converted them, correct the column's unit too."
            )


def _warn_of_loose_masks(names: list[Hashable], frame: pd.DataFrame) -> None:
    """pandas, polars and Dask read astropy's Parquet with each mask as a column of its own."""
    masks = {f"{name}.mask": name for name in names}
    for mask in [label for label in frame.columns if label in masks]:
        warn(
            f"Column {masks[mask]!r} seems to have a mask in {mask!r}, which is not applied. Read "
            "the file with ctg.read_table, or make the masked cells NaN and drop the mask."
        )


def _warn_of_unconverted(factor: Factor, name: Hashable, unit: str, other: str) -> None:
    warn(
        f"Column {name!r} is in {unit!r}, and {factor.label!r} has a column in {other!r}. Its "
        "arithmetic may already allow for that, so nothing was converted. To be sure, give the "
        "columns one unit."
    )
