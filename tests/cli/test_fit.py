import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import covtwogroups as ctg
from tests.model.study import study

TABLE = study(400).assign(gaia=5_853_498_713_190_525_696 + np.arange(400), df=20)
TABLE.loc[2, "z"] = np.nan
FIT = "fit in.csv --formula 'z ~ x'"


@pytest.fixture(autouse=True)
def source(tmp_path):
    TABLE.to_csv(tmp_path / "in.csv", index=False)
    return tmp_path / "in.csv"


@pytest.mark.parametrize(
    ("formula", "flags", "options"),
    [
        ("z ~ s(x)", "", {}),
        ("p ~ x", "--statistic p --prior increasing", {"statistic": "p", "prior": "increasing"}),
        ("t ~ x", "--statistic t --df 7.5", {"statistic": "t", "df": 7.5}),
        ("t ~ x", "--statistic t --df df", {"statistic": "t", "df": 20}),
        ("estimate ~ x", "--se se --signal normal", {"se": "se", "signal": "normal"}),
        ("z ~ x", "--null -0.1,1.2", {"null": ctg.nulls.Normal(-0.1, 1.2)}),
    ],
)
def test_the_command_prints_the_librarys_summary_and_nothing_else(run, formula, flags, options):
    expected = ctg.TwoGroups(formula, TABLE, **options).fit().summary()
    assert run(f"fit in.csv --formula '{formula}' {flags}") == (0, f"{expected}\n", "")


def test_the_null_can_vary_with_terms(run):
    table = study(1_500).eval("z = z + 2 * x - 1")
    table.to_csv("in.csv", index=False)
    fit = ctg.TwoGroups("z ~ x", table, null=ctg.nulls.Empirical(varies_with="x")).fit()
    assert "varying with x" in fit.summary()
    assert run(f"{FIT} --varies-with x") == (0, f"{fit.summary()}\n", "")
    assert "leave out --null 0,1" in run(f"{FIT} --varies-with x --null 0,1").err


def test_method_level_and_rule_reach_every_output(run):
    outcome = run(f"{FIT} --method fdrreg --level 0.2 --rule masked --out o.csv --report o.html")
    fit = ctg.TwoGroups("z ~ x", TABLE).fit("fdrreg")
    found = fit.reject(0.2, "masked")
    assert outcome == (0, f"{fit.summary(0.2, 'masked')}\n", "Wrote o.csv\nWrote o.html\n")
    assert pd.read_csv("o.csv")["discovery"].equals(found)
    assert f"{found.sum()} discoveries at level 0.2" in Path("o.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("extension", ["csv", "tsv", "csv.gz", "parquet", "xlsx", "fits", "ecsv"])
def test_out_keeps_every_row_and_column_in_order(run, extension):
    assert run(f"{FIT} --out out.{extension}").code == 0
    expected, written = (
        ctg.TwoGroups("z ~ x", TABLE).fit().to_frame(),
        ctg.read_table(f"out.{extension}"),
    )
    pd.testing.assert_frame_equal(written, expected, check_dtype=False, rtol=1e-14)
    assert written["gaia"].tolist() == TABLE["gaia"].tolist()


@pytest.mark.parametrize("flag", ["--out", "--report"])
@pytest.mark.parametrize("name", ["in.csv", "./in.csv", "soft.csv", "hard.csv"])
def test_the_input_is_never_overwritten(run, source, flag, name):
    before = source.read_bytes()
    Path("soft.csv").symlink_to(source)
    Path("hard.csv").hardlink_to(source)
    code, out, message = run(f"{FIT} {flag} {name}")
    assert (code, out, source.read_bytes()) == (2, "", before)
    assert "it is the input file" in message


def test_the_commands_own_output_can_be_fitted_again(run):
    run(f"{FIT} --out first.csv")
    code, _, messages = run("fit first.csv --formula 'z ~ 1' --out second.csv")
    assert code == 0
    assert messages.startswith("Warning: The table already has a column 'prior'")
    assert pd.read_csv("second.csv")["lfdr_input"].equals(pd.read_csv("first.csv")["lfdr"])


def test_the_readers_options_are_passed_on(run):
    text = TABLE.rename(columns={"x": "сила"}).to_csv(index=False, sep=";", decimal=",")
    Path("odd.txt").write_bytes(f"Опыт\n{text}".encode("cp1251"))
    odd = run("fit odd.txt --formula 'z ~ сила' --encoding cp1251 --decimal , --header 2")
    assert odd.out.replace("сила", "x") == run(FIT).out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit none.csv --formula 'z ~ x'", "none.csv"),
        ("fit in.csv --formula 'z ~ gruop'", "Did you mean 'group'"),
        ("fit in.csv --formula 'z ~ x' --statistic p", "above 1"),
        ("fit in.csv --formula 'group ~ x'", "line 2"),
        ("fit in.csv --formula 't ~ x' --statistic t --df -3", "df must be positive"),
        # These name no file that exists, so they show that nothing is read first.
        ("fit none.csv --formula z", "is not a formula"),
        ("fit none.csv --formula z~x --level 5", "between 0 and 1"),
        ("fit none.csv --formula z~x --rule mask", "Did you mean 'masked'"),
        ("fit none.csv --formula z~x --method jiont", "Did you mean 'joint'"),
        ("fit none.csv --formula z~x --null 0,wide", "positive sd"),
        ("fit none.csv --formula z~x --statistic t", "needs df"),
        ("fit none.csv --formula z~x --out out.json", "its extension must name the format"),
        ("fit none.csv --formula z~x --out nowhere/out.csv", "there is no folder"),
        ("fit none.csv --formula z~x --report out.pdf", "HTML"),
    ],
)
def test_bad_input_exits_2_with_one_message(run, line, message):
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert err.startswith("Error: ")
    assert err.count("\n") == 1
    assert message in err
    assert [path.name for path in Path().iterdir()] == ["in.csv"]


