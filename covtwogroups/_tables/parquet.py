"""Read and write Parquet files."""

import io
import json
import re
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import parquet

from covtwogroups._errors import warn
from covtwogroups._tables import limits
from covtwogroups._tables.dtypes import as_text, with_gaps
from covtwogroups._tables.frames import as_frame, from_arrow, name_unnamed
from covtwogroups._tables.quiet import ignoring

_ASTROPY = b"table_meta_yaml"  # Where astropy describes units, masks and compound columns.
_OURS = b"covtwogroups_table"


def read_parquet(data: bytes) -> pd.DataFrame:
    table = read_within_limits(data)
    metadata = table.schema.metadata or {}
    if _ASTROPY in metadata and _OURS not in metadata:
        return _read_astropy_table(table, data)
    # pandas stores its index last. It is the row names, which belong in front.
    described = json.loads(metadata.get(b"pandas", b"{}"))
    index = [name for name in described.get("index_columns", []) if name in table.column_names]
    order = sorted(range(table.num_columns), key=lambda i: table.column_names[i] not in index)
    table = table.select(order)
    names = name_unnamed([re.sub(r"^__index_level_\d+__$", "", n) for n in table.column_names])
    units = [(field.metadata or {}).get(b"unit", b"").decode() for field in table.schema]
    frame = from_arrow(table.rename_columns(names))
    frame.attrs["units"] = {name: unit for name, unit in zip(names, units, strict=True) if unit}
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
    columns, fields = [], []
    for name, series in frame.items():
        try:
            column = pa.array(series, from_pandas=True)
            parquet.write_table(pa.table([column[:0]], ["trial"]), pa.BufferOutputStream())
        except (pa.ArrowException, OverflowError, TypeError):  # Parquet has no type for it.
            column = pa.array(as_text(series), from_pandas=True)
        unit = frame.attrs["units"].get(name)
        columns.append(column)
        fields.append(pa.field(name, column.type, metadata={"unit": unit} if unit else None))
    parquet.write_table(pa.table(columns, schema=pa.schema(fields, _for_astropy(frame))), path)


def _for_astropy(frame: pd.DataFrame) -> dict[bytes, str] | None:
    """The units again, where astropy looks for them. JSON is a kind of YAML."""
    units = frame.attrs["units"]
    columns = [{"name": name} | ({"unit": units[name]} if name in units else {}) for name in frame]
    described = json.dumps({"datatype": columns}, ensure_ascii=False)
    return {_ASTROPY: described, _OURS: ""} if units else None


def _read_astropy_table(table: Any, data: bytes) -> pd.DataFrame:
    """astropy stores a mask as a column of its own, and leaves the masked values in place."""
    from astropy.table import Table, meta

    with ignoring("astropy"):
        header = meta.get_header_from_yaml(table.schema.metadata[_ASTROPY].decode().split("\n"))
        described = {column["name"]: column for column in header["datatype"]}
        if list(described) == table.column_names and not any(c.null_count for c in table.columns):
            return as_frame(Table.read(io.BytesIO(data), format="parquet"))
    # Another program has changed the columns since, and kept astropy's description of them.
    frame = from_arrow(table)
    for name in described.keys() & set(frame):
        if unit := described[name].get("unit"):
            frame.attrs["units"][name] = unit
        if f"{name}.mask" in described and f"{name}.mask" in frame:
            frame[name] = with_gaps(
                frame[name].to_numpy(), frame.pop(f"{name}.mask").to_numpy(bool)
            )
        elif f"{name}.mask" in described:
            warn(
                f"Column {name!r} had a mask, which is no longer in the file, so its masked cells "
                "look like values. Use the file that astropy wrote."
            )
    return frame
