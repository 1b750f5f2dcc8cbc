"""Members from Gaia: agreement with published lists, false detections, and calibration."""

from enum import StrEnum
from itertools import pairwise, product
from pathlib import Path
from typing import Annotated

import pandas as pd
from typer import Argument, Option

from case_studies._output import RESULTS
from case_studies._replicates import run_replicates
from case_studies.gaia.measure import EDGES, LEVELS, agreement, planted_group, random_center
from data_loaders._gaia import FIELDS

HOSTS = ("blank", "NGC 2447", "NGC 7419", "NGC 2323", "Pleiades")
SIZES = (30, 100, 400)


class Study(StrEnum):
    published = "published"
    centres = "centres"
    planted = "planted"


def gaia(
    studies: Annotated[list[Study] | None, Argument(help="All by default.")] = None,
    replicates: Annotated[int, Option(min=1, help="For each field, and size of group.")] = 20,
    seed: Annotated[int, Option(min=0, help="The first of the replicates' seeds.")] = 1_000,
    jobs: Annotated[int, Option(min=1, help="Processes.")] = 1,
    out: Annotated[Path, Option(help="The folder that keeps finished trials.")] = RESULTS,
) -> None:
    """Score find_members on ten real Gaia fields, and on members planted in them."""
    seeds, chosen = range(seed, seed + replicates), studies or list(Study)
    if Study.published in chosen:
        table = pd.DataFrame([agreement(name) for name in FIELDS], index=list(FIELDS))
        _show("Agreement with published members and motions (mas/yr)", table)
    if Study.centres in chosen:
        tasks = [{"name": name, "seed": each} for each, name in product(seeds, FIELDS)]
        trials = run_replicates(random_center, tasks, out, jobs).groupby("name", sort=False)
        _show("Detections away from the object", trials["detected"].agg(["sum", "count"]))
    if Study.planted in chosen:
        settings = product(seeds, HOSTS, SIZES)
        tasks = [{"name": name, "members": size, "seed": each} for each, name, size in settings]
        groups = run_replicates(planted_group, tasks, out, jobs)
        _show("Planted groups, by field", lists(groups, "name"))
        _show("Planted groups, by size", lists(groups, "members"))
        _show("Calibration", calibration(groups))


def lists(groups: pd.DataFrame, by: str) -> pd.DataFrame:
    """The true contamination of select(level) over that stated, in all lists together."""
    parts = groups.groupby(by, sort=False)
    sums, table = parts.sum(numeric_only=True), parts[["detected", "covered"]].mean()
    for level in LEVELS:
        table[f"true/stated {level}"] = sums[f"false {level}"] / sums[f"stated false {level}"]
    size, false, stated = (sums[f"{k} {LEVELS[0]}"] for k in ("selected", "false", "stated false"))
    table["completeness"] = (size - false) / sums["planted"]
    table["stated"] = (size - stated) / sums["expected"]
    return table


def calibration(groups: pd.DataFrame) -> pd.DataFrame:
    """In each bin of probability, its mean and the share of stars that were planted."""
    sums = groups.sum(numeric_only=True)
    bins = {f"{low:g} to {high:g}": k for k, (low, high) in enumerate(pairwise(EDGES))}
    rows = [[sums[f"{label} {k}"] for label in ("stars", "stated", "true")] for k in bins.values()]
    table = pd.DataFrame(rows, index=list(bins), columns=["stars", "stated", "true"])
    table[["stated", "true"]] = table[["stated", "true"]].div(table["stars"], axis=0)
    return table.astype({"stars": int})


def _show(heading: str, table: pd.DataFrame) -> None:
    text = table.to_string(na_rep="", float_format="{:.3f}".format)
    print(f"\n{heading}\n{'-' * len(heading)}\n{text}", flush=True)
