"""Tables in and out: files and other libraries' tables become DataFrames, and back."""

from covtwogroups._tables.atomic import atomic_write
from covtwogroups._tables.columns import find_column, numeric_column, unusable_cell
from covtwogroups._tables.dtypes import plain_column
from covtwogroups._tables.frames import as_frame, is_dask, snapshot, with_results
from covtwogroups._tables.read import read_table
from covtwogroups._tables.sky import icrs_positions
from covtwogroups._tables.storage import frame_from_bytes, frame_to_bytes
from covtwogroups._tables.units import column_in, error_column, unit_of
from covtwogroups._tables.write import check_writable, write_table

__all__ = [
    "as_frame",
    "atomic_write",
    "check_writable",
    "column_in",
    "error_column",
    "find_column",
    "frame_from_bytes",
    "frame_to_bytes",
    "icrs_positions",
    "is_dask",
    "numeric_column",
    "plain_column",
    "read_table",
    "snapshot",
    "unit_of",
    "unusable_cell",
    "with_results",
    "write_table",
]
