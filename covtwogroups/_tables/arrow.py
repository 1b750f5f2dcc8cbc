"""The units and masks that pandas, astropy and this library keep in an Arrow table's metadata."""

import io
import json
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from covtwogroups._errors import warn
from covtwogroups._tables.dtypes import from_arrow_array, with_gaps
from covtwogroups._tables.quiet import ignoring

_ASTROPY = b"table_meta_yaml"  # Where astropy describes units, masks and compound columns.
_OURS = b"covtwogroups_table"


def from_arrow(table: Any) -> pd.DataFrame:
    """astropy stores a mask as a column of its own, and leaves the masked values in place."""
    columns = {place: from_arrow_array(column) for place, column in enumerate(table.columns)}
    frame = pd.DataFrame(columns, copy=False)
    frame.columns = pd.Index(table.schema.names)
    described = _described_by_astropy(table)
    for name in described.keys() & set(frame):
        if (mask := f"{name}.mask") in described and mask in frame:
            frame[name] = with_gaps(frame[name].to_numpy(), frame.pop(mask).to_numpy(bool))
        elif mask in described:
            warn(
                f"Column {name!r} had a mask, which is no longer in the file, so its masked cells "
                "look like values. Use the file that astropy wrote."
            )
    units = _units_of_pandas(table) | {name: unit for name, unit in described.items() if unit}
    for field in table.schema:
        if unit := (field.metadata or {}).get(b"unit"):
            units[field.name] = unit.decode()
    frame.attrs = {"units": {name: str(units[name]) for name in frame.columns if units.get(name)}}
    return frame


def as_astropy(table: Any) -> Any:
    """The Table that astropy stored, or None if it did not or the columns have changed since."""
    described = list(_described_by_astropy(table))
    if not described or described != table.schema.names or any(c.null_count for c in table.columns):
        return None
    import pyarrow as pa
    from astropy.table import Table
    from pyarrow import parquet

    parquet.write_table(pa.table(table), file := io.BytesIO(), compression="none")
    with ignoring("astropy"):
        return Table.read(io.BytesIO(file.getvalue()), format="parquet")


def unit_metadata(names: Sequence[str], units: Mapping[str, str]) -> dict[bytes, str]:
    """The units, in each place where astropy, pandas or Dask looks. JSON is a kind of YAML."""
    columns = [{"name": name} | ({"unit": units[name]} if name in units else {}) for name in names]
    attrs = {"units": units}
    return {
        _ASTROPY: json.dumps({"datatype": columns}, ensure_ascii=False),
        b"PANDAS_ATTRS": json.dumps(attrs),
        b"pandas": json.dumps({"index_columns": [], "columns": [], "attributes": attrs}),
        _OURS: "",
    }


def _described_by_astropy(table: Any) -> dict[str, str]:
    """Each column that astropy wrote, with its unit."""
    metadata = table.schema.metadata or {}
    if _ASTROPY not in metadata or _OURS in metadata:
        return {}
    from astropy.table import meta

    with ignoring("astropy"):
        header = meta.get_header_from_yaml(metadata[_ASTROPY].decode().split("\n"))
    return {column["name"]: column.get("unit", "") for column in header["datatype"]}


def _units_of_pandas(table: Any) -> dict[str, Any]:
    stored = (table.schema.metadata or {}).get(b"PANDAS_ATTRS")
    attrs = json.loads(stored) if stored else (table.schema.pandas_metadata or {}).get("attributes")
    units = (attrs or {}).get("units")
    return units if isinstance(units, dict) else {}
