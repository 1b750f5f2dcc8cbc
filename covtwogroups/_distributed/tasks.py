"""Map and reduce over partitions, on whichever Dask scheduler is active.

Nothing is scattered from the client. Every value on a worker comes from a task that the scheduler
can run again, which is why a fit survives the loss of a worker.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeAlias, TypeVar
from uuid import uuid4

import dask

from covtwogroups._errors import InputError
from covtwogroups._progress import tick

T = TypeVar("T")

Lazy: TypeAlias = Any  # a Dask Delayed
Table: TypeAlias = Any  # a Dask DataFrame
Column: TypeAlias = Any  # a Dask Series

_FAN_IN = 8  # results that one task merges


def partitions(table: Table) -> list[Lazy]:
    """The table's own partitions. Left alone, Dask would fuse those of a few Parquet columns."""
    with dask.config.set({"optimization.tune.active": False}):
        parts = table.to_delayed()
    if len(parts) != table.npartitions:  # older versions have no such switch
        parts = table.to_delayed(optimize_graph=False)
    return list(parts)


def task(function: Callable[..., Any], *arguments: Any) -> Lazy:
    return dask.delayed(function, pure=False)(*arguments)


def shared(function: Callable[..., Any], **arguments: Any) -> Lazy:
    """A function with some arguments given, which travels to each worker once."""
    return dask.delayed(_Closure(partial(function, **arguments)), name=f"shared-{uuid4().hex}")


def each(function: Callable[..., Any], *columns: Sequence[Any], **arguments: Any) -> list[Lazy]:
    """Like `map`, with further `arguments` that all the tasks share."""
    closure = shared(function, **arguments)
    name = getattr(function, "__name__", "read").strip("_")
    return [
        dask.delayed(_apply)(closure, *items, dask_key_name=f"{name}-{uuid4().hex}")
        for items in zip(*columns, strict=True)
    ]


def merged(merge: Callable[[list[Any]], Any], parts: Sequence[Lazy]) -> Lazy:
    """Merge in a fixed tree, so that sums do not depend on the scheduling."""
    while len(parts) > 1:
        parts = [
            task(merge, list(parts[at : at + _FAN_IN])) for at in range(0, len(parts), _FAN_IN)
        ]
    return parts[0]


def compute(stage: str, lazy: Any) -> Any:
    tick(stage)
    return dask.compute(lazy)[0]


def persist(parts: Sequence[Lazy]) -> list[Lazy]:
    return list(dask.persist(*parts))


def or_complaint(function: Callable[..., T], *arguments: Any, **options: Any) -> T | InputError:
    """Bad input is returned. Raised, it would flood the logs and be reported in any order."""
    try:
        return function(*arguments, **options)
    except InputError as error:
        return error.with_traceback(None)


def without_complaints(results: list[T | InputError]) -> list[T]:
    """One result for each partition. A complaint's counts are those of its own partition."""
    for number, result in enumerate(results):
        if isinstance(result, InputError):
            raise InputError(f"In partition {number} of the table: {result}")
    return [result for result in results if not isinstance(result, InputError)]


def memory() -> float:
    """The bytes that all the workers may use, or this machine's if there is no cluster."""
    from distributed import get_client, system

    try:
        client = get_client()
    except ValueError:
        return float(system.MEMORY_LIMIT)
    # A large cluster describes only a few of its workers.
    described = client.scheduler_info()["workers"].values()
    least = min((worker["memory_limit"] or system.MEMORY_LIMIT for worker in described), default=0)
    return float(least * len(client.nthreads()))


class _Closure:
    """Hides its contents from Dask, which would take apart and rebuild any dataclass."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *items: Any) -> Any:
        return self._function(*items)


def _apply(closure: _Closure, *items: Any) -> Any:
    return closure(*items)
