"""Delimited text, as people save it."""

import bz2
import gzip
import io
import lzma
import zipfile

import numpy as np
import pandas as pd
import pytest

from covtwogroups import FitWarning, InputError
from covtwogroups._tables import numeric_column, read_table

CLEAN = "gene,p,shift,n\nCafé,0.012,-1.5,10\ng2,,2.25,2000\ng3,1e-08,-0.125,3\n"
EXPECTED = pd.DataFrame(
    {
        "gene": ["Café", "g2", "g3"],
        "p": [0.012, np.nan, 1e-8],
        "shift": [-1.5, 2.25, -0.125],
        "n": [10, 2000, 3],
    }
)
HEADER, BODY = CLEAN.split("\n", 1)
FILLED = CLEAN.replace(",,", ",NA,")


def read(content, **options):
    data = content.encode() if isinstance(content, str) else content
    return read_table(io.BytesIO(data), **options)


def zipped(data):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("table.csv", data)
    return stream.getvalue()


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{pack.__module__: pack(CLEAN.encode()) for pack in (gzip.compress, bz2.compress)},
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "separate accent": CLEAN.replace("é", "e\u0301"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned": " " + FILLED.replace(",", "   ").replace("\n", " \n "),
    "tabs and spaces": FILLED.replace(",", " \t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "aligned decimal commas": FILLED.replace(",", " ").replace(".", ","),
    "thousands spaces": CLEAN.replace(",", ";").replace(".", ",").replace("2000", "2 000"),
    "thousands commas": CLEAN.replace("2000", '"2,000"'),
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Results of 3 May 2024\n\n" + CLEAN,
    "title one cell short": "Results, final, checked\n" + CLEAN,
    "title that fits": "These are our results\n\n" + FILLED.replace(",", " "),
    "title that fits, with a number": "Results of May 2024\n" + FILLED.replace(",", " "),
    "markdown": "".join(f"|{r}|\n" for r in [HEADER, "---,:-:,-,-", *BODY.split()]).replace(
        ",", "|"
    ),
    "unfamiliar units": f"{HEADER}\n,,furlongs,(counts)\n{BODY}",
    "padded notes": "Results,,,\nRows,3,,\n,,,\n" + CLEAN,
    "group names": ",Test,Test,\n" + CLEAN,
    "comments": '# a "note\n#a,b,c,d\n' + CLEAN.replace("g2", "# half way\ng2") + "# end",
    "commented header": "# made today\n#" + CLEAN,
    "numpy header": "# " + FILLED.replace(",", " "),
    "empty rows": "\n" + CLEAN.replace("g2", "\n  \n,,,\ng2") + ",,,\n\n",
    "units": f"{HEADER}\n,,km/s,(counts)\n{BODY}",
    "rule": f"{HEADER}\n----,-,-----,-\n{BODY}",
    "spaces": CLEAN.replace(",", " , "),
    "quoted after a space": CLEAN.replace(",2.25", ', "2.25"'),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "trailing separator in rows": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "trailing separator in header": f"{HEADER},\n{BODY}",
    **{mark: CLEAN.replace(",,", f",{mark},") for mark in ("NA", ".", "--", "#N/A", "nan", "-")},
    "unicode minus": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "fortran": CLEAN.replace("1e-08", "0.1D-07").replace("2.25", "+.225d1"),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(name):
    pd.testing.assert_frame_equal(read(SAVED[name]), EXPECTED, check_exact=True)


def test_western_windows_text_is_read_and_the_guess_is_shown():
    with pytest.warns(FitWarning, match="line 2 has 'Café'"):
        pd.testing.assert_frame_equal(read(CLEAN.encode("cp1252")), EXPECTED)


@pytest.mark.parametrize(("word", "code_page"), [("Белок", "cp1251"), ("蛋白", "gbk")])
def test_other_code_pages_are_offered_and_then_read(word, code_page):
    data = f"name,p\n{word},0.5\n".encode(code_page)
    with pytest.raises(InputError, match=f"Line 2 .*'{word}' with encoding='{code_page}'"):
        read(data)
    assert read(data, encoding=code_page)["name"].tolist() == [word]


def test_a_row_of_units_is_kept_as_units():
    assert read(SAVED["units"]).attrs["units"] == {"shift": "km/s", "n": "counts"}


@pytest.mark.parametrize("row", ["g1,NA,NA", "g1,failed,failed", "g1,,", "NA,NA,NA", "m,s,kg"])
def test_a_first_row_without_numbers_is_still_a_row(row):
    frame = read(f"gene,p,x\n{row}\ng2,0.5,1\ng3,0.1,2\n")
    assert frame.shape == (3, 3)
    assert list(frame) == ["gene", "p", "x"]


@pytest.mark.parametrize("text", ['"p" "x"\n"a" 0.5 1\n"b" 0.1 2\n', '"",p,x\na,0.5,1\nb,0.1,2\n'])
def test_row_names_from_r_are_an_ordinary_column(text):
    assert read(text).to_dict("list") == {"row": ["a", "b"], "p": [0.5, 0.1], "x": [1, 2]}


def test_a_file_with_no_header_keeps_its_first_row():
    assert read("a 0.5\nb 0.1\n").to_dict("list") == {"column1": ["a", "b"], "column2": [0.5, 0.1]}


def test_the_header_option_overrides_the_guess():
    assert list(read("gene,2020,2021\na,1,2\n", header=True)) == ["gene", "2020", "2021"]
    assert list(read("x,y\nu,v\n1,2\n", header=2)) == ["u", "v"]
    assert len(read("a,b\nc,d\n", header=False)) == 2


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["5853498713190525697", "NA"], [5853498713190525697, pd.NA]),
        (["18446744073709551615", "1"], [2**64 - 1, 1]),
        (["123456789012345678901", "1"], ["123456789012345678901", "1"]),
        (["5853498713190525697", "5.8e18"], ["5853498713190525697", "5.8e18"]),
        (["007", "12"], ["007", "12"]),
        (["0x1F", "12"], ["0x1F", "12"]),
        (["1D2", "3D4"], ["1D2", "3D4"]),
        (["+", "-"], ["+", "-"]),
        (["None", "low"], ["None", "low"]),
        (["T", "T"], ["T", "T"]),
        (["TRUE", "FALSE"], [True, False]),
        (["+1", "-2"], [1, -2]),
        (["Inf", "-inf"], [np.inf, -np.inf]),
        (["1e-400", "4.9e-324"], [0.0, 5e-324]),
        (["0.12-105", "0.5E-03"], [0.12e-105, 0.0005]),
        (['"1,2"', '"3,4"'], ["1,2", "3,4"]),
        (['"two\nlines"', '"a ""b"""'], ["two\nlines", 'a "b"']),
    ],
)
def test_values_keep_their_meaning(cells, expected):
    values = read("v,x\n" + "".join(f"{cell},0.5\n" for cell in cells))["v"].tolist()
    assert [(type(value), str(value)) for value in values] == [(type(e), str(e)) for e in expected]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# note\na,b,c\n1,2,3\n\n4,5\n6,7,8\n", "Line 5 has 2 cells but the table has 3"),
        ('a,b\n"x\ny",2\nz,3,4\nw,5\n', "Line 4 has 3 cells"),
        ("a b c\n1 2 3\n4   6\n7 8 9\n", "Line 3 has 2 cells"),
        ("1,2\n3,4,5\n6,7,8\n", "Line 1 has 2 cells"),
        ("a,b,c,d\n1,2.5\n3,4.5\n", "Line 1 has 4 cells"),
        ("p,x\n1,2,3\n1,4,5\n", "Line 2 has one cell more than the header"),
        ('a,b\n"x,1\ny,2\nz,3\n', "Line 2 opens a quote"),
        ('a,b\n"x,1\ny",2\nz,3\n', "Line 2 opens a quote"),
        ('a,b\n1,x\n2,"y', "Line 3 opens a quote"),
        ("a;b\nx;1,234\ny;5\n", "line 2, column 'b', the mark in '1,234'"),
        ("a;b\n0,5;1.234\n0,25;5\n", "line 2, column 'b', the mark in '1.234'"),
        ("z\n1,5\n-2,25\n", "could be one number or two"),
        ("gene,p,2020\na,0.5,1\nb,0.1,2\n", "Line 1 could be the header or data"),
        ("a,b\n1,\0\n", "Line 2 holds a NUL"),
        ("a,b\n", "no rows"),
        ("", "empty"),
        ("<!DOCTYPE html><html>", "web page"),
    ],
)
def test_what_cannot_be_read_safely_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_decimal_option_settles_an_ambiguous_mark():
    assert read("a;b\nx;1,234\n", decimal=",")["b"].tolist() == [1.234]
    assert read("a;b\nx;1,234\n", decimal=".")["b"].tolist() == [1234]
    assert read("z\n1,5\n-2,25\n", decimal=",")["z"].tolist() == [1.5, -2.25]


