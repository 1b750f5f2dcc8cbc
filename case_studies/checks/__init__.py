"""How often each check speaks when it should, and when it should not."""

import warnings
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from typer import Option

import covtwogroups as ctg
from case_studies._replicates import run_replicates
from case_studies.checks.cases import FAULTY, SIZES, SOUND

__all__ = ["checks"]

_CASES = {case.key: case for case in (*SOUND, *FAULTY)}
_LEVEL, _HARMFUL = 0.1, 0.15
_FIRST_SEED = 2_000  # lower ones chose the constants


def checks(
    replicates: Annotated[
        int, Option(min=1, help="Data sets a case; half at the largest size.")
    ] = 10,
    tuning: Annotated[bool, Option(help="Use the seeds that chose constants.")] = False,
    jobs: Annotated[int, Option(min=1, help="Processes to use.")] = 1,
    out: Annotated[Path, Option(help="Where results are kept.")] = Path("results/checks"),
) -> None:
    """Measure the hit rate and the false-alarm rate of the checks."""
    first = 0 if tuning else _FIRST_SEED
    tasks = (
        {"case": key, "rows": rows, "seed": first + replicate}
        for replicate in range(replicates)
        for key in _CASES
        for rows in SIZES
        if rows < max(SIZES) or replicate % 2 == 0
    )
    print(report(run_replicates(findings, tasks, out, jobs)))


def findings(case: str, rows: int, seed: int) -> dict[str, Any]:
    """The default's serious findings, and the share of its discoveries that are false."""
    table = _CASES[case].sample(rows, seed)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ctg.FitWarning)  # the findings repeat them
        try:
            fit = _CASES[case].model(table).fit()
        except ctg.InputError:
            return {"serious": "refusal", "false": 0.0}
        names = dict.fromkeys(found.name for found in fit.results.findings if found.serious)
        discovered = fit.reject(_LEVEL)
    false = (discovered & ~table["is_signal"]).sum() / max(discovered.sum(), 1)
    return {"serious": " ".join(names), "false": false}


def report(results: pd.DataFrame) -> str:
    """Markdown tables: by case on sound data, by case on faulty data, and by check."""
    results = results.assign(flagged=results["serious"] != "")
    sound = results["case"].str.startswith("sound")
    tables = {
        "False alarms": _by_case(results[sound]),
        "Hits": _by_case(results[~sound]),
        f"Hits among drifts with over {_HARMFUL:.0%} of discoveries false": _harmful(results),
        "False alarms, by check": _by_check(results[sound]),
    }
    return "\n\n".join(f"### {title}\n\n{_markdown(table)}" for title, table in tables.items())


def _by_case(results: pd.DataFrame) -> pd.DataFrame:
    def describe(rows: pd.DataFrame) -> dict[str, str]:
        names = rows["serious"].str.split().explode().value_counts().index
        return _shares(rows) | {
            "FDR": f"{rows['false'].mean():.2f}",
            "mostly by": f"`{names[0]}`" if len(names) else "",
        }

    lines = [
        {"data": str(case).removeprefix("sound | ").replace(" |", ":")} | describe(rows)
        for case, rows in results.groupby("case", sort=False)
    ]
    return pd.DataFrame(lines)


def _harmful(results: pd.DataFrame) -> pd.DataFrame:
    rows = results[results["case"].str.startswith("drift") & (results["false"] > _HARMFUL)]
    kinds = pd.Series("z, on both sides of the stated null", rows.index)
    kinds[rows["case"].str.contains("only upwards")] = "z, only upwards"
    kinds[rows["case"].str.contains("p-values")] = "p-values"
    lines = [
        {"drift": kind} | _shares(part, counts=True)
        for kind, part in rows.groupby(kinds, sort=False)
    ]
    return pd.DataFrame(lines)


def _by_check(results: pd.DataFrame) -> pd.DataFrame:
    found = results["serious"].str.get_dummies(" ")
    raised = {f"`{name}`": flags for name, flags in found.items() if name}
    lines = [
        {"check": name} | _shares(results.assign(flagged=flags), counts=True)
        for name, flags in (raised | {"any": results["flagged"]}).items()
    ]
    return pd.DataFrame(lines)


def _shares(results: pd.DataFrame, counts: bool = False) -> dict[str, str]:
    return {
        f"{rows:,} rows": f"{flags.mean():.1%} of {len(flags)}" if counts else f"{flags.mean():.0%}"
        for rows, flags in results.groupby("rows")["flagged"]
    }


def _markdown(table: pd.DataFrame) -> str:
    lines = [list(table.columns), ["---"] * table.shape[1], *table.fillna("").to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
