"""Write a table to a file."""

import pandas as pd

from covtwogroups._tables.atomic import PathLike, atomic_write, check_target


def check_writable(path: PathLike, *, protect: PathLike | None = None) -> None:
    """Refuse now what `write_table` would refuse because of the path."""
    check_target(path, protect=protect)


def write_table(frame: pd.DataFrame, path: PathLike, *, protect: PathLike | None = None) -> None:
    """Write every row and column as CSV."""
    with atomic_write(path, protect=protect) as temporary:
        frame.to_csv(temporary, index=False)
