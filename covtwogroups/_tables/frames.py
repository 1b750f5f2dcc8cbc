"""Turn the tables of other libraries into DataFrames.

Narwhals would not shorten this: it has no astropy tables, refuses repeated column names, and turns
integers beside missing values into floats, which spoils long identifiers.
"""

import sys
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, counted, warn
from covtwogroups._tables import dtypes
from covtwogroups._tables.arrow import as_astropy, from_arrow
from covtwogroups._tables.quiet import ignoring
from covtwogroups._tables.sky import sky_components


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
        for position, dtype in enumerate(frame.dtypes):
            if dtypes.is_unwieldy(dtype):
                frame.isetitem(position, dtypes.plain_column(frame.iloc[:, position]).array)
        return frame
    if _is_a(data, "astropy.table", "Table"):
        return _from_columns(data.columns)  # type: ignore[attr-defined]
    if _is_a(data, "polars", "DataFrame"):
        return _from_columns(data.to_dict())  # type: ignore[attr-defined]
    if _is_a(data, "pyarrow", "Table") or _is_a(data, "pyarrow", "RecordBatch"):
        stored = as_astropy(data)
        return from_arrow(data) if stored is None else as_frame(stored)
    if isinstance(data, Mapping):
        return _from_columns(data)
    if is_dask(data):
        raise InputError(
            "This needs a table in memory, not a Dask DataFrame. Pass table.compute(), or a "
            "sample such as table.sample(frac=0.01).compute()."
        )
    hint = " To use a file, pass ctg.read_table(path)." if isinstance(data, str | PathLike) else ""
    if _is_a(data, "polars", "LazyFrame"):
        hint = " Pass table.collect()."
    raise InputError(
        "The data must be a pandas or polars DataFrame, an astropy or Arrow Table, or a dict of "
        f"columns, not {type(data).__name__}.{hint}"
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


def _from_columns(given: Mapping[Any, Any]) -> pd.DataFrame:
    columns, frames = dict[Hashable, Any](), dict[str, str]()
    for name, values in given.items():
        if hasattr(values, "representation_component_names") and values.shape:
            parts, others = sky_components(values)
            free = {part: f"{name}.{part}" for part in parts if f"{name}.{part}" not in given}
            columns |= {label: parts[part] for part, label in free.items()}
            frames |= {label: others[part] for part, label in free.items() if part in others}
        else:
            columns[name] = _as_quantity(values)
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
    frame.attrs = {"units": {name: unit for name in columns if (unit := _unit(columns[name]))}}
    if frames:
        frame.attrs["frames"] = frames
    return frame


def _as_quantity(values: Any) -> Any:
    """astropy's durations, and lists of single quantities, as one array with a unit."""
    if _is_a(values, "astropy.time", "TimeDelta"):
        return values.to("s" if values.format == "sec" else "d")
    if (
        isinstance(values, list | tuple)
        and values
        and _is_a(values[0], "astropy.units", "Quantity")
    ):
        with suppress(TypeError, ValueError):
            return sys.modules["astropy.units"].Quantity(values)
    return values


def _unit(values: Any) -> str:
    if isinstance(values, pd.Series):  # A column of a table keeps the whole table's units.
        units = values.attrs.get("units")
        return str(units.get(values.name) or "") if isinstance(units, Mapping) else ""
    unit = getattr(values, "unit", None) if isinstance(values, np.ndarray) else None
    return "" if unit is None else str(unit)


def _column(name: Hashable, values: Any) -> Any:
    if _is_a(values, "astropy.time", "Time") and values.shape:
        with ignoring("erfa"):
            try:
                values = values.datetime64
            except ValueError:  # NumPy has no leap seconds.
                values = values.isot
    if _is_a(values, "polars", "Series"):
        return dtypes.from_polars(values)
    if _is_a(values, "pyarrow", "Array") or _is_a(values, "pyarrow", "ChunkedArray"):
        return dtypes.from_arrow_array(values)
    if isinstance(values, pd.Series | pd.Index | pd.api.extensions.ExtensionArray):
        if not dtypes.is_unwieldy(values.dtype):
            return values
        column = dtypes.plain_column(pd.Series(values))
        return column if isinstance(values, pd.Series) else column.array
    if isinstance(values, list | tuple | range):
        return dtypes.from_list(values)
    if hasattr(values, "__array__") and np.ndim(values):
        return dtypes.from_numpy(values if isinstance(values, np.ndarray) else np.asarray(values))
    if getattr(values, "shape", ()):  # Any other kind of column that an astropy Table holds.
        return dtypes.objects(values)
    raise InputError(
        f"Column {name!r} must be a list or an array with one value for each row, "
        f"not {type(values).__name__}."
    )
