"""Rows in this process. They are one part, and every function is applied at once."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from covtwogroups._rows.base import Rows
from covtwogroups._rows.limits import Need
from covtwogroups._tables import with_results

Part = TypeVar("Part")
R = TypeVar("R")


class InMemory(Rows[Part]):
    def __init__(self, *parts: Part) -> None:
        self._parts, self.local = parts, len(parts) == 1

    def whole(self, need: Need) -> Part:
        (part,) = self._parts
        return part

    def map(self, function: Callable[[Part], R]) -> Rows[R]:
        return InMemory(*self.collect(function))

    def split(self, function: Callable[[Part], Iterable[R]]) -> Rows[R]:
        return InMemory(*(piece for part in self._parts for piece in function(part)))

    def keep(self, size: float = 0) -> Rows[Part]:
        return self

    def collect(self, function: Callable[[Part], R]) -> list[R]:
        return [function(part) for part in self._parts]

    def reduce(self, function: Callable[[Part], R], merge: Callable[[list[R]], R]) -> R:
        return merge(self.collect(function))


@dataclass(frozen=True, eq=False)
class MemoryTable:
    """Implements `Table`."""

    frame: pd.DataFrame
    partitions = 1

    def rows(self, labels: Sequence[Hashable]) -> Rows[pd.DataFrame]:
        return InMemory(self.frame)

    def apply(
        self, function: Callable[[pd.DataFrame], pd.DataFrame], labels: Sequence[Hashable]
    ) -> pd.DataFrame:
        return function(self.frame)

    def with_results(self, results: pd.DataFrame) -> pd.DataFrame:
        return with_results(self.frame, {str(k): results[k].to_numpy() for k in results})

    def concat(self, pieces: list[Any]) -> Any:
        return pd.concat(pieces)
