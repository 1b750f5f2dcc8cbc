"""Split the lines of a text file into cells: plainly, and fast wherever the two must agree."""

import csv
import io
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from covtwogroups._errors import InputError
from covtwogroups._tables import limits
from covtwogroups._tables.grid import Body, collect, join
from covtwogroups._tables.layout import Layout, Row, is_comment

_BLOCK_BYTES = 2**20  # One odd line sends only its own block down the slow path.
_SPACE, _NEWLINE = b" \n"


def split_body(text: bytes, separator: str, layout: Layout) -> Body:
    """The cells of every row of data."""
    stream, number = io.BytesIO(text), layout.first_line
    for _ in range(number - 1):
        stream.readline()
    parts, start = [], stream.tell()
    while block := stream.read(_BLOCK_BYTES) + _read_line(stream):
        part = split_regular(block, separator, len(layout.names), number)
        if part is None:
            stream.seek(start)
            part = collect(split_rows(stream, separator, number, start + len(block)), layout)
        parts.append(part)
        number += text.count(b"\n", start, stream.tell())
        start = stream.tell()
    return join(parts, len(layout.names))


def split_rows(
    stream: io.BytesIO, separator: str, first_line: int = 1, stop: float = np.inf
) -> Iterator[Row]:
    """The rows that begin before offset `stop`, except blank ones. Slow, and the reference."""
    lines = numbered_lines(stream, first_line)
    for number, line in lines:
        commented = is_comment(line.lstrip(" "))
        cells = split_line(line, separator)
        if '"' in line and not commented and _ends_inside_quotes(line, separator):
            cells = _split_across_lines(number, line, lines, separator)
        if any(cells) or line.strip() == '""':  # How a lone empty cell is written.
            yield Row(number, cells, commented)
        if stream.tell() >= stop:
            return


def split_regular(block: bytes, separator: str, width: int, first_line: int) -> Body | None:
    """The same cells by Arrow, many times faster, or None unless each line is one whole row."""
    body = block.rstrip(b"\n")
    if separator == " ":
        if b'"' not in body:
            body = _squeeze_spaces(body)
        elif b"  " in body or b"\t" in body:
            return None
    elif b'"' in body and b' "' in body:
        return None
    if _ends_inside_quotes(body[body.rfind(b"\n") + 1 :].decode(), separator):
        return None
    names = [str(position) for position in range(width)]
    try:
        table = arrow_csv.read_csv(
            pa.py_buffer(body),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(body) + 1),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    columns = [pc.utf8_trim_whitespace(column) for column in table.columns]
    if len(table) != body.count(b"\n") + 1 or _has_blanks_or_comments(columns, separator):
        return None
    return Body(columns, first_line + np.arange(len(table)))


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
    return bytes(codes.data).replace(b" \n", b"\n")[:-1]


def numbered_lines(stream: io.BytesIO, number: int = 1) -> Iterator[tuple[int, str]]:
    while line := _read_line(stream):
        yield number, line.decode().removesuffix("\n")
        number += 1


def _read_line(stream: io.BytesIO) -> bytes:
    line = stream.readline(limits.MAX_LINE_BYTES + 1)
    limits.check_count(len(line), limits.MAX_LINE_BYTES, "bytes in one line")
    return line


def split_line(line: str, separator: str) -> list[str]:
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
