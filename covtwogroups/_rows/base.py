"""The protocols by which everything above this layer reaches the rows."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, Protocol, TypeVar

import pandas as pd

from covtwogroups._rows.limits import Need

Part = TypeVar("Part", covariant=True)
R = TypeVar("R")


class Rows(Protocol[Part]):
    """All the rows, as a sequence of parts. Functions go to the parts, and small results return.

    A function may be sent to another machine, so it must not refer to a `Rows`.
    """

    local: bool  # whether they are one part in this process, so that `whole` succeeds

    def whole(self, need: Need) -> Part:
        """The one part, or else an InputError that says why this `need` cannot be met."""

    def map(self, function: Callable[[Part], R]) -> "Rows[R]":
        """The same rows in another form. On a cluster, each pass computes that form anew."""

    def split(self, function: Callable[[Part], Iterable[R]]) -> "Rows[R]":
        """As `map`, with each part cut into smaller ones."""

    def keep(self, size: float = 0) -> "Rows[Part]":
        """The same parts, computed once, unless their `size` in bytes would crowd the memory."""

    def collect(self, function: Callable[[Part], R]) -> list[R]:
        """One pass: each part's result, in order."""

    def reduce(self, function: Callable[[Part], R], merge: Callable[[list[R]], R]) -> R:
        """One pass: the parts' results, merged in a fixed order. There must be a part."""


class Table(Protocol):
    """The user's table. `labels` are the columns that a function reads; it may be given more."""

    @property
    def frame(self) -> pd.DataFrame:
        """The table if it is in memory, and otherwise its columns without any rows."""

    @property
    def partitions(self) -> int: ...

    def rows(self, labels: Sequence[Hashable]) -> Rows[pd.DataFrame]: ...

    def apply(
        self, function: Callable[[pd.DataFrame], pd.DataFrame], labels: Sequence[Hashable]
    ) -> Any:
        """A table of the same kind and rows, from a function that treats each row alone."""

    def with_results(self, results: Any) -> Any:
        """The table, followed by the columns of one that `apply` made."""

    def concat(self, pieces: list[Any]) -> Any:
        """Join frames or columns from several parts, whose categories may differ."""
