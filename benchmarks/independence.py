"""The independence test on synchrony, beside R's energy::dcov.test on the same rows.

Without the real data both run on the stand-in, which has the same size.
"""

import math
import shutil
import subprocess
import time

from covtwogroups._diagnostics.independence import independence_test
from data_loaders import load_synchrony

_PERMUTATIONS = 199
_NO_PACKAGE = 3
# R times the call alone, without starting up or reading the rows.
_R_PROGRAM = f"""
if (!requireNamespace("energy", quietly = TRUE)) quit(status = {_NO_PACKAGE})
pairs <- read.csv(file("stdin"))
x <- as.matrix(pairs[c("Dist", "TuningCor")])
seconds <- system.time(result <- energy::dcov.test(x, pairs$z, R = {_PERMUTATIONS}))[["elapsed"]]
cat(sprintf("%.17g", c(seconds, result$statistic)))
"""


def measure() -> tuple[float, float | None]:
    """Our seconds, and R's, which are None if R or its energy package is missing."""
    pairs = load_synchrony(source="auto").table
    began = time.perf_counter()
    ours = independence_test(pairs["z"], pairs[["Dist", "TuningCor"]], _PERMUTATIONS)
    seconds = time.perf_counter() - began

    if not (rscript := shutil.which("Rscript")):
        return seconds, None
    command = [rscript, "-e", _R_PROGRAM]
    run = subprocess.run(command, input=pairs.to_csv(), capture_output=True, text=True, check=False)
    if run.returncode == _NO_PACKAGE:
        return seconds, None
    if run.returncode:
        raise RuntimeError(f"R failed: {run.stderr}")
    r_seconds, r_statistic = map(float, run.stdout.split())
    if not math.isclose(ours.statistic, r_statistic, rel_tol=1e-9):
        raise RuntimeError(f"Our statistic is {ours.statistic}, but R's is {r_statistic}.")
    return seconds, r_seconds


if __name__ == "__main__":
    our_time, r_time = measure()
    print(f"independence_test: {our_time:.2f} s")
    if r_time is not None:
        print(f"energy::dcov.test: {r_time:.2f} s, {r_time / our_time:.1f} times as long")
