"""Arithmetic on columns, by walking a syntax tree: a formula can reach only what is here."""

import ast
import sys
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from covtwogroups._errors import InputError, unknown
from covtwogroups._formula.names import Hidden
from covtwogroups._typing import Floats

_MOST_NODES = 400  # so that no walk of a tree can exhaust Python's stack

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
_UNIT_KEEPING = (np.add, np.subtract, np.negative, np.positive, np.abs)


def parse(text: str) -> ast.expr:
    """Names in backticks, and dotted names such as P.Value, become plain names."""
    hidden = Hidden.of(text)

    class Names(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.Name:
            return ast.Name(hidden.names.get(node.id, node.id))

        def visit_Attribute(self, node: ast.Attribute) -> ast.Name:
            return ast.Name(ast.unparse(node))

    node: ast.expr = Names().visit(ast.parse(_tidied(hidden), mode="eval").body)
    return node


def tidied(text: str) -> str:
    """One spelling for each expression, whatever its spaces."""
    hidden = Hidden.of(text)
    return hidden.shown(_tidied(hidden))


def _tidied(hidden: Hidden) -> str:
    try:
        tree = ast.parse(hidden.text, mode="eval")
        if sum(1 for _ in ast.walk(tree)) <= _MOST_NODES:
            return ast.unparse(tree)
    except (SyntaxError, ValueError):
        raise InputError(
            f"{hidden.shown(hidden.text)!r:.200} in the formula cannot be read. "
            "Odd names go in backticks."
        ) from None
    except (RecursionError, MemoryError):
        pass
    raise InputError(
        f"{hidden.shown(hidden.text)!r:.80} in the formula is too long. Make it a new column."
    )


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
        case ast.Constant(int() | float() as number) if abs(number) <= sys.float_info.max:
            return []
    if operation := _operation(node):
        return [name for operand in operation[1] for name in columns_of(operand, transforms)]
    function = called(node)
    if function and function not in FUNCTIONS and function not in transforms:
        raise unknown("transform", function, [*transforms, *FUNCTIONS])
    raise InputError(
        f"A formula cannot hold {ast.unparse(node)!r:.200} there. Inside a transform it may use "
        f"columns, numbers, + - * / **, comparisons, and {', '.join(FUNCTIONS)} of one argument. "
        "Compute anything else as a new column."
    )


def keeps_unit(node: ast.expr) -> bool:
    """Whether the expression only adds and subtracts, so that it is in the unit of its columns."""
    if not (operation := _operation(node)):
        return True
    return operation[0] in _UNIT_KEEPING and all(map(keeps_unit, operation[1]))


def rescales(node: ast.expr) -> bool:
    """Whether it multiplies or divides by a number, as one does to convert a unit by hand."""
    if not (operation := _operation(node)):
        return False
    function, operands = operation
    by_number = not all(columns_of(operand, []) for operand in operands)
    return (by_number and function in (np.multiply, np.divide)) or any(map(rescales, operands))


def evaluate(node: ast.expr, column: Callable[[str], Floats]) -> Floats:
    """For an expression that `columns_of` accepted. Undefined results are NaN or infinite."""
    if isinstance(node, ast.Name):
        return column(node.id)
    if operation := _operation(node):
        function, operands = operation
        values = [evaluate(operand, column) for operand in operands]
        with np.errstate(all="ignore"):
            result = function(*values)
        # A comparison with NaN, or NaN ** 0, would turn a missing value into a number.
        return np.where(reduce(np.logical_or, map(np.isnan, values)), np.nan, result)
    return np.array(float(ast.literal_eval(node)))


def _operation(node: ast.expr) -> tuple[Callable[..., Any], list[ast.expr]] | None:
    """The function and the operands of a node that is allowed."""
    match node:
        case ast.UnaryOp() if type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)], [node.operand]
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)], [node.left, node.right]
        case ast.Compare(left, [comparison], [right]) if type(comparison) in _OPERATORS:
            return _OPERATORS[type(comparison)], [left, right]
        case ast.Call(_, [argument], []) if called(node) in FUNCTIONS:
            return FUNCTIONS[str(called(node))], [argument]
    return None
