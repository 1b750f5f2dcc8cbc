"""A result that depends on all the partitions, and that Dask still pairs with the table by row.

Dask pairs two collections by position only if it can trace both to one source through operations
that keep the rows in place. Otherwise it shuffles them by index, and where labels repeat, as in
Parquet files without an index, it silently pairs the wrong rows. Its one kind of operation that
keeps the rows in place and may look across partitions is the cumulative sum's, so this is one.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar
from uuid import uuid4

import dask.dataframe as dd
from dask.dataframe.dask_expr import new_collection
from dask.dataframe.dask_expr._cumulative import CumulativeAggregations

from covtwogroups._distributed.tasks import Lazy, Table

Transform = Callable[[list[Lazy]], list[Lazy]]


def across_partitions(transform: Transform, table: Table, meta: Any) -> Table:
    """`transform` takes the table's partitions to as many others, each with the same index."""
    return new_collection(_Across(table.expr, _Recipe(transform, meta)))


class _Recipe:
    def __init__(self, transform: Transform, meta: Any) -> None:
        self.transform, self.meta, self._token = transform, meta, uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self._token


class _Across(CumulativeAggregations):  # type: ignore[misc]
    _parameters: ClassVar[list[str]] = ["frame", "recipe"]

    @cached_property
    def _meta(self) -> Any:
        return self.recipe.meta

    def _simplify_up(self, parent: Any, dependents: Any) -> None:
        """Each column of the result may need every column of the input."""

    def _lower(self) -> Any:
        """Only now has Dask decided which of the table's partitions to fuse."""
        table = new_collection(self.frame)
        parts = self.recipe.transform(table.to_delayed(optimize_graph=False))
        return dd.from_delayed(parts, self._meta, table.divisions, verify_meta=False).expr
