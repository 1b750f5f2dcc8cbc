"""Read a table from a file."""

from pathlib import Path
from typing import BinaryIO

import pandas as pd

from covtwogroups._tables.atomic import PathLike


def read_table(source: PathLike | BinaryIO) -> pd.DataFrame:
    """Read a delimited text table."""
    if hasattr(source, "read"):
        return pd.read_csv(source, sep=None, engine="python")
    path = Path(source).resolve()
    frame = pd.read_csv(path, sep=None, engine="python")
    frame.attrs = {"units": {}, "source": str(path)}
    return frame