@pytest.mark.parametrize(("row", "message"), [("#g4,0.5,1,1", "Line 5"), ("Total,1,1,1", "line 5")])
def test_a_doubtful_row_is_kept_with_a_warning(row, message):
    with pytest.warns(FitWarning, match=message):
        assert len(read(CLEAN + row)) == 4


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), (";", ",")])
def test_an_unusable_cell_is_reported_with_its_line_in_the_file(separator, mark):
    text = "Title\n\ngene;p\na;0.5\nb;-\n\nc;<0.001\nd;0.25\n"
    frame = read(text.replace(".", mark).replace(";", separator))
    with pytest.raises(InputError, match=f"1 cell .*'<0{mark}001', in line 7"):
        numeric_column(frame.iloc[::-1], "p")
    with pytest.raises(InputError, match="in row 0"):
        numeric_column(frame.iloc[2:].reset_index(drop=True), "p")


def test_a_fault_far_below_the_head_is_found():
    rows = ["a,0.5"] * 5000
    rows[4000] = "b,oops"
    with pytest.raises(InputError, match="'oops', in line 4002"):
        numeric_column(read("gene,p\n" + "\n".join(rows)), "p")


def test_a_path_is_recorded_and_its_extension_is_ignored(tmp_path):
    path = tmp_path / "table.xlsx"
    path.write_text(CLEAN, encoding="utf-8")
    frame = read_table(str(path))
    pd.testing.assert_frame_equal(frame, EXPECTED)
    assert frame.attrs["source"] == str(path.resolve())


