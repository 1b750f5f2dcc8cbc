"""Read and write Parquet files."""

import re
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from covtwogroups._tables import limits
from covtwogroups._tables.arrow import unit_metadata
from covtwogroups._tables.dtypes import as_text
from covtwogroups._tables.frames import as_frame, name_unnamed


def read_parquet(data: bytes) -> pd.DataFrame:
    table = read_within_limits(data)
    # pandas stores its index last. It is the row names, which belong in front.
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    order = sorted(range(table.num_columns), key=lambda i: table.column_names[i] not in index)
    frame = as_frame(table.select(order))
    frame.columns = pd.Index(
        name_unnamed([re.sub(r"^__index_level_\d+__$", "", n) for n in frame.columns])
    )
    return frame


def read_within_limits(data: bytes) -> Any:
    """A Parquet file as an Arrow table, measured before it is expanded."""
    file = parquet.ParquetFile(pa.BufferReader(data))
    about, schema = file.metadata, file.schema_arrow
    limits.check_shape(about.num_rows, about.num_columns)
    groups = [about.row_group(number) for number in range(about.num_row_groups)]
    parts = [group.column(number) for group in groups for number in range(group.num_columns)]
    limits.check_bytes(sum(part.total_uncompressed_size for part in parts))
    limits.check_count(sum(part.num_values for part in parts), limits.MAX_CELLS, "cells")
    # A long text that repeats is stored once, so its true size shows only once it is counted.
    kinds = (pa.string(), pa.large_string(), pa.binary(), pa.large_binary())
    texts = [field.name for field in schema if field.type in kinds]
    table = parquet.ParquetFile(
        pa.BufferReader(data), read_dictionary=texts, page_checksum_verification=True
    ).read(use_threads=False)
    table.validate(full=True)
    limits.check_bytes(
        sum(
            pc.sum(pc.binary_length(chunk.dictionary).take(chunk.indices)).as_py() or 0
            for field, column in zip(schema, table.columns, strict=True)
            if field.type in kinds
            for chunk in column.chunks
        )
    )
    return table.cast(schema)


def write_parquet(frame: pd.DataFrame, path: Path) -> None:
    columns, fields, units = [], [], frame.attrs["units"]
    for name, series in frame.items():
        try:
            column = pa.array(series, from_pandas=True)
            parquet.write_table(pa.table([column[:0]], ["trial"]), pa.BufferOutputStream())
        except (pa.ArrowException, OverflowError, TypeError):  # Parquet has no type for it.
            column = pa.array(as_text(series), from_pandas=True)
        unit = units.get(str(name))
        columns.append(column)
        fields.append(pa.field(name, column.type, metadata={"unit": unit} if unit else None))
    metadata = unit_metadata(list(frame.columns), units) if units else None
    parquet.write_table(pa.table(columns, schema=pa.schema(fields, metadata)), path)
