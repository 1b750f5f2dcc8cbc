"""Fit a Parquet table of any size on a local Dask cluster, and report the time and the memory.

    python -m benchmarks.cluster --rows 100_000_000 --folder DIRECTORY

The table and the results go in a temporary folder inside DIRECTORY, and are deleted at the end.
"""

import argparse
import logging
import resource
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask
import dask.dataframe as dd
import pandas as pd
from distributed import Client, LocalCluster

import covtwogroups as ctg
from covtwogroups._progress import watching

_LEVEL = 0.1
_PARTITION_ROWS = 1_000_000
_DISK_BYTES_PER_ROW = 200  # the table, the results, the shuffles and whatever is spilled
_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    # By default a worker returns each temporary array to the system, which slows a pass by half.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": 64 << 20,
    "distributed.nanny.pre-spawn-environ.MALLOC_MMAP_THRESHOLD_": 32 << 20,
}


def measure(rows: int, formula: str, folder: Path, workers: int, memory: str) -> None:
    with (
        dask.config.set({"temporary-directory": str(folder), **_SETTINGS}),
        LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit=memory,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its health page, not port 8787
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster) as client,
    ):
        print(f"{rows:,} rows, {formula}, {workers} workers of {memory}")
        print(f"{'stage':<22}{'wall s':>8}{'CPU s':>8}  peak GB so far: client, workers")
        with _stage("write the table", client):
            sizes = [min(_PARTITION_ROWS, rows - at) for at in range(0, rows, _PARTITION_ROWS)]
            simulated = dd.from_map(_partition, sizes, range(len(sizes)), meta=_partition(1, 0))
            simulated.to_parquet(folder / "table", write_index=False)
        table = dd.read_parquet(folder / "table", split_row_groups=False)
        with _stage("TwoGroups(...)", client):
            model = ctg.TwoGroups(formula, table)
        with _stage("fit()", client):
            fit: Any = model.fit()
        with _stage("reject()", client):
            is_signal = table["is_signal"][fit.reject(_LEVEL)]
            found, true = dask.compute(is_signal.count(), is_signal.sum())
        print(f"  converged: {fit.converged}; {found:,} discoveries at level {_LEVEL}, ", end="")
        print(f"of which {1 - true / max(found, 1):.4f} are false", flush=True)
        with _stage("to_frame() to Parquet", client):
            fit.to_frame(_LEVEL).to_parquet(folder / "results", write_index=False)
        written = dd.read_parquet(folder / "results")["discovery"].sum().compute()
        if written != found:
            raise RuntimeError(f"reject() found {found:,}, but to_frame() found {written:,}.")


def _partition(rows: int, seed: int) -> pd.DataFrame:
    return ctg.simulate("B", "i", rows, seed)[["x1", "x2", "z", "is_signal"]]


@contextmanager
def _stage(name: str, client: Any) -> Iterator[None]:
    """The client's figures include the scheduler, which runs in its process."""

    def usage() -> dict[str, tuple[float, float]]:
        return {"client": _usage(), **client.run(_usage)}

    began, before = time.perf_counter(), usage()
    with watching(lambda stage: None):
        yield
    seconds, after = time.perf_counter() - began, usage()
    if after.keys() != before.keys():
        raise RuntimeError("A worker was restarted, and its peak is lost. Give it more memory.")
    cpu = sum(after[process][0] - before[process][0] for process in after)
    peaks = ", ".join(f"{peak / 1e9:.2f}" for _, peak in after.values())
    print(f"{name:<22}{seconds:8.0f}{cpu:8.0f}  {peaks}", flush=True)


def _usage() -> tuple[float, float]:
    """This process's CPU seconds, and the most bytes that it has held."""
    unit = 1 if sys.platform == "darwin" else 1024
    return time.process_time(), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000_000)
    parser.add_argument("--formula", default="z ~ x1 + x2")
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--memory", default="3GB", help="the limit of each worker")
    parser.add_argument("--folder", default=tempfile.gettempdir())
    given = parser.parse_args()
    needed, free = _DISK_BYTES_PER_ROW * given.rows, shutil.disk_usage(given.folder).free
    if needed > free:
        parser.error(f"{given.folder} has {free / 1e9:.0f} GB free, of {needed / 1e9:.0f} needed")
    with tempfile.TemporaryDirectory(dir=given.folder) as folder:
        measure(given.rows, given.formula, Path(folder), given.workers, given.memory)


if __name__ == "__main__":
    main()
