"""The paper's simulation study: 16 settings, six metrics and three side experiments."""

from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Option

from case_studies._output import RESULTS
from case_studies._replicates import Work, on_cluster, run_replicates
from case_studies.simulations import experiments
from case_studies.simulations.drawing import figures
from case_studies.simulations.tables import sections
from covtwogroups._tables import atomic_write
from covtwogroups.plots._render import png

__all__ = ["simulations"]

_DOTS_PER_INCH = 100


def simulations(
    n: Annotated[int, Option(min=100, help="Rows in each data set.")] = 10_000,
    replicates: Annotated[int, Option(min=2, help="Data sets in each setting.")] = 200,
    out: Annotated[Path, Option(help="The folder for the figures and the replicates.")] = RESULTS,
    jobs: Annotated[int | None, Option(min=1, help="Processes.  [default: every core]")] = None,
    scheduler: Annotated[str | None, Option(help="The address of a Dask scheduler.")] = None,
) -> None:
    """Run the paper's simulation study. Run it again to resume after an interruption."""
    folder, tasks = out.expanduser(), experiments.tasks(n, replicates)

    def run(work: Work, tasks: list[experiments.Row]) -> pd.DataFrame:
        rows = run_replicates(work, tasks, folder / "replicates", jobs or -1)
        return rows.assign(setting=rows["prior"] + "(" + rows["signal"] + ")")

    with on_cluster(scheduler):
        results = pd.concat(
            [run(experiments.paper_methods, tasks), run(experiments.default_method, tasks)]
        )
        # The paper does this experiment under prior A alone.
        signal_errors = run(experiments.known_prior, [t for t in tasks if t["prior"] == "A"])

    print(f"SIMULATED: {replicates:,} data sets of {n:,} rows in each setting.\n")
    for section in sections(results, signal_errors):
        print(section, end="\n\n")
    for name, figure in figures(results, signal_errors):
        path = folder / f"simulations-{name}.png"
        with atomic_write(path) as temporary:
            temporary.write_bytes(png(figure, _DOTS_PER_INCH))
        print(f"Saved {path}")
