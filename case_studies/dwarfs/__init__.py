"""`find_members` on spectroscopy of dwarf galaxies: the figures in docs/stars.md."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Option

from case_studies._replicates import run_replicates
from case_studies.dwarfs import coverage, detection, published


class Study(StrEnum):
    published = "published"
    coverage = "coverage"
    empty = "empty"
    detection = "detection"


def dwarfs(
    study: Study,
    replicates: Annotated[int, Option(min=2, help="Simulated fields for a setting.")] = 100,
    jobs: Annotated[int, Option(min=1, help="Processes to use.")] = 1,
    out: Annotated[Path, Option(help="Where results are kept.")] = Path("results/dwarfs"),
) -> None:
    """Compare dwarf galaxies with their published values, or test the method by simulation."""
    if study is Study.published:
        print(published.compare().to_string())
        return
    if study is Study.coverage:
        tasks = [
            {"setting": name, "seed": seed}
            for name, setting in coverage.SETTINGS.items()
            for seed in range(round(replicates * setting.effort))
        ]
        table = coverage.summarize(run_replicates(coverage.cover, tasks, out, jobs))
    elif study is Study.empty:
        tasks = [
            {"using": using, "size": size, "seed": seed}
            for seed in range(replicates)
            for using in detection.USES
            for size in detection.EMPTY_SIZES
        ]
        rows = run_replicates(detection.false_alarm, tasks, out, jobs)
        table = rows.pivot_table("detected", "using", "size", aggfunc="sum", sort=False)
        table["of"] = replicates
    else:
        tasks = [{"setting": s, "seed": n} for s in detection.SETTINGS for n in range(replicates)]
        rows = run_replicates(detection.detect, tasks, out, jobs)
        table = rows.drop(columns="seed").groupby("setting", sort=False).sum()
    print(f"SIMULATED fields\n{table.to_string(na_rep='')}")
