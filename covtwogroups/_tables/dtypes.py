"""The plain equivalent of every type of column.

Plain types are NumPy's, pandas's integers and booleans with gaps, text, categories, dates and
durations. Anything else becomes a column of Python objects.
"""

import re
from typing import Any

import numpy as np
import pandas as pd

_UNWIELDY_IN_ARROW = re.compile("_view|run_end|dictionary|halffloat|interval|union|extension|^null")


def plain_column(column: pd.Series) -> pd.Series:
    """The same values, on the same index, in a plain type."""
    dtype, values = column.dtype, column.array
    if isinstance(dtype, pd.ArrowDtype):
        values = from_arrow_array(values.__arrow_array__())
    elif isinstance(dtype, pd.SparseDtype):
        values = from_numpy(np.asarray(values))
    elif isinstance(dtype, np.dtype) and _plain_dtype(dtype) != dtype:
        values = from_numpy(column.to_numpy())
    else:
        return column
    return pd.Series(values, index=column.index, name=column.name, copy=False)


def as_text(column: pd.Series) -> pd.Series:
    """Each cell spelt out, for a file that has no type for it. Missing cells stay missing."""
    cells = zip(plain_column(column).astype(object), column.isna(), strict=True)
    texts = [None if missing else cell_text(cell) for cell, missing in cells]
    return pd.Series(objects(texts), index=column.index, dtype=object)


def is_unwieldy(dtype: object) -> bool:
    """Whether pandas can hold a column of this type, but cannot select, sort or show its rows."""
    if isinstance(dtype, pd.ArrowDtype):
        return _UNWIELDY_IN_ARROW.search(str(dtype.pyarrow_dtype)) is not None
    return isinstance(dtype, np.dtype) and (not dtype.isnative or dtype.kind in "SV")


def from_arrow_array(column: Any) -> Any:
    """An Arrow array as one for pandas, whose integers stay exact beside missing values."""
    import pyarrow as pa

    kind = column.type
    if pa.types.is_dictionary(kind):
        values = kind.value_type  # For numbers, a dictionary only saves space.
        if pa.types.is_primitive(values) and not kind.ordered:
            return from_arrow_array(column.cast(values))
        return _from_dictionary(column if hasattr(column, "chunks") else pa.chunked_array([column]))
    if pa.types.is_run_end_encoded(kind):
        return from_arrow_array(pa.array(column.to_pylist(), kind.value_type))
    if pa.types.is_string_view(kind):
        return from_arrow_array(pa.array(column.to_pylist(), pa.large_string()))
    if column.null_count and (pa.types.is_integer(kind) or kind == pa.bool_()):
        values = np.asarray(column.fill_null(pa.scalar(0).cast(kind)))
        return with_gaps(values, np.asarray(column.is_null()))
    try:
        series = column.to_pandas(use_threads=False)
    except (pa.ArrowException, ValueError, OverflowError):  # pandas has no such type or date.
        try:
            return objects(column.to_pylist())
        except (ValueError, OverflowError):
            return from_arrow_array(column.cast(pa.string()))
    return from_numpy(series.to_numpy()) if isinstance(series.dtype, np.dtype) else series.array


def from_polars(column: Any) -> Any:
    """Arrow has no 128-bit integers, and would get only the addresses of Python objects."""
    kind = str(column.dtype)
    if "Int128" not in kind and "Object" not in kind:
        return from_arrow_array(column.to_arrow())
    return from_list(column.to_list())


def from_list(cells: Any) -> Any:
    """Python's values, in the narrowest type that keeps them exact."""
    values = objects([None if cell is np.ma.masked else cell for cell in cells])
    missing = pd.isna(values)
    if pd.api.types.infer_dtype(values[~missing]) == "integer" and missing.any():
        whole = pd.Series(np.where(missing, 0, values).tolist()).to_numpy()
        return with_gaps(whole, missing) if whole.dtype.kind in "iu" else values
    return pd.Series(values.tolist()).array


def from_numpy(column: Any) -> Any:
    """An array that may be masked, big-endian, bytes or a Quantity, as pandas wants it."""
    values = np.asarray(getattr(column, "unmasked", column))
    if values.dtype.names:
        return objects(values.tolist())
    if values.dtype.kind == "S":
        values = np.char.rstrip(np.char.decode(values, "utf-8", "backslashreplace"))
    values = values.astype(_plain_dtype(values.dtype), copy=False)
    missing = np.broadcast_to(getattr(column, "mask", False), values.shape)
    if values.shape[1:] == (1,):
        values, missing = values[:, 0], missing[:, 0]
    if values.ndim > 1:  # A vector in each cell, such as a spectrum.
        if missing.any() and values.dtype.kind in "iuf":
            values = np.where(missing, np.nan, values)
        return objects(values)
    return with_gaps(values, missing) if missing.any() else values


def with_gaps(values: Any, missing: Any) -> Any:
    if values.dtype.kind in "iu":
        return pd.arrays.IntegerArray(values, missing.copy())
    if values.dtype.kind == "b":
        return pd.arrays.BooleanArray(values, missing.copy())
    return pd.Series(values).mask(missing).array


def objects(cells: Any) -> Any:
    """One Python object in each cell, even if it is a sequence."""
    return np.fromiter(cells, object, len(cells))


def cell_text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode("utf-8", "backslashreplace")
    return str(cell.tolist() if isinstance(cell, np.ndarray) else cell)  # NumPy abbreviates.


def _plain_dtype(dtype: "np.dtype[Any]") -> "np.dtype[Any]":
    if dtype.kind == "f":
        return np.dtype(np.float32 if dtype.itemsize <= 4 else np.float64)
    return np.dtype(object) if dtype.kind in "SVT" else dtype.newbyteorder("=")


def _from_dictionary(column: Any) -> Any:
    """Chunks may differ in their dictionaries, which may hold repeats and nulls."""
    levels, codes, seen = [], [np.empty(0, np.int64)], 0
    for chunk in column.chunks:
        places = np.asarray(chunk.indices.cast("int64").fill_null(-1))
        codes.append(np.where(places < 0, -1, places + seen))
        levels.append(pd.Series(from_arrow_array(chunk.dictionary)))
        seen += len(chunk.dictionary)
    try:
        merged, categories = pd.factorize(pd.concat(levels) if levels else pd.Series([]))
    except TypeError:  # Lists cannot be categories.
        return objects(column.to_pylist())
    rows = np.append(merged, -1)[np.concatenate(codes)]
    return pd.Categorical.from_codes(rows, categories, ordered=column.type.ordered)
