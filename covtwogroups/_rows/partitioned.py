"""Rows in the partitions of a Dask DataFrame, on whichever scheduler is active.

Nothing is scattered from the client. Every value on a worker comes from a task that the scheduler
can run again, which is why a fit survives the loss of a worker.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any, NoReturn, TypeAlias, TypeVar
from uuid import uuid4

import dask
import dask.dataframe as dd
import pandas as pd
from dask.dataframe.dispatch import concat
from dask.sizeof import sizeof

from covtwogroups._errors import InputError
from covtwogroups._numerics.passes import Block
from covtwogroups._progress import tick
from covtwogroups._rows.base import Rows
from covtwogroups._rows.limits import Need
from covtwogroups._tables import with_results

Part = TypeVar("Part")
R = TypeVar("R")
Delayed: TypeAlias = Any

_FAN_IN = 8  # results that one task merges
# Dask spills at 0.6 of a worker's memory, and a cycle through spilled parts rewrites every one.
_KEPT_SHARE = 0.4

sizeof.register(Block)(lambda block: sizeof([block.design, block.cells, block.lengths]))


@dataclass(frozen=True, eq=False)
class Partitioned(Rows[Part]):
    """`expand` makes a partition's parts, one at a time, from what is stored."""

    stored: list[Delayed]
    expand: Callable[[Any], Iterable[Part]]
    local = False

    def __reduce__(self) -> NoReturn:
        raise Need.SAVING.refusal()

    def whole(self, need: Need) -> NoReturn:
        raise need.refusal()

    def map(self, function: Callable[[Part], R]) -> Rows[R]:
        return self.split(lambda part: [function(part)])

    def split(self, function: Callable[[Part], Iterable[R]]) -> Rows[R]:
        expand = self.expand
        return Partitioned(self.stored, lambda s: chain.from_iterable(map(function, expand(s))))

    def keep(self, size: float = 0) -> Rows[Part]:
        if size and size > _KEPT_SHARE * _memory():
            return self
        return Partitioned(list(dask.persist(*self._tasks(list))), iter)

    def collect(self, function: Callable[[Part], R]) -> list[R]:
        return _computed(self._tasks(lambda parts: list(map(function, parts))), list)

    def reduce(self, function: Callable[[Part], R], merge: Callable[[list[R]], R]) -> R:
        def merged(results: Iterable[R]) -> list[R]:
            found = list(results)
            return [merge(found)] if found else []  # a partition may have no parts

        return _computed(self._tasks(lambda parts: merged(map(function, parts))), merged)[0]

    def _tasks(self, finish: Callable[[Iterable[Part]], list[Any]]) -> list[Delayed]:
        expand = self.expand
        work = _shared(lambda stored: finish(expand(stored)))
        task = dask.delayed(_on_partition, pure=False)
        return [task(work, stored, number) for number, stored in enumerate(self.stored)]


@dataclass(frozen=True, eq=False)
class DaskTable:
    """Implements `Table`."""

    data: Any

    @property
    def frame(self) -> pd.DataFrame:
        empty: pd.DataFrame = dd.utils.make_meta(self.data)
        return empty.copy()  # with its units

    @property
    def partitions(self) -> int:
        return int(self.data.npartitions)

    def rows(self, labels: Sequence[Hashable]) -> Rows[pd.DataFrame]:
        table = self.data[list(labels)]
        # Left alone, Dask would fuse the partitions of a few Parquet columns.
        with dask.config.set({"optimization.tune.active": False}):
            stored = table.to_delayed()
        if len(stored) != table.npartitions:  # older versions have no such switch
            stored = table.to_delayed(optimize_graph=False)
        return Partitioned(list(stored), lambda frame: [frame])

    def apply(
        self, function: Callable[[pd.DataFrame], pd.DataFrame], labels: Sequence[Hashable]
    ) -> Any:
        """A plain map_partitions, which Dask pairs with the table by row and not by index label."""
        # Given the table whole, Dask would read it apart from the columns that a user then combines
        # with the result, fuse only their partitions, and fail to align the two.
        columns = [self.data[label] for label in labels or self.data.columns[:1]]
        work = _Opaque(lambda *columns: function(pd.concat(columns, axis=1)))
        return dd.map_partitions(work, *columns, meta=function(self.frame))

    def with_results(self, results: Any) -> Any:
        table, added = self.data, {name: results[name] for name in results.columns}
        names = with_results(self.frame, dict.fromkeys(added)).columns
        renamed = {old: new for old, new in zip(table.columns, names, strict=False) if old != new}
        return (table.rename(columns=renamed) if renamed else table).assign(**added)

    def concat(self, pieces: list[Any]) -> Any:
        return concat(pieces)


class _Opaque:
    """A function that Dask neither hashes nor takes apart."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function, self._token = function, uuid4().hex

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def __dask_tokenize__(self) -> str:
        return self._token


def _shared(function: Callable[..., Any]) -> Delayed:
    """It travels to each worker once, however many tasks call it."""
    return dask.delayed(_Opaque(function), name=f"shared-{uuid4().hex}")


def _on_partition(work: _Opaque, stored: Any, number: int) -> Any:
    """Bad input is returned. Raised, it would flood the logs and be reported in any order."""
    try:
        return stored if isinstance(stored, InputError) else work(stored)
    except InputError as error:
        return InputError(f"In partition {number} of the table: {error}")


def _joined(finish: _Opaque, *lists: Any) -> Any:
    refusal = next((each for each in lists if isinstance(each, InputError)), None)
    return refusal or finish(chain.from_iterable(lists))


def _computed(lists: list[Delayed], finish: Callable[[Iterable[R]], list[R]]) -> list[R]:
    """Join the lists in a fixed tree, so that sums do not depend on the scheduling."""
    tick("Passing over the partitions")
    join = partial(dask.delayed(_joined, pure=False), _shared(finish))
    while len(lists) > 1:
        lists = [join(*lists[at : at + _FAN_IN]) for at in range(0, len(lists), _FAN_IN)]
    found: list[R] | InputError = dask.compute(lists[0])[0]
    if isinstance(found, InputError):
        raise found
    return found


def _memory() -> float:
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
