"""Keep a DataFrame whole, as Parquet bytes, with no pickle.

Parquet alone loses labels that are not text, unused or numeric categories, and columns of mixed
type. So the index levels and the columns are stored by position, and a JSON note in the file's
metadata says how to rebuild each. Labels and categories are small frames nested in that note.
"""

import base64
import datetime
import json
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, warn
from covtwogroups._tables.dtypes import as_text, plain_column

Note: TypeAlias = dict[str, Any]

_KEY = b"covtwogroups"
_GAPS = {"NA": pd.NA, "NaT": pd.NaT}
_FROM_TEXT: dict[type, Callable[[str], object]] = {
    Decimal: Decimal,
    pd.Timestamp: pd.Timestamp,
    pd.Timedelta: pd.Timedelta,
    datetime.datetime: datetime.datetime.fromisoformat,
    datetime.date: datetime.date.fromisoformat,
    datetime.time: datetime.time.fromisoformat,
}


def frame_to_bytes(frame: pd.DataFrame) -> bytes:
    """The frame's values, dtypes, labels, index and units. Other attrs are left out."""
    import pyarrow as pa
    from pyarrow import parquet

    index = frame.index
    note: Note = {"names": _to_json(tuple(index.names)), "multi": isinstance(index, pd.MultiIndex)}
    parts = [(f"Column {label!r}", column) for label, column in frame.items()]
    if isinstance(index, pd.RangeIndex):
        note["range"] = [index.start, index.stop, index.step]
    else:
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        parts += [("The index", pd.Series(level, dtype=level.dtype)) for level in levels]
    encoded = [_encode_somehow(subject, values) for subject, values in parts]
    note["parts"] = [about for _, about in encoded]
    note["labels"] = _nest(frame.columns) if frame.shape[1] else None
    note["units"] = _to_json(list(frame.attrs.get("units", {}).items()))
    columns = {str(position): array for position, (array, _) in enumerate(encoded)}
    sink = pa.BufferOutputStream()
    table = pa.table(columns, metadata={_KEY: json.dumps(note)})
    parquet.write_table(table, sink, compression="zstd", write_page_checksum=True)
    return bytes(sink.getvalue())


def frame_from_bytes(data: bytes) -> pd.DataFrame:
    """The frame that `frame_to_bytes` was given."""
    from covtwogroups._tables.parquet import read_within_limits

    try:
        return _rebuild(read_within_limits(data))
    except InputError:
        raise
    except Exception as error:  # Damage can surface as any exception.
        raise InputError("The saved table is damaged. Use another copy of the file.") from error


def _rebuild(table: Any) -> pd.DataFrame:
    note = json.loads(table.schema.metadata[_KEY])
    parts = [_decode(*pair) for pair in zip(table.columns, note["parts"], strict=True)]
    labels = _unnest(note["labels"]) if note["labels"] else pd.Index([])
    names = _from_json(note["names"])
    levels = [
        pd.Index(part, dtype=part.dtype, tupleize_cols=False) for part in parts[len(labels) :]
    ]
    index: pd.Index
    if "range" in note:
        index = pd.RangeIndex(*note["range"]).rename(names[0])
    elif note["multi"]:
        index = pd.MultiIndex.from_arrays(levels, names=names)
    else:
        index = levels[0].rename(names[0])
    frame = pd.DataFrame(dict(enumerate(parts[: len(labels)])), index=pd.RangeIndex(len(index)))
    frame.index, frame.columns = index, labels
    frame.attrs = {"units": dict(_from_json(note["units"]))}
    return frame


def _encode_somehow(subject: str, values: pd.Series) -> tuple[Any, Note]:
    """As it is if possible, else as its plain equivalent, else as text: no column stops a save."""
    import pyarrow as pa
    from pyarrow import parquet

    for column in (values, plain_column(values)):
        with suppress(pa.ArrowException, NotImplementedError, TypeError, ValueError):
            array, note = _encode(column)
            trial = pa.BufferOutputStream()
            parquet.write_table(pa.table([array[:1]], ["trial"]), trial)
            back = parquet.ParquetFile(pa.BufferReader(trial.getvalue())).read(use_threads=False)
            if _decode(back.column(0), note).dtype == column.dtype:
                return array, note
    kind = type(values.dropna().iloc[0]).__name__ if values.dtype == object else values.dtype
    warn(f"{subject} is saved as text, since a file cannot hold its type, {kind}.")
    return _encode(as_text(values))


