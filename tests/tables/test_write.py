"""Writing tables, safely."""

import csv
import errno
import subprocess
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from astropy.table import Table

from covtwogroups import InputError
from covtwogroups._tables import atomic_write, check_writable, read_table, write_table

GAIA = 5853498713190525697
EXTENSIONS = ["csv", "tsv", "csv.gz", "parquet", "xlsx", "fits", "ecsv"]
FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@A1", " =A1", "\t=A1"]


@pytest.fixture
def results():
    frame = pd.DataFrame(
        {
            "gene": ["a, b", None, 'say "c"'],
            "source": pd.array([GAIA, None, 3]),
            "[Fe/H]": [-1.5, np.nan, 1e-300],
            "v": [np.inf, 0.25, -3.0],
            "small": np.array([-1, 0, 1], np.int8),
            "discovery": [True, False, False],
        }
    )
    frame.attrs["units"] = {"v": "km / s"}
    return frame


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_every_row_and_column_comes_back_in_order(tmp_path, results, extension):
    path = tmp_path / f"out.{extension.upper()}"
    write_table(results, path)
    frame = read_table(path)
    assert frame.isna().equals(results.isna())
    assert frame["source"][0] == GAIA
    assert frame.dropna().to_dict("list") == results.dropna().to_dict("list")
    assert frame.attrs["units"] == (
        results.attrs["units"] if extension in {"parquet", "fits", "ecsv"} else {}
    )
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("extension", "reader"),
    [
        ("csv", pd.read_csv),
        ("parquet", pd.read_parquet),
        ("xlsx", pd.read_excel),
        ("fits", Table.read),
        ("ecsv", Table.read),
    ],
)
@pytest.mark.filterwarnings("ignore:It is strongly recommended that column names")
def test_other_programs_read_what_is_written(tmp_path, results, extension, reader):
    write_table(results, tmp_path / f"out.{extension}")
    table = reader(tmp_path / f"out.{extension}")
    assert list(table.columns) == list(results)
    assert list(table["small"]) == [-1, 0, 1]


@pytest.mark.parametrize("extension", EXTENSIONS)
def test_row_names_in_the_index_are_written(tmp_path, extension):
    write_table(pd.DataFrame({"p": [0.5, 0.1]}, index=["a", "a"]), tmp_path / f"out.{extension}")
    frame = read_table(tmp_path / f"out.{extension}")
    assert frame.to_dict("list") == {"row": ["a", "a"], "p": [0.5, 0.1]}


def test_rows_that_look_like_blanks_or_comments_survive_in_text(tmp_path):
    write_table(pd.DataFrame({"#n": ["#1", None], "p": [0.5, None]}), tmp_path / "out.csv")
    frame = read_table(tmp_path / "out.csv")
    assert (frame.shape, frame["#n"][0]) == ((2, 2), "#1")


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_text_cannot_become_a_formula_in_csv(tmp_path, dtype):
    harmless = ["-1.5", "-50 53 58.4", "+", "+-?", "a=b", "-1e-05"]
    frame = pd.DataFrame({"=name": pd.Series(FORMULAS, dtype=dtype), "ok": harmless, "z": -1.5})
    write_table(frame, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(newline="") as stream:
        columns = [list(column) for column in zip(*csv.reader(stream), strict=True)]
    assert columns[0] == [f"'{text}" for text in ["=name", *FORMULAS]]
    assert columns[1:] == [["ok", *harmless], ["z", *["-1.5"] * 6]]
    assert frame["=name"].tolist() == FORMULAS


def test_text_cannot_become_a_formula_in_excel(tmp_path):
    write_table(pd.DataFrame({"=name": FORMULAS, "z": -1.5}), tmp_path / "out.xlsx")
    texts, numbers = openpyxl.load_workbook(tmp_path / "out.xlsx").active.columns
    assert [(c.value, c.data_type) for c in texts] == [(t, "s") for t in ["=name", *FORMULAS]]
    assert {cell.value for cell in numbers[1:]} == {-1.5}


@pytest.mark.parametrize(
    ("extension", "frame", "message"),
    [
        ("fits", pd.DataFrame({"name": ["Boötes"]}), "Boötes"),
        ("ecsv", pd.DataFrame({"name": ["#1", "b"]}), "comment"),
        ("parquet", pd.DataFrame([[1, 2]], columns=["a", "a"]), "two columns named 'a'"),
        ("xlsx", pd.DataFrame({"x": np.zeros(2**20)}), "1,048,575 rows"),
        ("xlsx", pd.DataFrame({"x": ["a" * 40_000]}), "'x' has text longer"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, extension, frame, message):
    with pytest.raises(InputError, match=message):
        write_table(frame, tmp_path / f"out.{extension}")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "message"),
    [("out.xls", "Did you mean '.xlsx'"), ("no/out.csv", "no folder"), (".", "a folder")],
)
def test_a_bad_path_is_refused_beforehand(tmp_path, name, message):
    with pytest.raises(InputError, match=message):
        check_writable(tmp_path / name)


@pytest.mark.parametrize("link", ["symlink_to", "hardlink_to"])
def test_the_input_is_never_overwritten_even_through_a_link(tmp_path, results, link):
    source, alias = tmp_path / "in.csv", tmp_path / "alias.csv"
    source.write_text("old")
    getattr(alias, link)(source)
    for path in (source, alias):
        with pytest.raises(InputError, match="input file"):
            write_table(results, path, protect=source)
    assert source.read_text() == "old"


@pytest.mark.parametrize(
    ("fault", "seen"),
    [(KeyboardInterrupt(), KeyboardInterrupt), (OSError(errno.ENOSPC, "No space"), InputError)],
)
def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path, fault, seen):
    path = tmp_path / "out.csv"
    path.write_text("old")

    def write_half():
        with atomic_write(path) as temporary:
            temporary.write_text("ne")
            raise fault

    with pytest.raises(seen):
        write_half()
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX permissions")
def test_a_replaced_file_keeps_its_permissions(tmp_path, results):
    path = tmp_path / "out.csv"
    path.touch(0o600)
    write_table(results, path)
    assert path.stat().st_mode & 0o777 == 0o600


OUT_OF_SPACE = """
import resource, sys, numpy as np, pandas as pd
from covtwogroups import InputError
from covtwogroups._tables import write_table
frame = pd.DataFrame({"z": np.random.default_rng(0).normal(size=5000)})
resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))
for path in sys.argv[1:]:
    try:
        write_table(frame, path)
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_running_out_of_space_leaves_the_old_file_in_every_format(tmp_path):
    paths = [tmp_path / f"out.{extension}" for extension in EXTENSIONS]
    for path in paths:
        path.write_text("old")
    run = subprocess.run([sys.executable, "-c", OUT_OF_SPACE, *paths], capture_output=True)
    assert run.stdout.count(b"Nothing was changed") == len(paths), run.stderr
    assert {path: path.read_text() for path in tmp_path.iterdir()} == dict.fromkeys(paths, "old")
