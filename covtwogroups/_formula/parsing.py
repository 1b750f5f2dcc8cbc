"""A formula's response and terms, checked against the stated list of transforms."""

import ast
import inspect
import re
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, warn
from covtwogroups._formula import expressions
from covtwogroups._formula.bare_names import with_backticks
from covtwogroups._formula.limits import MOST_AXES
from covtwogroups._formula.names import quoted
from covtwogroups._formula.terms import Piece, check_outline, pieces_of, split
from covtwogroups._formula.transforms import TRANSFORMS, State, learn_axis
from covtwogroups._tables import (
    column_in,
    error_column,
    find_column,
    plain_column,
    unit_of,
    unusable_cell,
)
from covtwogroups._tables.units import converted, same_unit
from covtwogroups._typing import Floats

_KNOWN = ["C", *TRANSFORMS]
_ROUNDING = 1e-5  # of the largest value; a difference of two float32 columns loses that much


class ColumnUnit(NamedTuple):
    """A column's unit in the fitted table, and the unit in which the model uses it."""

    column: str
    stated: str
    used: str


@dataclass(frozen=True)
class Factor:
    """A transform, if any, applied to an expression in the columns."""

    label: str
    expression: ast.expr
    columns: tuple[str, ...]
    transform: str | None = None
    arguments: tuple[Any, ...] = ()
    options: tuple[tuple[str, Any], ...] = ()
    units: tuple[ColumnUnit, ...] = ()
    error_unit: ColumnUnit | None = None  # a response's standard errors
    surface: tuple[ast.expr, ...] = ()  # the expressions of a smooth of several

    @property
    def unit(self) -> str:
        """That of its values, if it only adds and subtracts columns that share one; else ""."""
        linear = self.units and expressions.keeps_unit(self.expression)
        used = [column.used for column in self.units]
        return used[0] if linear and all(same_unit(unit, used[0]) for unit in used) else ""

    @property
    def piece(self) -> Piece:
        return Piece(self.label, is_column=self.columns == (self.label,))

    @property
    def axes(self) -> list["Factor"]:
        """What is read from the table: the factor itself, or each axis of a surface."""
        return [
            replace(
                self,
                label=f"{self.label}[axis {place + 1}]",
                expression=axis,
                columns=tuple(expressions.columns_of(axis, _KNOWN)),
            )
            for place, axis in enumerate(self.surface)
        ] or [self]

    def read(
        self, frame: pd.DataFrame, categorical: bool | None = None
    ) -> "Floats | pd.Series[Any]":
        """Numbers as an array, and categories as a Series. By default the column's type decides."""
        if not (self._is_categorical(frame) if categorical is None else categorical):
            return self.numbers(frame)
        if isinstance(self.expression, ast.Name):
            return plain_column(frame[find_column(frame, self.expression.id)])
        return pd.Series(self.numbers(frame))

    def numbers(self, frame: pd.DataFrame) -> Floats:
        return expressions.evaluate(self.expression, lambda name: self._column(frame, name))

    def errors(self, frame: pd.DataFrame, name: Hashable) -> Floats:
        """A response's standard errors, in its unit."""
        errors = error_column(frame, name)
        if self.error_unit is None:
            return errors
        _, stated, used = self.error_unit
        if self.unit and same_unit(stated, self.unit):  # so they follow it into another unit
            stated = unit_of(frame, self.units[0].column) or stated
        unit = unit_of(frame, name) or stated
        return converted(errors, unit, used, f"Column {name!r}", difference=True)

    def learn(self, values: Floats) -> State:
        if self.transform is None:
            return {}
        learn, options = TRANSFORMS[self.transform], dict(self.options)
        try:
            if self.surface:
                return learn_axis(values, len(self.surface), *self.arguments, **options)
            return learn(values, *self.arguments, **options)
        except InputError as error:
            raise InputError(f"{self.label!r} cannot be used: {error}.") from None

    def _column(self, frame: pd.DataFrame, name: str) -> Floats:
        """A column that states no unit is taken to be as it was in the fitted table."""
        _, stated, used = next((u for u in self.units if u.column == name), (name, "", ""))
        return converted(column_in(frame, name, stated), stated, used, f"Column {name!r}")

    def _is_categorical(self, frame: pd.DataFrame) -> bool:
        if self.transform or not isinstance(self.expression, ast.Name):
            return self.transform == "C"
        label = find_column(frame, self.expression.id)
        kind = pd.api.types.infer_dtype(column := plain_column(frame[label]))
        if kind == "mixed" and not isinstance(column.dropna().iloc[0], Hashable):
            return False  # vectors, which are refused as numbers with the way out
        is_text = kind in ("string", "mixed", "mixed-integer")
        if is_text and (complaint := unusable_cell(frame, label)):
            raise InputError(f"{complaint} If the values are categories, write C({quoted(label)}).")
        return is_text or kind == "categorical"


