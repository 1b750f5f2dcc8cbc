"""From a table to its discoveries, beside Bioconductor's IHW, which takes one covariate."""

from collections.abc import Iterator

import pandas as pd
from scipy import stats

import covtwogroups as ctg
from benchmarks.timing import Race, medians, run_r
from data_loaders import load_airway


def races() -> Iterator[Race]:
    table = ctg.simulate("A", "i", n=1_000_000)
    table["p"] = 2 * stats.norm.sf(table["z"].abs())
    default, weighted = medians(
        lambda: ctg.TwoGroups("z ~ s(x1) + s(x2)", table).fit().reject(),
        lambda: ctg.TwoGroups("p ~ s(x1) + s(x2)", table, statistic="p").fit().reject(),
        repeats=3,
    )
    theirs = _ihw(table[["p", "x1"]])
    yield Race("default fit with formula, n = 1,000,000", default, "IHW", theirs, 1 / 10)
    yield Race("fit and weighted rule, n = 1,000,000", weighted, "IHW", theirs, 1)

    genes = load_airway(source="auto").table.select_dtypes("number").set_axis(["p", "x"], axis=1)
    (weighted,) = medians(
        lambda: ctg.TwoGroups("p ~ s(x)", genes, statistic="p").fit().reject(), repeats=3
    )
    yield Race("fit and weighted rule, airway", weighted, "IHW", _ihw(genes), 1)


def _ihw(pvalues_and_covariate: pd.DataFrame) -> float | None:
    call = "IHW::ihw(table[[1]], table[[2]], alpha = 0.1)"
    return next(iter(run_r("IHW", pvalues_and_covariate, "", call)), None)
