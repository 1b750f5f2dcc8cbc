"""The FDR and the power of every rule, on data with a known truth."""

from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from typer import Option

from case_studies._replicates import run_replicates
from case_studies.accuracy import measure, permuted, tables
from case_studies.accuracy.scenarios import COVERAGE, REPORT, TUNING, Scenario
from covtwogroups import InputError

__all__ = ["accuracy"]

FIRST_TUNING_SEED = 1_000
_FEW_ROWS = 1_000


def accuracy(
    replicates: Annotated[
        int, Option(min=16, help="Data sets for each of the paper's settings.")
    ] = 200,
    tuning: Annotated[
        bool, Option(help="Use the settings and seeds that chose constants.")
    ] = False,
    jobs: Annotated[int, Option(min=1, help="Processes to use.")] = 1,
    out: Annotated[Path, Option(help="Where results are kept.")] = Path("results/accuracy"),
) -> None:
    """Measure the FDR and the power of every rule, and the coverage of the prior's intervals."""
    scenarios, first = (TUNING, FIRST_TUNING_SEED) if tuning else (REPORT + _real_designs(), 0)
    ours = run_replicates(measure.ours_and_weighted, tasks(scenarios, replicates, first), out, jobs)
    others = run_replicates(measure.others, tasks(scenarios, replicates // 8, first), out, jobs)
    covered = run_replicates(measure.coverage, tasks(COVERAGE, replicates // 4, first), out, jobs)
    print(*tables.error_tables(pd.concat([ours, others], ignore_index=True)), sep="\n\n")
    print(f"\n{tables.coverage_table(covered)}")


def tasks(scenarios: list[Scenario], replicates: int, first_seed: int = 0) -> list[dict[str, Any]]:
    return [
        {"scenario": scenario.key, "seed": first_seed + replicate}
        for scenario in scenarios
        for replicate in range(int(replicates * _effort(scenario)))
    ]


def _real_designs() -> list[Scenario]:
    try:
        permuted.expression()
    except InputError as error:
        print(f"The designs with permuted labels are left out. {error}\n")
        return []
    return permuted.PERMUTED


def _effort(scenario: Scenario) -> float:
    """Replicates go where results vary most: on pure noise, then on few rows."""
    if scenario.group == "noise":
        return 2
    in_full = ("paper", "coverage", "discrete noise", "permuted")
    return 1 if scenario.rows <= _FEW_ROWS or scenario.group in in_full else 0.5
