"""Turn the tables of other libraries into DataFrames.

Narwhals would not shorten this: it has no astropy tables, refuses repeated column names, and turns
integers beside missing values into floats, which spoils long identifiers.
"""

import sys
from collections.abc import Hashable, Mapping, Sequence
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, counted, warn


def as_frame(data: object) -> pd.DataFrame:
    """`data` as a DataFrame, with its units in ``attrs["units"]``. `data` is never changed."""
    if isinstance(data, pd.DataFrame):
        frame = data.copy(deep=False)
        given = frame.attrs.get("units")
        units = given.items() if isinstance(given, Mapping) else ()
        frame.attrs = {
            **frame.attrs,
            "units": {name: str(unit) for name, unit in units if unit is not None},
        }
        return _in_native_byte_order(frame)
    if _is_a(data, "astropy.table", "Table"):
        return _from_astropy(data)
    if _is_a(data, "polars", "DataFrame"):
        return from_arrow(data.to_arrow())  # type: ignore[attr-defined]
    if isinstance(data, Mapping):
        return _from_columns(data)
    if is_dask(data):
        raise InputError(
            "This needs a table in memory, not a Dask DataFrame. Pass table.compute(), or a "
            "sample such as table.sample(frac=0.01).compute()."
        )
    hint = " To use a file, pass ctg.read_table(path)." if isinstance(data, str | PathLike) else ""
    raise InputError(
        "The data must be a pandas or polars DataFrame, an astropy Table or a dict of columns, "
        f"not {type(data).__name__}.{hint}"
    )


def snapshot(data: object) -> pd.DataFrame:
    """A table that the user's later edits cannot reach. Pandas 3 copies a frame only if need be."""
    lazily = isinstance(data, pd.DataFrame) and int(pd.__version__.split(".")[0]) >= 3
    return as_frame(data).copy(deep=not lazily)


def with_results(frame: pd.DataFrame, results: Mapping[str, Any]) -> pd.DataFrame:
    """The user's columns and then ours. One of theirs with a name of ours is renamed, not lost."""
    renamed = {}
    for name in [name for name in results if name in frame.columns]:
        renamed[name] = f"{name}_input"
        while renamed[name] in frame.columns:
            renamed[name] += "_"
        warn(f"The table already has a column {name!r}. It is kept as {renamed[name]!r}.")
    joined = frame.rename(columns=renamed).assign(**results)
    if units := frame.attrs.get("units"):
        joined.attrs["units"] = {renamed.get(name, name): unit for name, unit in units.items()}
    return joined


def is_dask(data: object) -> bool:
    return _is_a(data, "dask.dataframe", "DataFrame")


def from_arrow(table: Any) -> pd.DataFrame:
    """An Arrow table as a DataFrame whose integers stay exact beside missing values."""
    import pyarrow as pa

    for position, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type):  # polars has unsigned codes; older Arrow balks.
            signed = pa.dictionary(pa.int32(), field.type.value_type, field.type.ordered)
            table = table.set_column(position, field.name, table.column(position).cast(signed))
    frame: pd.DataFrame = table.to_pandas(ignore_metadata=True, use_threads=False)
    for position, column in enumerate(table.columns):
        if column.null_count and (pa.types.is_integer(column.type) or column.type == pa.bool_()):
            values = column.fill_null(pa.scalar(0).cast(column.type)).to_numpy()
            frame.isetitem(position, _with_gaps(values, column.is_null().to_numpy()))
    frame.attrs = {"units": {}}
    return frame


def name_unnamed(names: Sequence[str]) -> list[str]:
    """Fill in empty names with ones that a formula can use: 'row' for row names, or 'column3'."""
    taken, filled = set(names), []
    for number, name in enumerate(names, 1):
        if not name:
            name = "row" if number == 1 and any(names) else f"column{number}"
            while name in taken:
                name += "_"
        filled.append(name)
    return filled


