"""Commands as real processes, on consoles that cannot print their text."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from covtwogroups import read_table

ASCII_LOCALE = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
MEMBERS = "members in.csv --velocity υ --error σ --radius σ"  # noqa: RUF001
FIT = "fit in.csv --formula z~σ"  # noqa: RUF001


def start(line, folder, environment):
    rng = np.random.default_rng(0)
    speeds = np.append(rng.normal(220, 6, 60), rng.normal(40, 50, 60))
    columns = [speeds, rng.uniform(1, 2, 120), rng.normal(size=120)]
    names = ["\N{GREEK SMALL LETTER UPSILON}", "\N{GREEK SMALL LETTER SIGMA}", "z"]
    pd.DataFrame(dict(zip(names, columns, strict=True))).to_csv(folder / "in.csv", index=False)
    command = [sys.executable, "-m", "covtwogroups", *line.split(), "--out", "out.csv"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, cwd=folder, env=os.environ | environment, **pipes)


@pytest.mark.parametrize(
    ("line", "environment"), [(MEMBERS, {"PYTHONIOENCODING": "cp1252"}), (FIT, ASCII_LOCALE)]
)
def test_a_greek_name_is_found_and_printed_as_an_escape(line, environment, tmp_path):
    with start(line, tmp_path, environment) as process:
        out, err = process.communicate()
    assert process.returncode == 0, err
    assert rb"\u03c" in out
    assert len(read_table(tmp_path / "out.csv")) == 120


def test_the_file_is_written_even_if_nobody_reads_the_summary(tmp_path):
    with start(FIT, tmp_path, {"PYTHONUNBUFFERED": "1"}) as process:
        process.stdout.close()
        process.stderr.read()
    assert len(read_table(tmp_path / "out.csv")) == 120