def test_what_is_not_a_local_file_is_refused(tmp_path):
    (tmp_path / "genes.csv").touch()
    for source, message in [
        (tmp_path / "gene.csv", "Did you mean 'genes.csv'"),
        (tmp_path, "folder"),
        (tmp_path.as_uri() + "/genes.csv", "web address"),
        (io.StringIO(CLEAN), "binary mode"),
        (3, "not int"),
    ]:
        with pytest.raises(InputError, match=message):
            read_table(source)


@pytest.mark.parametrize("block", range(1, 40, 3))
def test_rows_and_lines_do_not_depend_on_where_a_block_ends(monkeypatch, block):
    monkeypatch.setattr("covtwogroups._tables.splitting._BLOCK_BYTES", block)
    frame = read('gene,p\na,1\n\n"b\nb\nb",2\n# note\nc,3\n\n\nd,<4\ne,5')
    assert frame["gene"].tolist() == ["a", "b\nb\nb", "c", "d", "e"]
    with pytest.raises(InputError, match="in line 11"):
        numeric_column(frame, "p")


def test_a_row_that_only_says_no_unit_is_not_data():
    pd.testing.assert_frame_equal(read(f"{HEADER}\n,-,,-\n{BODY}"), EXPECTED)


def test_mixed_decimal_marks_are_named_as_the_cause():
    with pytest.raises(InputError, match=r"'1,5', in line 2.*one mark throughout"):
        numeric_column(read("p;x\n0.5;1,5\n0.25;2,5\n"), "x")


def test_a_headerless_first_row_with_its_numbers_missing_is_not_a_header():
    assert read("g1,NA,NA\ng2,0.1,1\ng3,0.2,3\n")["column1"].tolist() == ["g1", "g2", "g3"]
