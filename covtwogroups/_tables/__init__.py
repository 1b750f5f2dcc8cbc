"""Tables in and out: files and other libraries' tables become DataFrames, and back."""

from covtwogroups._tables.atomic import atomic_write
from covtwogroups._tables.columns import find_column, numeric_column, unusable_cell
from covtwogroups._tables.frames import as_frame, is_dask, snapshot, with_results
from covtwogroups._tables.read import read_table
from covtwogroups._tables.storage import frame_from_bytes, frame_to_bytes
from covtwogroups._tables.write import check_writable, write_table

__all__ = [
    "as_frame",
    "atomic_write",
    "check_writable",
    "find_column",
    "frame_from_bytes",
    "frame_to_bytes",
    "is_dask",
    "numeric_column",
    "read_table",
    "snapshot",
    "unusable_cell",
    "with_results",
    "write_table",
]
