"""Formulaic turns `a * b` into terms.

Its parser evaluates the arguments of some calls, so it is never shown the user's text: only
operators, numbers, and a made-up name for each factor.
"""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import Any, NamedTuple

from covtwogroups._errors import InputError
from covtwogroups._formula import expressions, limits
from covtwogroups._formula.names import Hidden

_EXAMPLE = "Write 'response ~ terms', such as 'z ~ s(x)' or 'z ~ 1'. Odd names go in backticks."
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<opening> [\w.]+\s*\( | \{ )
      | (?P<syntax>  \*\* | %in% | [-+*/:^~()] | [0-9]+(?:\.[0-9]*)?(?![\w.]) )
      | (?P<name>    \.*\w[\w.]* )
      | (?P<other>   \S )
    )""",
    re.VERBOSE,
)
_ADVICE = {"|": "There are no random effects: use + C(group).", ".": "Name each covariate."}


class Piece(NamedTuple):
    """A factor as it was written: the name of a column, or else an expression."""

    text: str
    is_column: bool


def check_outline(text: object) -> None:
    """Refuse what cannot be a formula, whatever the table's columns are called."""
    if not isinstance(text, str) or not all(map(str.strip, text.partition("~"))):
        raise InputError(f"{text!r:.80} is not a formula. {_EXAMPLE}")
    if len(text) > limits.LONGEST_FORMULA:
        raise InputError(f"The formula is past the limit of {limits.LONGEST_FORMULA:,} characters.")


def split(text: str) -> tuple[Piece, list[list[Piece]]]:
    """The response, and the factors of each term other than the intercept."""
    check_outline(text)
    left, right = _sides(text)
    written = takewhile(lambda token: token != "~", _tokens(text))
    alone = sum(token not in ("(", ")") for token in written) == 1  # 'a - b' would leave a
    if len(left) != 1 or len(left[0]) != 1 or not alone:
        raise InputError(
            f"The formula needs one response on its left; put arithmetic inside I(...). {_EXAMPLE}"
        )
    intercept = [Piece("1", is_column=False)]
    if intercept not in right:
        raise InputError("The prior always has an intercept. Remove '0 +' or '- 1'.")
    if len(right) > limits.MOST_COLUMNS:
        raise limits.too_many_columns(f"at least {len(right):,}")
    return left[0][0], [term for term in right if term != intercept]


def pieces_of(text: str) -> list[Piece]:
    """Every factor as it was written, in order, whether or not it ends in a term."""
    return [token for token in _tokens(text) if isinstance(token, Piece)]


def _sides(text: str) -> list[list[list[Piece]]]:
    import formulaic  # it costs a third of pandas's import time
    from formulaic.parser import DefaultFormulaParser

    names: dict[Piece, str] = {}
    skeleton = " ".join(
        names.setdefault(token, f"factor{len(names)}") if isinstance(token, Piece) else token
        for token in _tokens(text)
    )
    pieces = {name: piece for piece, name in names.items()}
    try:
        _check_expansion(DefaultFormulaParser().get_ast(skeleton))
        parsed = formulaic.Formula(skeleton)
        return [
            [[pieces.get(f.expr, Piece(f.expr, False)) for f in term.factors] for term in side]
            for side in (parsed.lhs, parsed.rhs)
        ]
    except InputError:
        raise
    except Exception as error:  # the parser lets Python's own errors through, of many kinds
        cause = re.split(r"\. |\n", str(error))[0].rstrip(".").replace("`", "'")
        cause = re.sub(r"factor\d+", lambda name: pieces[name[0]].text, cause)
        raise _unreadable(text, cause) from None


def _tokens(text: str) -> Iterator[Piece | str]:
    """Factors, and the operators and numbers between them."""
    hidden, position = Hidden.of(text), 0
    while found := _TOKEN.match(hidden.text, position):
        token, position = found[0].strip(), found.end()
        if found["syntax"]:
            yield token
        elif found["name"]:
            yield Piece(hidden.names.get(token, token), is_column=True)
        elif found["opening"] and (position := _past_closing(hidden.text, position)):
            written = hidden.text[found.start("opening") : position]
            inner = written[1:-1] if token == "{" else written
            yield Piece(expressions.tidied(hidden.shown(inner)), is_column=False)
        elif found["opening"]:
            raise _unreadable(text, f"{hidden.shown(token)!r} is never closed")
        else:
            raise _unreadable(text, f"it cannot hold {token!r} there", _ADVICE.get(token, _EXAMPLE))


def _past_closing(text: str, start: int) -> int:
    """Where the bracket that is open at `start` has ended, or 0."""
    depth = 1
    for position in range(start, len(text)):
        depth += (text[position] in "({") - (text[position] in ")}")
        if not depth:
            return position + 1
    return 0


def _unreadable(text: str, cause: str, advice: str = _EXAMPLE) -> InputError:
    return InputError(f"The formula {text!r:.200} cannot be read: {cause:.200}. {advice}")


def _check_expansion(tree: Any) -> None:
    """Count the terms before they are made: thirty `*` would make a billion."""
    nodes = [tree]
    for node in nodes:  # grows as it is read; a long sum is too deep to recurse into
        nodes.extend(getattr(node, "args", ()))
    sizes: dict[int, int] = {}
    for node in reversed(nodes):
        parts = [sizes[id(argument)] for argument in getattr(node, "args", ())]
        sizes[id(node)] = _size(node, parts) if parts else 1
        if sizes[id(node)] > limits.MOST_PRODUCTS:
            raise limits.too_many_columns("too many")


def _size(node: Any, parts: list[int]) -> int:
    match node.operator.symbol, parts:
        case ":", [first, second]:
            return first * second
        case "*", [first, second]:
            return first + second + first * second
        case "**" | "^", [first, _]:
            power = str(getattr(node.args[1], "token", ""))
            if first == 1 or not re.fullmatch("[1-9]", power):
                raise InputError(
                    "Between terms, (a + b + c)**2 means all their interactions, and a power of "
                    "one term means nothing. For a square, write I(x**2) or poly(x, 2)."
                )
            return int(first ** int(power))
    return sum(parts)
