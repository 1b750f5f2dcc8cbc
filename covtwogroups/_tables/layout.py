"""Find the header among the first rows of a text file or a sheet, and where the data begin."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from covtwogroups._errors import InputError, counted
from covtwogroups._tables.spelling import MISSING_AMONG_NUMBERS, is_word, looks_like_number
from covtwogroups._tables.units import parse_unit

HEAD_ROWS = 200  # Enough to outnumber any title; the body is checked in full later.

_RULE = re.compile(r"[-=+: ]*(---|===)[-=+: ]*")
_UNIT_WORDS = re.compile(
    r"[\[(].*[\])]|%|°[CF]?|(?i:units?|counts?|reads|unitless|days|years|hours|seconds|[kmc]?bp)"
    r"|[hd]:m:s|[munµμ]M"
)
_SAY_WHICH = "Give read_table the header's line, as header=N, or header=False if there is none."


class Row(NamedTuple):
    line: int
    cells: list[str]
    commented: bool = False


@dataclass(frozen=True)
class Layout:
    names: list[str]  # One for each cell of a row; empty where the file gives none.
    units: list[str]
    first_line: int
    numeric: frozenset[int]  # The columns that are mostly numbers.
    has_row_names: bool = False  # The header is one cell short, as R writes it.


def is_comment(line: str) -> bool:
    return line.startswith("#") and not line.startswith(("#N/A", "#NA", "#NUM!", "#DIV/0!"))


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of cells, in rows that hold numbers if any do."""
    with_numbers = [row for row in rows if any(map(looks_like_number, row.cells))]
    widths = Counter(len(row.cells) for row in with_numbers or rows)
    return max(widths, key=lambda width: (widths[width], width))


def find_layout(head: Sequence[Row], header: int | bool | None) -> Layout:
    """`head` is the first rows that are not blank; `header` is the option of `read_table`."""
    rows = [row for row in head if not row.commented]
    if not rows:
        raise InputError("It holds no table: it is empty, or has only comments.")
    given = None if isinstance(header, bool) else header
    below = [row for row in rows if row.line > (given or 0)] or rows
    width = usual_width(below)
    numeric = _numeric_columns([row for row in below if len(row.cells) == width])
    if given:
        names = next((row for row in head if row.line == given), None)
        if names is None:
            raise InputError(f"Line {given} is empty, so it cannot be the header.")
    elif header is None:
        names = _find_header(head, width, numeric)
    else:
        names = rows[0] if header else None
    if names is None:
        first = rows[0] if header is False else _first_headerless_row(rows, width)
        return Layout([""] * width, [], first.line, numeric)
    return _below_header(names, [row for row in rows if row.line > names.line], width, numeric)


def _numeric_columns(rows: Sequence[Row]) -> frozenset[int]:
    """Judged from the first row with a number onwards, so that a long title has no say."""
    start = next((i for i, row in enumerate(rows) if any(map(looks_like_number, row.cells))), 0)
    columns = zip(*(row.cells for row in rows[start:]), strict=True)
    return frozenset(
        position
        for position, cells in enumerate(columns)
        if sum(map(looks_like_number, cells)) >= max(sum(map(is_word, cells)), 1)
    )


