"""Arithmetic on columns, by walking a syntax tree: a formula can reach nothing that is not here."""

import ast
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from covtwogroups._errors import InputError, unknown
from covtwogroups._typing import Floats

FUNCTIONS: dict[str, Callable[[Floats], Floats]] = {
    "I": np.positive,
    "abs": np.abs,
    "cos": np.cos,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "log1p": np.log1p,
    "log2": np.log2,
    "sin": np.sin,
    "sqrt": np.sqrt,
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


def parse(text: str) -> ast.expr:
    """Names in backticks, and dotted names such as P.Value, become plain names."""
    quoted: dict[str, str] = {}

    def placeholder(match: re.Match[str]) -> str:
        key = f"quoted__{len(quoted)}"
        quoted[key] = match[1]
        return key

    class Names(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.Name:
            return ast.Name(quoted.get(node.id, node.id))

        def visit_Attribute(self, node: ast.Attribute) -> ast.Name:
            return ast.Name(ast.unparse(node))

    try:
        tree = ast.parse(re.sub("`([^`]*)`", placeholder, text).strip(), mode="eval")
        node: ast.expr = Names().visit(tree.body)
    except (SyntaxError, ValueError, RecursionError):
        raise InputError(
            f"{text!r} in the formula cannot be read. Odd names go in backticks."
        ) from None
    return node


def called(node: ast.expr) -> str | None:
    """The name of the function that this node calls."""
    if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        return node.func.id.removeprefix("np.")
    return None


def columns_of(node: ast.expr, transforms: list[str]) -> list[str]:
    """The columns that an expression reads. Anything but arithmetic on them is refused."""
    match node:
        case ast.Name(name):
            return [name]
        case ast.Constant(int() | float()):
            return []
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return columns_of(operand, transforms)
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if (  # type: ignore[assignment]
            type(op) in _OPERATORS
        ):
            return columns_of(left, transforms) + columns_of(right, transforms)
        case ast.Call(_, [argument], []) if called(node) in FUNCTIONS:
            return columns_of(argument, transforms)
    name = called(node)
    if name and name not in FUNCTIONS and name not in transforms:
        raise unknown("transform", name, [*transforms, *FUNCTIONS])
    raise InputError(
        f"A formula cannot hold {ast.unparse(node)!r} there. Inside a transform it may use columns, "
        f"numbers, + - * / **, comparisons, and {', '.join(FUNCTIONS)} of one argument. "
        "Compute anything else as a new column."
    )


def evaluate(node: ast.expr, column: Callable[[str], Floats]) -> Floats:
    """For an expression that `columns_of` accepted. Undefined results are NaN or infinite."""

    def value(node: Any) -> Any:
        match node:
            case ast.Name(name):
                return column(name)
            case ast.Constant(number):
                return np.float64(str(number) if type(number) is int else number)  # type: ignore[arg-type]
            case ast.UnaryOp(op, operand):
                return _OPERATORS[type(op)](value(operand))
            case ast.BinOp(left, op, right):  # type: ignore[assignment]
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.Compare(left, [op], [right]):  # type: ignore[assignment]
                first, second = value(left), value(right)
                missing = np.isnan(first) | np.isnan(second)
                return np.where(missing, np.nan, _OPERATORS[type(op)](first, second))
        return FUNCTIONS[str(called(node))](value(node.args[0]))

    with np.errstate(all="ignore"):
        return np.asarray(value(node))
