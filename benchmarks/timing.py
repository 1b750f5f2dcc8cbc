"""Time Python, R and whole processes."""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

_NO_PACKAGE = 3


@dataclass(frozen=True)
class Race:
    """`theirs` is None if the peer is not installed. `limit` is the target for ours / theirs."""

    work: str
    ours: float
    peer: str
    theirs: float | None
    limit: float
    unit: str = "s"

    def __str__(self) -> str:
        cells = [self.work, f"{self.ours:.3g} {self.unit}", self.peer]
        if self.theirs is None:
            cells += ["not installed", "", ""]
        else:
            ratio = self.ours / self.theirs
            verdict = "" if ratio <= self.limit else ", **missed**"
            cells += [
                f"{self.theirs:.3g} {self.unit}",
                f"{ratio:.2g}",
                f"{self.limit:g}{verdict}" if self.limit < np.inf else "",
            ]
        return f"| {' | '.join(cells)} |"


def medians(*works: Callable[[], object], repeats: int) -> list[float]:
    """Each work's median seconds. They take turns, so that a busy moment slows all alike."""

    def seconds(work: Callable[[], object]) -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    rounds = [[seconds(work) for work in works] for _ in range(repeats)]
    return [statistics.median(times) for times in zip(*rounds, strict=True)]


def run_python(*arguments: str) -> str:
    return subprocess.run(
        [sys.executable, *arguments], stdout=subprocess.PIPE, text=True, check=True
    ).stdout


def run_r(package: str, table: pd.DataFrame, setup: str, call: str, also: str = "") -> list[float]:
    """The seconds that `call` alone takes on `table`, then the numbers in `also`, which may use its
    `result`. Empty if R or the package is missing.
    """
    if not (rscript := shutil.which("Rscript")):
        return []
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "table.bin")
        table.to_numpy(np.float64).tofile(file)
        names = ", ".join(f'"{name}"' for name in table)
        program = f"""
            if (!requireNamespace("{package}", quietly = TRUE)) quit(status = {_NO_PACKAGE})
            values <- readBin(commandArgs(TRUE), "double", {table.size})
            table <- data.frame(matrix(values, {len(table)}, byrow = TRUE))
            names(table) <- c({names})
            {setup}
            seconds <- system.time(result <- {call})[["elapsed"]]
            cat("\\n", sprintf("%.17g", c(seconds, {also or "NULL"})))
        """
        script = Path(folder, "peer.R")
        script.write_text(program)
        run = subprocess.run([rscript, script, file], capture_output=True, text=True, check=False)
    if run.returncode == _NO_PACKAGE:
        return []
    if run.returncode:
        raise RuntimeError(f"R failed: {run.stderr}")
    return [float(word) for word in run.stdout.splitlines()[-1].split()]