def test_running_out_of_memory_is_one_message_too(run, monkeypatch):
    monkeypatch.setattr("covtwogroups._formula.design.whiten", lambda *_: np.empty(2**58))
    code, out, err = run(FIT)
    assert (code, out) == (2, "")
    assert err.startswith("Error: This model of 400 rows needs more memory than is free.")


def test_a_misspelt_flag_gets_the_nearest_match(run):
    code, out, err = run(f"{FIT} --levle 0.1")
    assert (code, out) == (2, "")
    assert "--level" in err


def test_a_warning_is_in_the_summary_and_one_line_on_standard_error(run):
    code, out, err = run("fit in.csv --formula 'z ~ x + df'")
    assert (code, out.count("repeats")) == (0, 1)
    assert (
        err == "Warning: The term 'df' is constant, or repeats earlier terms, so it was left out.\n"
    )


def test_progress_goes_to_a_terminal_and_never_to_a_log(run, monkeypatch):
    quiet = run(FIT)
    monkeypatch.setattr("covtwogroups._progress._QUIET_SECONDS", -1)
    assert run(FIT) == quiet
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    code, out, err = run(FIT)
    assert (code, out) == (0, quiet.out)
    assert ": step " in err


def test_a_name_that_the_terminal_cannot_show_does_not_cost_the_results(tmp_path):
    TABLE.rename(columns={"x": "Δv"}).to_csv(tmp_path / "in.csv")
    command = [sys.executable, "-m", "covtwogroups", "fit", "in.csv", "--formula", "z ~ Δv"]
    done = subprocess.run(
        command, cwd=tmp_path, env=os.environ | {"PYTHONIOENCODING": "cp1252"}, capture_output=True
    )
    assert done.returncode == 0, done.stderr
    assert rb"z ~ \u0394v" in done.stdout


# A test runner in the background hands its children an ignored SIGINT; a terminal does not.
AS_IN_A_TERMINAL = """
import signal, sys
from covtwogroups import _cli, _progress
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.stderr.isatty = lambda: True
_progress._QUIET_SECONDS = -1
_cli.main()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_stops_a_long_fit_and_leaves_the_old_results(tmp_path):
    study(100_000)[["p", "x", "w"]].to_parquet(tmp_path / "in.parquet")
    (tmp_path / "out.csv").write_text("old")
    line = "fit in.parquet --formula p~s(x)*s(w) --statistic p --method joint --out out.csv"
    with subprocess.Popen(
        [sys.executable, "-c", AS_IN_A_TERMINAL, *line.split()],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        progress = process.stderr.read1()
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=120)
    assert b": step " in progress
    assert (process.returncode, out) == (130, b"")
    assert b"Traceback" not in err
    assert (tmp_path / "out.csv").read_text() == "old"
    assert len(list(tmp_path.iterdir())) == 3
