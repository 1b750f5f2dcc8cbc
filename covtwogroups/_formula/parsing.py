"""A formula's response and terms, checked against the stated list of transforms."""

import ast
import inspect
import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups._formula import expressions
from covtwogroups._formula.transforms import TRANSFORMS, State
from covtwogroups._tables import find_column, numeric_column, unusable_cell
from covtwogroups._typing import Floats

_LONGEST_FORMULA = 20_000
_MOST_CROSSINGS = 10  # each `*` can double the number of terms
_KNOWN = ["C", *TRANSFORMS]
_EXAMPLE = "Write it as 'response ~ terms', such as 'z ~ s(x)' or 'z ~ 1'."


@dataclass(frozen=True)
class Factor:
    """A transform, if any, applied to an expression in the columns."""

    label: str
    expression: ast.expr
    columns: tuple[str, ...]
    transform: str | None = None
    arguments: tuple[Any, ...] = ()
    options: tuple[tuple[str, Any], ...] = ()

    def read(self, frame: pd.DataFrame) -> "Floats | pd.Series[Any]":
        """Numbers as an array, and categories as a Series."""
        if isinstance(self.expression, ast.Name) and self.transform in (None, "C"):
            label = find_column(frame, self.expression.id)
            column = frame[label]
            if self.transform or isinstance(column.dtype, pd.CategoricalDtype):
                return column
            if pd.api.types.infer_dtype(column.iloc[:0] if column.dtype != object else column) in (
                "string",
                "mixed",
                "mixed-integer",
            ):
                if complaint := unusable_cell(frame, label):
                    raise InputError(f"{complaint} If the values are categories, write C({label}).")
                return column
        numbers = self.numbers(frame)
        return pd.Series(numbers) if self.transform == "C" else numbers

    def numbers(self, frame: pd.DataFrame) -> Floats:
        return expressions.evaluate(self.expression, lambda name: numeric_column(frame, name))

    def learn(self, values: Floats) -> State:
        if self.transform is None:
            return {}
        learn, options = TRANSFORMS[self.transform], dict(self.options)
        try:
            return learn(values, *self.arguments, **options)
        except (TypeError, ValueError) as error:
            accepted = ", ".join(list(inspect.signature(learn).parameters)[1:]) or "no options"
            cause = error if isinstance(error, InputError) else f"it takes {accepted}"
            raise InputError(f"{self.label!r} cannot be used: {cause}.") from None


@dataclass(frozen=True)
class Formula:
    text: str
    response: Factor
    terms: tuple[tuple[Factor, ...], ...]

    @property
    def factors(self) -> list[Factor]:
        return list({factor.label: factor for term in self.terms for factor in term}.values())

    @property
    def covariates(self) -> list[str]:
        return list(dict.fromkeys(name for factor in self.factors for name in factor.columns))


def parse_formula(text: str) -> Formula:
    import formulaic  # it costs a third of pandas's import time

    if not isinstance(text, str) or "~" not in text:
        raise InputError(f"{text!r:.80} is not a formula. {_EXAMPLE}")
    outer = re.sub(r"`[^`]*`|\w\([^()]*\)", "", text)
    powers = re.findall(r"(?:\*\*|\^)\s*(\d*)", outer)
    if (
        len(text) > _LONGEST_FORMULA
        or outer.count("*") + outer.count("):(") > _MOST_CROSSINGS
        or any(int(power or 0) > 3 for power in powers)
    ):
        raise InputError("The formula is too long, or has too many interactions. Use fewer terms.")
    try:
        parsed = formulaic.Formula(text)
        left, right = (
            [[(f.expr, f.eval_method.value) for f in term.factors] for term in side]
            for side in (parsed.lhs, parsed.rhs)
        )
    except Exception as error:  # the parser lets Python's own errors through, of many kinds
        cause = re.sub(r"\x1b\[[\d;]*m", "", str(error)).split("\n")[0].rstrip(".")
        raise InputError(
            f"The formula {text!r:.200} cannot be read: {cause}. {_EXAMPLE} Odd names go in backticks."
        ) from None
    if len(left) != 1 or len(left[0]) != 1:
        raise InputError(
            f"The formula needs one response on its left. Odd names go in backticks. {_EXAMPLE}"
        )
    intercept = [("1", "literal")]
    if intercept not in right:
        raise InputError(
            "The prior always has an intercept. Remove '0 +' or '- 1' from the formula."
        )
    response = _factor(*left[0][0])
    if response.transform:
        raise InputError(
            f"The response cannot be {response.label!r}: use a column, or arithmetic on columns."
        )
    terms = tuple(tuple(_factor(*f) for f in term) for term in right if term != intercept)
    return Formula(text, response, terms)


def _factor(label: str, kind: str) -> Factor:
    node = ast.Name(label) if kind == "lookup" else expressions.parse(label)
    transform, arguments, options = None, tuple[Any, ...](), tuple[tuple[str, Any], ...]()
    if isinstance(node, ast.Call) and expressions.called(node) in _KNOWN and node.args:
        transform = expressions.called(node)
        try:
            arguments = tuple(ast.literal_eval(argument) for argument in node.args[1:])
            options = tuple((str(k.arg), ast.literal_eval(k.value)) for k in node.keywords)
        except (ValueError, TypeError):
            raise InputError(f"The options in {label!r} must be plain numbers.") from None
        if transform == "C" and (arguments or options):
            raise InputError(f"{label!r} cannot be used: C takes one column and no options.")
        node = node.args[0]
    columns = tuple(expressions.columns_of(node, _KNOWN))
    if not columns:
        raise InputError(f"{label!r} in the formula names no column.")
    return Factor(label, node, columns, transform, arguments, options)
