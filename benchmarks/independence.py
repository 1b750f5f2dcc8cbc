"""The independence test on synchrony, or its stand-in, beside R's energy package."""

import math
from collections.abc import Iterator

import covtwogroups as ctg
from benchmarks.timing import Race, medians, run_r
from data_loaders import load_synchrony


def races() -> Iterator[Race]:
    pairs = load_synchrony(source="auto").table[["z", "Dist", "TuningCor"]]
    found = []
    (ours,) = medians(
        lambda: found.append(ctg.independence_test(pairs["z"], pairs.drop(columns="z"))), repeats=3
    )
    call = "energy::dcov.test(as.matrix(table[-1]), table$z, R = 199)"
    theirs, statistic = run_r("energy", pairs, "", call, "result$statistic") or (None, None)
    if statistic and not math.isclose(found[0].statistic, statistic, rel_tol=1e-9):
        raise RuntimeError(f"Our statistic is {found[0].statistic}, but R's is {statistic}.")
    yield Race("independence test, synchrony", ours, "energy", theirs, 1 / 10)
