import dask
import dask.dataframe as dd
import pytest


@pytest.fixture(scope="module")
def in_process():
    """Run Dask's tasks in this thread, for tests of what they compute and not of where."""
    with dask.config.set(scheduler="sync"):
        yield


@pytest.fixture(scope="session")
def split():
    """A function from a table, and the positions at which to cut it, to a Dask DataFrame."""

    def cut(table, *cuts):
        cuts = cuts or (len(table) // 5, len(table) // 2)
        parts = [table.iloc[a:b] for a, b in zip((0, *cuts), (*cuts, None), strict=True)]
        return dd.from_delayed([dask.delayed(part) for part in parts], table.iloc[:0])

    return cut
