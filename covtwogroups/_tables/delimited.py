"""Read text whose cells are set apart by commas, semicolons, tabs, bars or spaces."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from covtwogroups._errors import InputError
from covtwogroups._tables import limits
from covtwogroups._tables.grid import Body, build_frame, collect
from covtwogroups._tables.layout import HEAD_ROWS, Layout, Row, find_layout, is_comment, usual_width
from covtwogroups._tables.spelling import MISSING_AMONG_NUMBERS, looks_like_number

_SEPARATORS = "\t;,| "  # In a tie, the one less likely to occur inside a cell wins.
_NO_SEPARATOR = "\x1f"
_HEAD_BYTES = 2**20  # A very wide table shows its layout in fewer than HEAD_ROWS rows.
_FEWEST_HEAD_ROWS = 10
_SPACE, _NEWLINE = b" \n"


def read_delimited(text: bytes, header: int | bool | None, decimal: str | None) -> pd.DataFrame:
    """`text` is UTF-8 with plain newlines."""
    line_count = text.count(b"\n")
    limits.check_shape(line_count - 1, 1)
    if declared := re.match(rb'"?sep=([\t -~])"?[,;]*\n', text):  # A hint meant for Excel.
        text = text[declared.end() - 1 :]
    sample = _sample(text, header)
    separator = declared[1].decode() if declared else _find_separator(sample, decimal)
    last = sample[-1][0] if sample else 0
    head = []
    for row in split_rows(text, separator):
        head.append(row)
        if row.line >= last:
            break
    layout = find_layout(head, header)
    limits.check_shape(line_count - layout.first_line, len(layout.names))
    body = split_regular(text, separator, layout) or collect(split_rows(text, separator), layout)
    return build_frame(body, layout, decimal, "line")


def split_rows(text: bytes, separator: str) -> Iterator[Row]:
    """Every row that is not blank, with its line. Slow, but it defines what a file means."""
    lines = _lines(text)
    for number, line in lines:
        commented = is_comment(line.lstrip(" "))
        cells = _split(line, separator)
        if '"' in line and not commented and _ends_inside_quotes(line, separator):
            cells = _split_across_lines(number, line, lines, separator)
        if any(cells) or line.strip() == '""':  # How a lone empty cell is written.
            yield Row(number, cells, commented)


def split_regular(text: bytes, separator: str, layout: Layout) -> Body | None:
    """The same cells by Arrow, many times faster, or None unless each line is one whole row."""
    stream = io.BytesIO(text)
    for _ in range(layout.first_line - 1):
        stream.readline()
    body = stream.read().rstrip(b"\n")
    if separator == " ":
        if b'"' not in body:
            body = _squeeze_spaces(body)
        elif b"  " in body or b"\t" in body:
            return None
    elif b' "' in body:
        return None
    if _ends_inside_quotes(body[body.rfind(b"\n") + 1 :].decode(), separator):
        return None
    names = [str(position) for position in range(len(layout.names))]
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(body),
            arrow_csv.ReadOptions(
                column_names=names, use_threads=False, block_size=limits.MAX_LINE_BYTES
            ),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [pc.utf8_trim_whitespace(column) for column in table.columns]
    if len(table) != body.count(b"\n") + 1 or _has_blanks_or_comments(columns, separator):
        return None
    return Body(columns, layout.first_line + np.arange(len(table)))


def _has_blanks_or_comments(columns: list[pa.ChunkedArray], separator: str) -> bool:
    if pc.any(pc.starts_with(columns[0], "#")).as_py():
        return True
    if separator == " ":  # Here an empty cell at either end may be no more than a stray space.
        return any(pc.any(pc.equal(columns[end], "")).as_py() for end in (0, -1))
    blank = pa.scalar(True)
    for column in columns:
        blank = pc.and_(blank, pc.equal(column, ""))
        if not pc.any(blank).as_py():
            return False
    return True


def _squeeze_spaces(body: bytes) -> bytes:
    """Leave one space between cells, and none at either end of a line."""
    codes = np.frombuffer(b"\n" + body.replace(b"\t", b" ") + b"\n", np.uint8)
    gap = (codes == _SPACE) | (codes == _NEWLINE)
    codes = codes[1:][(codes[1:] != _SPACE) | ~gap[:-1]]
    return codes.tobytes().replace(b" \n", b"\n")[:-1]


def _lines(text: bytes) -> Iterator[tuple[int, str]]:
    stream, number = io.BytesIO(text), 0
    while line := stream.readline(limits.MAX_LINE_BYTES + 1):
        limits.check_count(len(line), limits.MAX_LINE_BYTES, "bytes in one line")
        number += 1
        yield number, line.decode().removesuffix("\n")


def _sample(text: bytes, header: int | bool | None) -> list[tuple[int, str]]:
    """The first lines that are neither blank nor comments, from the header on if it is given."""
    sample, size = [], 0
    for number, line in islice(_lines(text), max((header or 0) - 1, 0), None):
        if line.strip(' \t,;"') and not is_comment(line.lstrip(" ")):
            sample.append((number, line))
            size += len(line)
        if len(sample) == HEAD_ROWS or (size > _HEAD_BYTES and len(sample) >= _FEWEST_HEAD_ROWS):
            break
    return sample


def _find_separator(sample: list[tuple[int, str]], decimal: str | None) -> str:
    """The separator that exposes numbers and gives the most lines the same number of cells."""
    if not sample:
        return ","
    if decimal != "." and _may_be_one_column_of_decimals([line.strip() for _, line in sample]):
        if decimal is None:
            raise InputError(
                f"Line {sample[-1][0]}, {sample[-1][1]!r}, could be one number or two. Tell "
                "read_table the decimal mark: decimal=',' for one, or decimal='.' for two."
            )
        return _NO_SEPARATOR

    def score(separator: str) -> tuple[bool, bool, int]:
        rows = [Row(number, _split(line, separator)) for number, line in sample]
        width = usual_width(rows)
        limits.check_shape(1, width if separator != " " else 1)
        fitting = [row for row in rows if len(row.cells) == width]
        numeric = sum(any(map(looks_like_number, row.cells)) for row in fitting)
        return width > 1, 2 * numeric >= len(fitting), len(fitting)

    present = [mark for mark in _SEPARATORS if any(mark in line for _, line in sample)]
    scores = {mark: score(mark) for mark in present}
    return max((mark for mark in present if scores[mark][0]), key=scores.__getitem__, default=",")


def _may_be_one_column_of_decimals(lines: list[str]) -> bool:
    values = lines if "," in lines[0] else lines[1:]
    return any("," in line for line in values) and all(
        re.fullmatch(r"[-+]?\d+(,\d+([eE][-+]?\d+)?)?", line) or line in MISSING_AMONG_NUMBERS
        for line in values
    )


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip(" ")
        if line.lstrip("#").startswith(" "):
            line = "#" + line.lstrip("# ")  # The mark of a comment is not a cell.
    if '"' in line:
        cells = _parse_quoted([line], separator)
    else:
        cells = list(filter(None, line.split(" "))) if separator == " " else line.split(separator)
    return [cell.strip() for cell in cells]


def _parse_quoted(lines: Iterable[str], separator: str, *, strict: bool = False) -> list[str]:
    return next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict), [])


def _ends_inside_quotes(line: str, separator: str) -> bool:
    if separator == " ":
        line = line.replace("\t", " ")
    return '"' in line and _parse_quoted([line + "\n"], separator)[-1].endswith("\n")


def _split_across_lines(
    number: int, first: str, rest: Iterator[tuple[int, str]], separator: str
) -> list[str]:
    """A row with a line break in a quoted cell, unless a stray quote is swallowing other rows."""
    taken = [first]

    def feed() -> Iterator[str]:
        yield first + "\n"
        for _, line in rest:
            taken.append(line)
            yield line + "\n"

    try:
        cells = _parse_quoted(feed(), separator, strict=True)
    except csv.Error:
        cells = []
    if not cells or all(line.count(separator) >= len(cells) - 1 > 0 for line in taken if line):
        raise InputError(
            f'Line {number} opens a quote (") that is not closed on that line, and would take in '
            'the rows below. Close it, or remove it; within quotes, a quote is written "".'
        )
    return [cell.strip() for cell in cells]
