"""Whether the default fit holds each level, measured with less noise than by counting errors.

Given the data, a row is null with the probability of its true lfdr. So the mean true lfdr of the
discoveries has the FDR as its expectation, and varies far less than their share of nulls.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from typer import Option

from case_studies._replicates import run_replicates
from case_studies.accuracy import FIRST_TUNING_SEED, measure, tables, tasks
from case_studies.accuracy.scenarios import REPORT, TUNING

_MOST_RATIO = 1.05


def levels(
    replicates: Annotated[
        int, Option(min=4, help="Data sets for each of the paper's settings.")
    ] = 60,
    tuning: Annotated[
        bool, Option(help="Use the settings and seeds that chose constants.")
    ] = False,
    only: Annotated[str, Option(help="A regular expression for the settings to run.")] = "",
    jobs: Annotated[int, Option(min=1, help="Processes to use.")] = 1,
    out: Annotated[Path, Option(help="Where results are kept.")] = Path("results/levels"),
) -> None:
    """Measure the default fit's FDR as a multiple of each level, where its assumptions hold."""
    scenarios, first = (TUNING, FIRST_TUNING_SEED) if tuning else (REPORT, 0)
    chosen = [s for s in scenarios if s.has_true_lfdr and re.search(only, s.key)]
    results = run_replicates(expected_errors, tasks(chosen, replicates, first), out, jobs)
    print(*summary(results), sep="\n\n")


def expected_errors(scenario: str, seed: int) -> list[dict[str, Any]]:
    """At each level, the expected share of false discoveries, and that of signals found."""
    table, fit = measure.fitted(scenario, seed, "regularized")
    lfdr, qvalues = table["true_lfdr"], measure.qvalues_of(fit, "lfdr")
    return [
        {
            "level": level,
            "ratio": lfdr[qvalues <= level].sum() / max((qvalues <= level).sum(), 1) / level,
            "power": (1 - lfdr[qvalues <= level]).sum() / max((1 - lfdr).sum(), 1e-9),
            "converged": fit.converged,
        }
        for level in measure.LEVELS
    ]


def summary(results: pd.DataFrame) -> Iterator[str]:
    results = tables.with_keys(results)
    ratios = results.groupby([*tables.KEY, "level"], sort=False)["ratio"].agg(["mean", "sem"])
    above = ratios["mean"] - 2 * ratios["sem"] > _MOST_RATIO
    cells = ratios.apply(lambda row: f"{row['mean']:.2f}({100 * row['sem']:.0f})", axis=1)
    table = cells.mask(above, "**" + cells + "**").unstack(sort=False).add_prefix("level ")
    usual = results[results["level"] == 0.1]
    table["power at 0.1"] = usual.groupby(tables.KEY)["power"].agg(tables.mean_and_error)
    yield tables.markdown(table.reset_index())
    yield f"Over {_MOST_RATIO} by two standard errors, in bold: {above.sum()} of {len(above)}."
    if len(paper := usual[usual["group"] == "paper"]):
        power = tables.mean_and_error(paper.groupby("seed")["power"].mean())
        yield f"Mean power in the paper's settings: {power}."
    yield f"Fits that did not converge: {(~usual['converged']).sum()} of {len(usual):,}."