@dataclass(frozen=True)
class Formula:
    text: str
    response: Factor
    terms: tuple[tuple[Factor, ...], ...]

    @classmethod
    def of(cls, text: str, response: Piece, terms: list[list[Piece]]) -> "Formula":
        left = parse_factor(response)
        if left.transform:
            raise InputError(
                f"The response cannot be {left.label!r}: use a column, or arithmetic on columns."
            )
        return cls(text, left, tuple(tuple(map(parse_factor, term)) for term in terms))

    @property
    def factors(self) -> list[Factor]:
        """Each once, and a surface as its axes."""
        axes = (axis for term in self.terms for factor in term for axis in factor.axes)
        return list({axis.label: axis for axis in axes}.values())

    def plus(self, other: "Formula | None") -> "Formula":
        """With the other's terms after its own, so that one reading of a table serves both."""
        return self if other is None else replace(self, terms=self.terms + other.terms)

    @property
    def conversions(self) -> list[ColumnUnit]:
        """The columns that are used in another unit than the table's."""
        units = [unit for factor in (self.response, *self.factors) for unit in factor.units]
        every = dict.fromkeys(filter(None, [*units, self.response.error_unit]))
        return [unit for unit in every if not same_unit(unit.stated, unit.used)]

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(name for factor in self.factors for name in factor.columns))


def parse_formula(text: str, frame: pd.DataFrame | None = None) -> Formula:
    """Given the table, odd names need no backticks, and every name must be one of its columns."""
    if frame is None:
        return Formula.of(text, *split(text))
    check_outline(text)
    text = with_backticks(text, frame.columns, partial(_is_valid, frame), partial(_agree, frame))
    formula = _checked(text, frame)
    kept = {factor.piece for term in formula.terms for factor in term}
    for piece, count in Counter(pieces_of(text)[1:]).items():
        if count == 1 and parse_factor(piece).piece not in kept:
            warn(
                f"{piece.text!r} is not in the model: between terms, a minus sign only removes a "
                "term. For a difference, write I(a - b)."
            )
    return formula


def _checked(text: str, frame: pd.DataFrame) -> Formula:
    """Terms that a minus sign removes are checked too."""
    left = text.partition("~")[0].strip()
    if re.fullmatch(r"[\w.]+(-[\w.]+)+", left):  # It can only be meant as a name, as P-value is.
        find_column(frame, left)
    formula = Formula.of(text, *split(text))
    for piece in dict.fromkeys(pieces_of(text)):
        for name in parse_factor(piece).columns:
            find_column(frame, name)
    return formula


def _is_valid(frame: pd.DataFrame, text: str) -> bool:
    try:
        _checked(text, frame)
    except InputError:
        return False
    return True


def _agree(frame: pd.DataFrame, *texts: str) -> bool:
    """Whether two formulas have the same terms, with the same values but for rounding."""
    try:
        formulas = [_checked(text, frame) for text in texts]
        terms = [[(formula.response,), *formula.terms] for formula in formulas]
        pairs = [pair for both in zip(*terms, strict=True) for pair in zip(*both, strict=True)]
        return len(frame) > 0 and all(
            a.piece == b.piece or (a.transform == b.transform and _close(a, b, frame))
            for a, b in pairs
        )
    except ValueError:  # Their terms do not pair up, or a column does not hold numbers.
        return False


def _close(first: Factor, second: Factor, frame: pd.DataFrame) -> bool:
    values = first.numbers(frame)
    slack = _ROUNDING * np.abs(values[np.isfinite(values)]).max(initial=0)
    return np.allclose(second.numbers(frame), values, 0, slack, equal_nan=True)


def parse_factor(piece: Piece) -> Factor:
    label = piece.text
    node = ast.Name(label) if piece.is_column else expressions.parse(label)
    transform, arguments, options = None, tuple[Any, ...](), dict[str, Any]()
    if isinstance(node, ast.Call) and (name := expressions.called(node)) in _KNOWN and node.args:
        if name == "s" and len(axes := _axes(label, node)) > 1:
            arguments, options = _settings(
                label, name, ast.Call(node.func, node.args[len(axes) - 1 :], node.keywords)
            )
            named = (column for axis in axes for column in expressions.columns_of(axis, _KNOWN))
            columns = tuple(dict.fromkeys(named))
            return Factor(
                label, axes[0], columns, name, arguments, tuple(options.items()), surface=axes
            )
        transform, (arguments, options) = name, _settings(label, str(name), node)
        node = node.args[0]
    columns = tuple(expressions.columns_of(node, _KNOWN))
    if not columns:
        raise InputError(f"{label!r} in the formula names no column.")
    return Factor(label, node, columns, transform, arguments, tuple(options.items()))


def _axes(label: str, call: ast.Call) -> tuple[ast.expr, ...]:
    """The leading arguments of s(...) that name columns."""

    def names_a_column(node: ast.expr) -> bool:
        return any(isinstance(part, ast.Name) for part in ast.walk(node))

    axes = tuple(takewhile(names_a_column, call.args))
    if len(axes) > MOST_AXES or len(set(map(ast.dump, axes))) < len(axes):
        raise InputError(
            f"{label!r} cannot be used: a smooth takes up to {MOST_AXES} different covariates. "
            "Add others as terms of their own, as in s(x, y) + s(w)."
        )
    return axes


def _settings(label: str, transform: str, call: ast.Call) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """What a transform is given after its column."""
    signature = inspect.signature(TRANSFORMS.get(transform, lambda values: None))
    try:
        arguments = tuple(ast.literal_eval(argument) for argument in call.args[1:])
        options = {str(given.arg): ast.literal_eval(given.value) for given in call.keywords}
        signature.bind(None, *arguments, **options)
    except (ValueError, TypeError):
        accepted = ", ".join(list(signature.parameters)[1:])
        rest = f"then plain numbers for {accepted}" if accepted else "no options"
        raise InputError(
            f"{label!r} cannot be used: {transform} takes one column, and {rest}."
        ) from None
    return arguments, options
