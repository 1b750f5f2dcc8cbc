"""Give columns of text their types. A column changes type only if every cell in it agrees."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from covtwogroups._errors import InputError
from covtwogroups._tables import spelling

Column: TypeAlias = Any  # A pyarrow array.

_GLANCE = 100  # Cells looked at before a whole column is searched.
_LARGEST_EXACT_FLOAT = 2**53
_EITHER_MARK = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 is a thousand or so, or about one.
_OTHER_MARK = {".": ",", ",": "."}


def convert_columns(
    texts: Sequence[Column], decimal: str | None, locate: Callable[[int, int], str]
) -> list[Column]:
    """Type each column. `locate(row, column)` words the place of a cell for a message."""
    numerals = {i: cells for i, text in enumerate(texts) if (cells := _numerals(text)) is not None}
    numbers = {i: _parse(cells, decimal or ".") for i, cells in numerals.items()}
    if decimal is None:
        with_commas = {i: _parse(numerals[i], ",") for i in numerals if numbers[i] is None}
        numbers |= _settle_decimal_mark(numerals, numbers, with_commas, locate)
    return [_words(text) if numbers.get(i) is None else numbers[i] for i, text in enumerate(texts)]


def _settle_decimal_mark(
    numerals: dict[int, Column],
    with_points: dict[int, Column],
    with_commas: dict[int, Column],
    locate: Callable[[int, int], str],
) -> dict[int, Column]:
    """The columns to read with a decimal comma: none, if some number clearly has a point."""
    commas = {i: column for i, column in with_commas.items() if column is not None}
    points = {i: numerals[i] for i, column in with_points.items() if column is not None}
    doubtful = {i: cells for i, cells in points.items() if _has(cells, ",")}
    if not commas and not doubtful:
        return {}
    if any(_has(cells, ".") and _parse(cells, ",") is None for cells in points.values()):
        return {}
    if commas:
        commas |= {i: _parse(cells, ",") for i, cells in doubtful.items()}
        doubtful = {i: cells for i, cells in points.items() if _has(cells, ".")}
    for i, cells in doubtful.items():
        row = pc.index(pc.match_substring_regex(cells, _EITHER_MARK), True).as_py()
        if row >= 0:
            raise InputError(
                f"In {locate(row, i)}, the mark in {cells[row].as_py()!r} could set off decimals "
                "or thousands. Save the file without thousands separators, or tell read_table "
                "the decimal mark: decimal=',' or decimal='.'."
            )
    return commas


def _numerals(text: Column) -> Column | None:
    """The cells with missing ones as nulls, or None if the column is plainly not numeric."""
    head = text[:_GLANCE].to_pylist()
    if any(not set(cell) & set("0123456789") and spelling.is_word(cell) for cell in head):
        return None
    cells = _without(text, spelling.MISSING_AMONG_NUMBERS)
    if cells.null_count == len(cells) and _without(text, {*spelling.MISSING, "nan"}).drop_null():
        return None
    return cells


def _parse(cells: Column, decimal: str) -> Column | None:
    """The cells as numbers, or None if any is not one, or would not survive as one."""
    for part in (cells[:_GLANCE], cells):
        plain = part
        floats = _cast(plain, pa.float64()) if decimal == "." else None
        if floats is None:
            plain = _respell(part, decimal)
            floats = _cast(plain, pa.float64())
        if floats is None:
            return None
    if not pc.all(pc.equal(floats, pc.floor(floats))).as_py():
        return floats
    unsigned = pc.ascii_ltrim(plain, "+-")
    whole = pc.ascii_is_decimal(unsigned)
    if not pc.all(whole).as_py():
        huge = pc.and_(whole, pc.greater(pc.abs(floats), float(_LARGEST_EXACT_FLOAT)))
        # Mostly huge whole numbers are identifiers, a few of them spoilt.
        return None if pc.mean(huge).as_py() >= 0.5 else floats
    if pc.any(pc.and_(pc.starts_with(plain, "0"), pc.greater(pc.binary_length(plain), 1))).as_py():
        return None  # 007 is a label.
    plain = pc.ascii_ltrim(plain, "+")
    signed = _cast(plain, pa.int64())
    return _cast(plain, pa.uint64()) if signed is None else signed


def _respell(cells: Column, decimal: str) -> Column:
    """Rewrite local and Fortran spellings as Arrow reads them, leaving other cells unreadable."""
    if not pc.all(pc.string_is_ascii(cells)).as_py():
        cells = pc.replace_substring_regex(cells, spelling.MINUS, "-")
    separator = f"([{_OTHER_MARK[decimal]}]|{spelling.GROUPING_SPACE})"
    if pc.any(pc.match_substring_regex(cells, separator)).as_py():
        pattern = rf"^[-+]?[1-9]\d{{0,2}}({separator}\d{{3}})+([{decimal}]\d*)?$"
        grouped = pc.match_substring_regex(cells, pattern)
        cells = pc.if_else(
            grouped,
            pc.replace_substring_regex(cells, separator, ""),
            pc.replace_substring_regex(cells, separator, "?"),
        )
    cells = pc.replace_substring(cells, decimal, ".")
    if pc.any(pc.match_substring_regex(cells, r"\.\d*[dD]|[dDE][-+]")).as_py():
        cells = pc.replace_substring_regex(cells, r"[dD]([-+]?\d+)$", r"e\1")
        # Fortran drops the letter to make room for a third digit: 0.12-105.
        cells = pc.replace_substring_regex(cells, r"(\.\d+)([-+]\d{3})$", r"\1e\2")
    return cells


def _words(text: Column) -> Column:
    cells = _without(text, spelling.MISSING)
    flags = pa.array(["TRUE", "True", "true", "FALSE", "False", "false"])
    if pc.all(pc.is_in(cells.drop_null(), flags)).as_py():
        return cells.cast(pa.bool_())
    return cells


def _without(text: Column, markers: Iterable[str]) -> Column:
    missing = pc.is_in(text, pa.array(list(markers)))
    return pc.if_else(missing, None, text) if pc.any(missing).as_py() else text


def _has(cells: Column, mark: str) -> bool:
    return bool(pc.any(pc.match_substring(cells, mark)).as_py())


def _cast(cells: Column, kind: Any) -> Column | None:
    try:
        return cells.cast(kind)
    except pa.ArrowInvalid:
        return None
