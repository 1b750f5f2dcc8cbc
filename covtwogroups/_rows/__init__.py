"""Where the rows are: in memory, or in the partitions of a Dask DataFrame."""

from typing import Any

from covtwogroups._rows.base import Rows, Table
from covtwogroups._rows.memory import InMemory, MemoryTable
from covtwogroups._tables import is_dask

__all__ = ["InMemory", "Rows", "Table", "as_table"]


def as_table(data: Any) -> Table:
    """`data` is a pandas or a Dask DataFrame. Dask is imported only for the latter."""
    if not is_dask(data):
        return MemoryTable(data)
    from covtwogroups._rows.partitioned import DaskTable

    return DaskTable(data)
