"""Run many seeded tasks in parallel, and carry on where an interrupted run stopped."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from covtwogroups import InputError, __version__
from covtwogroups._progress import on_screen

Row = Mapping[str, Any]
Work = Callable[..., Row | Sequence[Row]]


def run_replicates(work: Work, tasks: Iterable[Row], folder: Path, jobs: int = 1) -> pd.DataFrame:
    """Call ``work(**task)`` for each task that `folder` has no result for.

    A task holds every setting that its result depends on, its seed among them, as plain values.
    `work` returns one row of plain values, or several. The table has each task's settings beside
    its rows, in the order of `tasks`, whatever `jobs` and the joblib backend are.

    A result is reused only for the same function name, settings and release of covtwogroups.
    After editing the code, use a new folder.
    """
    wanted = {_to_json(task, sort_keys=True): task for task in tasks}
    journal = folder / f"{work.__name__}-{__version__}.jsonl"
    finished = _read(journal)
    missing = [key for key in wanted if key not in finished]
    done, hidden = len(wanted) - len(missing), not on_screen()
    with (
        _opened(journal) as record,
        tqdm(desc=work.__name__, total=len(wanted), initial=done, disable=hidden) as progress,
    ):
        # Only this process writes, so the workers of a cluster need no shared disk.
        for line in joblib.Parallel(jobs, return_as="generator_unordered")(
            joblib.delayed(_run)(work, key, wanted[key]) for key in missing
        ):
            record(line)
            finished.update([json.loads(line)])
            progress.update()
    return pd.DataFrame([{**task, **row} for key, task in wanted.items() for row in finished[key]])


@contextmanager
def on_cluster(scheduler: str | None) -> Iterator[None]:
    """Send the replicates to the Dask scheduler at this address, if there is one."""
    if scheduler is None:
        yield
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "A scheduler needs Dask. In the repository, run: pip install '.[dask]'"
        ) from error
    try:
        client = Client(scheduler)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler!r}: {error}. "
            "Give the address that `dask scheduler` prints."
        ) from error
    with client, joblib.parallel_config(backend="dask"):
        yield


def _run(work: Work, key: str, task: Row) -> str:
    try:
        with threadpool_limits(1):  # sums then round alike for any number of jobs
            result = work(**task)
    except Exception as error:
        error.add_note(f"In the task {key}")
        raise
    return _to_json([key, [result] if isinstance(result, Mapping) else result])


def _to_json(value: object, *, sort_keys: bool = False) -> str:
    return json.dumps(value, sort_keys=sort_keys, default=_plain)


def _plain(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"Tasks and results hold numbers and text, not {type(value).__name__}.")


def _read(journal: Path) -> dict[str, list[Row]]:
    finished: dict[str, list[Row]] = {}
    for line in journal.read_text("utf-8").splitlines() if journal.is_file() else []:
        with suppress(json.JSONDecodeError):  # cut short by an interruption: it runs again
            finished.update([json.loads(line)])
    return finished


@contextmanager
def _opened(journal: Path) -> Iterator[Callable[[str], object]]:
    try:
        journal.parent.mkdir(parents=True, exist_ok=True)
        file = journal.open("ab", buffering=0)
    except OSError as error:
        raise InputError(
            f"Cannot keep results in '{journal.parent}': {error.strerror}. Choose another folder."
        ) from error
    with file:
        # The newline goes first, so that a line cut short cannot spoil the next.
        yield lambda line: file.write(f"\n{line}".encode())
