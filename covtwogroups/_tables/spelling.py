"""How people spell numbers and missing values."""

import re
from contextlib import suppress
from typing import Any

MISSING = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", ".", "--"})
# Among words these may mean something: a strand, a treatment, a gene.
MISSING_AMONG_NUMBERS = MISSING | {
    *("nan", "-nan", "NAN", "na", "#NA", "NULL", "null", "None", "\\N"),
    *("-", "---", "\N{EN DASH}", "\N{EM DASH}", "..."),
}

MINUS = "[\N{MINUS SIGN}\N{EN DASH}]"
GROUPING_SPACE = "[ '\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}\N{THIN SPACE}]"

_SIGN = f"(?:[-+]|{MINUS})?"
_DIGITS = rf"(?:[0-9]{{1,3}}(?:(?:[.,]|{GROUPING_SPACE})[0-9]{{3}})+|[0-9]+)"
_MANTISSA = rf"(?:{_DIGITS}(?:[.,][0-9]*)?|[.,][0-9]+)"
NUMBER = re.compile(rf"{_SIGN}(?:{_MANTISSA}(?:[eEdD]{_SIGN}[0-9]+)?|[iI]nf(?:inity)?|INF)")
# A number, perhaps with a mark on it that stops it being one: "<0.001", "12%", "0.03*".
_NUMBER_LIKE = re.compile(rf"\s*[<>≤≥~=]*\s*{NUMBER.pattern}\s*[%*]*\s*")


def looks_like_number(cell: str) -> bool:
    return _NUMBER_LIKE.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    return cell not in MISSING_AMONG_NUMBERS and not looks_like_number(cell)


def typed(text: str | None) -> Any:
    """The number or truth value that an option's text spells, or else the text."""
    if text is None:
        return None
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"true": True, "false": False}.get(text.lower(), as_typed(text))


def as_typed(text: str) -> str:
    """In an ASCII locale Python leaves an argument's other bytes undecoded. They are UTF-8."""
    return text.encode("utf-8", "surrogateescape").decode("utf-8", "replace")
