"""A formula's response and terms, checked against the stated list of transforms."""

import ast
import inspect
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups._formula import expressions
from covtwogroups._formula.names import quoted
from covtwogroups._formula.terms import Piece, split
from covtwogroups._formula.transforms import TRANSFORMS, State
from covtwogroups._tables import find_column, numeric_column, unusable_cell
from covtwogroups._typing import Floats

_KNOWN = ["C", *TRANSFORMS]


@dataclass(frozen=True)
class Factor:
    """A transform, if any, applied to an expression in the columns."""

    label: str
    expression: ast.expr
    columns: tuple[str, ...]
    transform: str | None = None
    arguments: tuple[Any, ...] = ()
    options: tuple[tuple[str, Any], ...] = ()

    @property
    def piece(self) -> Piece:
        return Piece(self.label, is_column=self.columns == (self.label,))

    def read(
        self, frame: pd.DataFrame, categorical: bool | None = None
    ) -> "Floats | pd.Series[Any]":
        """Numbers as an array, and categories as a Series. By default the column's type decides."""
        if not (self._is_categorical(frame) if categorical is None else categorical):
            return self.numbers(frame)
        if isinstance(self.expression, ast.Name):
            return frame[find_column(frame, self.expression.id)]
        return pd.Series(self.numbers(frame))

    def numbers(self, frame: pd.DataFrame) -> Floats:
        return expressions.evaluate(self.expression, lambda name: numeric_column(frame, name))

    def learn(self, values: Floats) -> State:
        if self.transform is None:
            return {}
        learn, options = TRANSFORMS[self.transform], dict(self.options)
        try:
            return learn(values, *self.arguments, **options)
        except InputError as error:
            raise InputError(f"{self.label!r} cannot be used: {error}.") from None

    def _is_categorical(self, frame: pd.DataFrame) -> bool:
        if self.transform or not isinstance(self.expression, ast.Name):
            return self.transform == "C"
        label = find_column(frame, self.expression.id)
        kind = pd.api.types.infer_dtype(frame[label])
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
        left = _factor(response)
        if left.transform:
            raise InputError(
                f"The response cannot be {left.label!r}: use a column, or arithmetic on columns."
            )
        return cls(text, left, tuple(tuple(map(_factor, term)) for term in terms))

    @property
    def factors(self) -> list[Factor]:
        return list({factor.label: factor for term in self.terms for factor in term}.values())

    def plus(self, other: "Formula | None") -> "Formula":
        """With the other's terms after its own, so that one reading of a table serves both."""
        return self if other is None else replace(self, terms=self.terms + other.terms)

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(name for factor in self.factors for name in factor.columns))


def parse_formula(text: str) -> Formula:
    return Formula.of(text, *split(text))


def _factor(piece: Piece) -> Factor:
    label = piece.text
    node = ast.Name(label) if piece.is_column else expressions.parse(label)
    transform, arguments, options = None, tuple[Any, ...](), dict[str, Any]()
    if isinstance(node, ast.Call) and (name := expressions.called(node)) in _KNOWN and node.args:
        transform, (arguments, options) = name, _settings(label, str(name), node)
        node = node.args[0]
    columns = tuple(expressions.columns_of(node, _KNOWN))
    if not columns:
        raise InputError(f"{label!r} in the formula names no column.")
    return Factor(label, node, columns, transform, arguments, tuple(options.items()))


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