def _encode(values: pd.Series) -> tuple[Any, Note]:
    import pyarrow as pa

    dtype = values.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        note = {"categories": _nest(dtype.categories), "ordered": bool(dtype.ordered)}
        return pa.array(values.cat.codes), {"dtype": "category", **note}
    if pd.api.types.is_object_dtype(dtype):
        cells = [json.dumps(_to_json(cell)) for cell in values]
        return pa.array(cells, pa.large_string()), {"dtype": "object"}
    name = "arrow" if isinstance(dtype, pd.ArrowDtype) else str(dtype)
    if isinstance(dtype, pd.StringDtype) and name == "string":
        name = f"string[{dtype.storage}]"
    array = pa.array(values)
    return (array.combine_chunks() if hasattr(array, "chunks") else array), {"dtype": name}


def _decode(column: Any, note: Note) -> pd.Series:
    name = note["dtype"]
    if name == "category":
        kind = pd.CategoricalDtype(_unnest(note["categories"]), note["ordered"])
        return pd.Series(pd.Categorical.from_codes(column.to_numpy(), dtype=kind))
    if name == "object":
        cells = (_from_json(json.loads(cell)) for cell in column.to_pylist())
        return pd.Series(np.fromiter(cells, object, len(column)), dtype=object)
    if name == "str":  # The text type of pandas 3, which pandas 2 reads as objects.
        return pd.Series(column.to_pandas())
    dtype: Any = pd.ArrowDtype(column.type) if name == "arrow" else pd.api.types.pandas_dtype(name)
    if hasattr(dtype, "__from_arrow__"):
        return pd.Series(dtype.__from_arrow__(column))
    return pd.Series(column.to_pandas().astype(dtype))


def _nest(labels: pd.Index) -> str:
    return base64.b64encode(frame_to_bytes(pd.DataFrame(index=labels))).decode()


def _unnest(text: str) -> pd.Index:
    return frame_from_bytes(base64.b64decode(text)).index


def _to_json(cell: Any) -> Any:
    """Plain values as they are, and others as {type: content}."""
    if isinstance(cell, np.number | np.bool_) and not isinstance(cell, np.timedelta64):
        cell = cell.item()
    if cell is None or isinstance(cell, str | int | float):
        return cell
    if isinstance(cell, list | tuple):
        return {"list" if isinstance(cell, list) else "tuple": [_to_json(item) for item in cell]}
    if isinstance(cell, bytes):
        return {"bytes": cell.hex()}
    if isinstance(cell, np.ndarray) and cell.dtype.kind in "biufUO":
        return {"array": [cell.dtype.str, cell.shape, _to_json(cell.ravel().tolist())]}
    if isinstance(cell, dict):
        return {"dict": _to_json(list(cell.items()))}
    if type(cell) in _FROM_TEXT:
        return {type(cell).__name__: str(cell)}
    for name, gap in _GAPS.items():
        if cell is gap:
            return {"gap": name}
    raise TypeError(f"it holds a {type(cell).__name__}")


def _from_json(cell: Any) -> Any:
    if not isinstance(cell, dict):
        return cell
    match next(iter(cell.items())):
        case "list", items:
            return [_from_json(item) for item in items]
        case "tuple", items:
            return tuple(_from_json(item) for item in items)
        case "dict", items:
            return dict(_from_json(items))
        case "bytes", digits:
            return bytes.fromhex(digits)
        case "array", [dtype, shape, items]:
            return np.array(_from_json(items), dtype).reshape(shape)
        case "gap", name:
            return _GAPS[name]
        case name, text:
            return {kind.__name__: parse for kind, parse in _FROM_TEXT.items()}[name](text)