def _find_header(head: Sequence[Row], width: int, numeric: frozenset[int]) -> Row | None:
    """The row above the data that names the most columns; of equals, the first."""
    rows = [row for row in head if not row.commented]
    full = [row for row in rows if len(row.cells) == width]
    used = len({i for row in full for i, cell in enumerate(row.cells) if cell})
    first_data = _first_data_row(rows, full, used, numeric)

    def score(row: Row) -> tuple[int, bool]:
        cells = _names(row, width)
        if len(cells) != width or _is_rule(row) or _has_number(Row(0, cells), numeric):
            return 0, False
        if numeric and not any(is_word(cells[position]) for position in numeric):
            return 0, False  # Data with its numbers missing.
        return len(set(filter(is_word, cells))), not row.commented

    candidates = [row for row in rows if first_data is None or row.line < first_data.line]
    # Of the comments, only the last before a row can be a header, as PLINK and NumPy write it.
    start = head.index(rows[0])
    if start and len(head[start - 1].cells) == width:
        candidates.insert(0, head[start - 1])
    best = max(candidates, key=score, default=None)
    if best is None or score(best)[0] < max(used // 2, 1):
        return _header_with_numbers(first_data, numeric)
    # A title can happen to fit. Then a blank line sets it off from the header and the data.
    below = [row for row in candidates if row.line > best.line]
    if first_data and below and score(below[0]) == score(best) and len(below[0].cells) == width:
        apart = below[0].line > best.line + 1
        joined = below[0].line + len(below) == first_data.line
        if apart and joined and not _is_units(below[0], numeric):
            return below[0]
    return best


def _first_data_row(
    rows: Sequence[Row], full: Sequence[Row], used: int, numeric: frozenset[int]
) -> Row | None:
    # "Rows, 120" above a wider table is a note, not data.
    solid = [row for row in full if _filled(row) > 2 or _filled(row) == used]
    data = [row for row in solid if _has_number(row, numeric)]
    # So is a first line such as "Results 2024", if a whole row of names follows it.
    if (
        len(data) > 1
        and data[0] is rows[0]
        and len(set(filter(is_word, rows[1].cells))) == used > 1
    ):
        return data[1]
    return data[0] if data else None


def _header_with_numbers(row: Row | None, numeric: frozenset[int]) -> Row | None:
    """A first row that holds numbers is data, unless it has words where the others do not."""
    if row is None:
        return None
    if len(row.cells) > 1 and row.cells == ["", *map(str, range(len(row.cells) - 1))]:
        return row  # pandas, writing a frame that had no names.
    for position in sorted(numeric):
        if is_word(row.cells[position]):
            raise InputError(
                f"Line {row.line} could be the header or data: it has numbers, but also "
                f"{row.cells[position]!r} in a column of numbers. {_SAY_WHICH}"
            )
    return None


def _first_headerless_row(rows: Sequence[Row], width: int) -> Row:
    """Pass over titles. Anything more than a title must fit the table."""
    titles = (row for row in rows if width > 1 and _filled(row) == 1 and is_word(row.cells[0]))
    skipped = {row.line for row in titles if len(row.cells) == 1}
    first = next((row for row in rows if row.line not in skipped and not _is_rule(row)), rows[0])
    if len(first.cells) != width:
        raise _header_does_not_fit(first, width)
    return first


def _below_header(header: Row, rows: Sequence[Row], width: int, numeric: frozenset[int]) -> Layout:
    names = _names(header, width)
    if len(names) != width:
        raise _header_does_not_fit(header, width)
    short = len(header.cells) < width
    if short and not any(row.cells[-1] for row in rows if len(row.cells) == width):
        names, short = [*names[1:], ""], False  # Each row merely ends with a separator.
    units: list[str] = []
    last = header.line
    if rows and _is_rule(rows[0]):
        last = rows[0].line
    elif rows and len(rows[0].cells) == width:
        ruled = len(rows) > 1 and _is_rule(rows[1]) and not _has_number(rows[0], numeric)
        if _is_units(rows[0], numeric) or (ruled and len(rows[1].cells) == width > 1):
            # VizieR rules off its units, and puts only those of logarithms in square brackets.
            bare = any(cell[:1].isalpha() for cell in rows[0].cells)
            units = [c if ruled and bare and c[:1] == "[" else _unit(c) for c in rows[0].cells]
            last = rows[ruled].line
    return Layout(names, units, last + 1, numeric, short)


def _names(row: Row, width: int) -> list[str]:
    cells = list(row.cells)
    if row.commented:
        cells[0] = cells[0].lstrip("# ") or cells[0]
    if len(cells) > width and not any(cells[width:]):
        del cells[width:]
    return ["", *cells] if len(cells) == width - 1 else cells


def _is_units(row: Row, numeric: frozenset[int]) -> bool:
    """Strict, for a row of data taken as units would be lost, while the reverse is reported."""
    if "-" in row.cells and set(row.cells) <= {"", "-"}:
        return True  # "No unit", and nothing else.
    stated = {i: cell for i, cell in enumerate(row.cells) if cell not in MISSING_AMONG_NUMBERS}
    if any(map(looks_like_number, stated.values())):
        return False
    if not all(_UNIT_WORDS.fullmatch(stated[i]) for i in stated.keys() - numeric):
        return False
    units = [stated[i] for i in stated.keys() & numeric]
    known = sum(bool(_UNIT_WORDS.fullmatch(unit)) or _astropy_knows(unit) for unit in units)
    return 2 * known >= len(units) > 0


def _astropy_knows(unit: str) -> bool:
    return re.match(r"[^\W\d]", unit) is not None and parse_unit(unit) is not None


def _unit(cell: str) -> str:
    unit = cell[1:-1] if re.fullmatch(r"\(.*\)|\[.*\]", cell) else cell
    return "" if unit in MISSING_AMONG_NUMBERS else unit


def _is_rule(row: Row) -> bool:
    return _RULE.fullmatch(" ".join(row.cells)) is not None


def _has_number(row: Row, numeric: frozenset[int]) -> bool:
    return any(looks_like_number(row.cells[position]) for position in numeric)


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _header_does_not_fit(row: Row, width: int) -> InputError:
    return InputError(
        f"Line {row.line} has {counted(len(row.cells), 'cell')} but the rows below it have "
        f"{width}. Give every line one cell for each column, with quotes around any cell that "
        "holds the separator. If the line is a title, start it with '#'."
    )