def _is_a(data: object, module: str, name: str) -> bool:
    """isinstance, without importing a library that the user has not."""
    return module in sys.modules and isinstance(data, getattr(sys.modules[module], name))


def _in_native_byte_order(frame: pd.DataFrame) -> pd.DataFrame:
    """A frame built straight from FITS arrays is big-endian, which pandas cannot index."""
    for position, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, np.dtype) and not dtype.isnative:
            frame.isetitem(position, _plain(frame.iloc[:, position].to_numpy()))
    return frame


def _from_astropy(table: Any) -> pd.DataFrame:
    columns = {}
    for name, column in table.columns.items():
        if _is_a(column, "astropy.coordinates", "SkyCoord"):
            for part in column.representation_component_names:
                if getattr(column, part).unit != "":
                    columns[f"{name}.{part}"] = getattr(column, part)
        else:
            columns[name] = column
    return _from_columns(columns)


def _from_columns(columns: Mapping[Any, Any]) -> pd.DataFrame:
    plain = {name: _column(name, values) for name, values in columns.items()}
    first = next(iter(plain), None)
    for name, values in plain.items():
        if len(values) != len(plain[first]):
            raise InputError(
                f"Column {name!r} has {counted(len(values), 'value')} but column {first!r} has "
                f"{len(plain[first]):,}. Every column needs one value for each row."
            )
    indexes = [values.index for values in plain.values() if isinstance(values, pd.Series)]
    if not all(index.equals(indexes[0]) for index in indexes):
        raise InputError(
            "The Series in the data have different indexes, so their rows cannot be paired. "
            "Join them into one DataFrame first, or pass arrays."
        )
    frame = pd.DataFrame(plain, copy=False)
    arrays = {name: values for name, values in columns.items() if isinstance(values, np.ndarray)}
    units = {name: str(getattr(values, "unit", None) or "") for name, values in arrays.items()}
    frame.attrs = {"units": {name: unit for name, unit in units.items() if unit}}
    return frame


def _column(name: Hashable, values: Any) -> Any:
    if _is_a(values, "astropy.time", "Time"):
        values = values.datetime64
    elif _is_a(values, "polars", "Series"):
        return from_arrow(values.to_frame().to_arrow()).iloc[:, 0].array
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        return values
    if hasattr(values, "__array__") and np.ndim(values):
        return _plain(values if isinstance(values, np.ndarray) else np.asarray(values))
    if isinstance(values, list | tuple | range):
        exact = pd.api.types.infer_dtype(values) == "integer" and pd.isna(list(values)).any()
        return pd.array(list(values)) if exact else pd.Series(values).array
    raise InputError(
        f"Column {name!r} must be a list or an array with one value for each row, "
        f"not {type(values).__name__}."
    )


def _plain(column: Any) -> Any:
    """An array that may be masked, big-endian, bytes or a Quantity, as pandas wants it."""
    values = np.asarray(getattr(column, "unmasked", column))
    values = values.astype(values.dtype.newbyteorder("="), copy=False)
    if values.dtype.kind == "S":
        values = np.char.rstrip(np.char.decode(values, "utf-8", "backslashreplace"))
    if values.dtype.names:
        return pd.Series(values.tolist(), dtype=object).to_numpy()
    missing = np.broadcast_to(getattr(column, "mask", False), values.shape)
    if values.ndim > 1:  # A vector in each cell, such as a spectrum.
        if missing.any() and values.dtype.kind in "iuf":
            values = np.where(missing, np.nan, values)
        return np.fromiter(values, object, len(values))
    return _with_gaps(values, missing) if missing.any() else values


def _with_gaps(values: Any, missing: Any) -> Any:
    if values.dtype.kind in "iu":
        return pd.arrays.IntegerArray(values, missing.copy())
    if values.dtype.kind == "b":
        return pd.arrays.BooleanArray(values, missing.copy())
    return pd.Series(values).mask(missing).array
