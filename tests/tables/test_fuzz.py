"""On generated and mangled files, the reader returns the right table or an InputError."""

import csv
import io
import os
from contextlib import suppress

import pandas as pd
import pytest
from astropy.table import Table
from hypothesis import given, note, settings
from hypothesis import strategies as st

from covtwogroups import InputError
from covtwogroups._tables import read_table, write_table
from covtwogroups._tables.grid import collect
from covtwogroups._tables.layout import Layout
from covtwogroups._tables.splitting import split_regular, split_rows

pytestmark = pytest.mark.filterwarnings("ignore::covtwogroups.FitWarning")

EXAMPLES = int(os.environ.get("COVTWOGROUPS_FUZZ_EXAMPLES", "100"))
seeded = settings(max_examples=EXAMPLES, derandomize=True, deadline=None, database=None)

WORDS = st.text("xyé蛋 12,;|\t\"'#.-", max_size=6).map(lambda middle: f"w{middle}w")
KINDS = [WORDS, st.integers(-(2**63), 2**63 - 1), st.floats(allow_nan=False, allow_infinity=False)]


@st.composite
def tables(draw):
    """Columns by name, each with a value in its last row. The first holds numbers throughout."""
    size = draw(st.integers(3, 7))
    columns = {"z": draw(st.lists(st.floats(-9, 9), min_size=size, max_size=size))}
    for name in draw(st.lists(WORDS, min_size=1, max_size=3, unique=True)):
        kind = draw(st.sampled_from(KINDS))
        cells = st.lists(st.none() | kind, min_size=size - 1, max_size=size - 1)
        columns[name] = [*draw(cells), draw(kind)]
    return {name: columns[name] for name in draw(st.permutations(list(columns)))}


@st.composite
def saved_tables(draw):
    """A table, and the lines of one way to save it, with a function to finish the file."""
    table = draw(tables())
    separator = draw(st.sampled_from(",;\t|"))
    mark = draw(st.sampled_from(".," if separator in ";\t" else "."))
    gap = draw(st.sampled_from(["", "NA", ".", "--", "#N/A"]))
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    above = draw(st.sampled_from([[], ["My results", ""], ["# made by a script, v2"]]))
    newline = draw(st.sampled_from(["\n", "\r\n", "\r", "\n\n"]))
    encoding = draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))

    def spell(cell):
        if isinstance(cell, float):
            return f"{cell:.17e}".replace(".", mark)
        return gap if cell is None else cell

    def line(cells):
        text = io.StringIO()
        csv.writer(text, delimiter=separator, quoting=quoting).writerow(map(spell, cells))
        return text.getvalue().removesuffix("\r\n")

    def save(rows):
        return io.BytesIO(newline.join([*above, *map(line, rows)]).encode(encoding))

    return table, save


def as_rows(table):
    return [list(table), *map(list, zip(*table.values(), strict=True))]


def as_lists(frame):
    return {n: [None if pd.isna(v) else v for v in column.tolist()] for n, column in frame.items()}


@seeded
@given(saved_tables())
def test_a_generated_table_is_read_exactly(saved):
    table, save = saved
    note(save(as_rows(table)).getvalue())
    assert list(as_lists(read_table(save(as_rows(table)))).items()) == list(table.items())


@seeded
@given(saved_tables(), st.integers(1, 3), st.booleans())
def test_a_row_with_a_cell_too_few_or_too_many_is_refused(saved, position, longer):
    table, save = saved
    rows = as_rows(table)
    rows[position] = [1.5] * (len(table) + (1 if longer else -1))
    note(save(rows).getvalue())
    with pytest.raises(InputError, match=r"Line \d"):
        read_table(save(rows))


@settings(seeded, max_examples=3 * EXAMPLES)
@given(st.sampled_from(", \t"), st.data())
def test_the_fast_splitter_agrees_with_the_plain_one(separator, data):
    cell = st.sampled_from(["a", "1", '"a"', '""']) | st.text('a" \t,#\n\xa0', max_size=3)
    rows = data.draw(st.lists(st.tuples(cell, cell), min_size=1, max_size=3))
    text = "\n".join(map(separator.join, rows)).encode()
    layout = Layout(["a", "b"], [], 1, frozenset())
    if fast := split_regular(text, separator, 2, 1):
        plain = collect(split_rows(io.BytesIO(text), separator), layout)
        assert [c.to_pylist() for c in fast.columns] == [c.to_pylist() for c in plain.columns]
        assert fast.lines.tolist() == plain.lines.tolist()


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    frame = pd.DataFrame({"gene": ["a", "b b", "c"], "p": [0.5, 0.25, 1e-9], "n": [1, 2, 3]})
    for extension in ("csv", "tsv", "csv.gz", "parquet", "xlsx", "fits", "ecsv"):
        write_table(frame, folder / f"sample.{extension}")
    for style in ("votable", "ascii.ipac", "ascii.mrt"):
        Table.from_pandas(frame).write(folder / style, format=style)
    return [path.read_bytes() for path in sorted(folder.iterdir())]


EDITS = st.tuples(st.floats(0, 1), st.integers(0, 3) | st.just(10**6), st.binary(max_size=3))


@settings(seeded, max_examples=3 * EXAMPLES)
@given(st.integers(0, 9), st.lists(EDITS, min_size=1, max_size=3))
def test_a_mangled_file_gives_a_table_or_an_input_error(samples, which, edits):
    data = samples[which]
    for fraction, removed, inserted in edits:
        start = int(fraction * len(data))
        data = data[:start] + inserted + data[start + removed :]
    with suppress(InputError):
        assert not read_table(io.BytesIO(data)).empty


@settings(seeded, max_examples=3 * EXAMPLES)
@given(st.text('ab1.,;-\t "#\n', max_size=30))
def test_odd_text_is_read_or_refused_for_a_stated_reason(text):
    try:
        outcome = len(read_table(io.BytesIO(text.encode())))
    except InputError as error:
        outcome = error.__cause__ is None  # Otherwise the reader itself tripped.
    assert 0 < outcome <= text.count("\n") + 1
