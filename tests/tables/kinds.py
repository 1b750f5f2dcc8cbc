"""One column of plain values in every type that pandas, Arrow, polars and astropy have for it."""

import datetime
from decimal import Decimal

import astropy.units as u
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.compute as pc
from astropy.coordinates import AltAz, CartesianRepresentation, EarthLocation, SkyCoord
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time, TimeDelta
from astropy.utils.masked import Masked


def _masked(cells, dtype, kind=MaskedColumn):
    """Under each mask lies a value that would be taken for data."""
    filler = next(cell for cell in cells if cell is not None)
    values = np.array([filler if cell is None else cell for cell in cells]).astype(dtype)
    return kind(values, mask=[cell is None for cell in cells])


def _decimals(cells):
    return [None if cell is None else Decimal(cell) for cell in cells]


def _each(make, kinds):
    return {str(kind): lambda cells, kind=kind: make(cells, kind) for kind in kinds}


def _arrow(kinds):
    return _each(pa.array, kinds) | {
        "dictionary": lambda cells: pa.array(cells).dictionary_encode(),
        "two dictionaries": lambda cells: pa.chunked_array(
            [pa.array(part, kinds[0]).dictionary_encode() for part in (cells[:9], cells[9:])]
        ),
        "run ends": lambda cells: pc.run_end_encode(pa.array(cells)),
    }


def _pandas(kinds):
    return _each(lambda cells, kind: pd.Series(cells, dtype=kind), [*kinds, object, "category"])


def _polars(kinds):
    return _each(lambda cells, kind: pl.Series(cells, dtype=kind), [*kinds, pl.Object])


#: By library, then by what the cells mean, then by the type's name: a function of a list of cells.
TYPES = {
    "pandas": {
        "real": _pandas(["float64", "float32", "float16", "Float32", "Float64", "Sparse[float]"])
        | {"decimal": lambda cells: pd.Series(_decimals(cells))},
        "whole": _pandas(["Int8", "Int64", "UInt16", "UInt64", np.longdouble]),
        "flag": _pandas(["boolean"]),
        "text": _pandas(["string[python]", "string[pyarrow]", None, pd.SparseDtype(object)]),
    },
    "arrow": {
        "real": _arrow([pa.float64(), pa.float32()])
        | {"decimal": lambda cells: pa.array(_decimals(cells), pa.decimal128(12, 6))},
        "whole": _arrow([pa.int64(), pa.int8(), pa.uint8(), pa.uint64()]),
        "flag": _arrow([pa.bool_()]),
        "text": _arrow([pa.string(), pa.large_string(), pa.string_view()]),
    },
    "polars": {
        "real": _polars([pl.Float64, pl.Float32])
        | {"decimal": lambda cells: pl.Series(_decimals(cells), dtype=pl.Decimal(12, 6))},
        "whole": _polars([pl.Int8, pl.Int64, pl.UInt32, pl.UInt64, pl.Int128]),
        "flag": _polars([pl.Boolean]),
        "text": _polars([pl.String, pl.Categorical, pl.Enum(["ant", "bee", "cat"])]),
    },
    "astropy": {
        "real": _each(_masked, ["f8", ">f8", ">f4"])
        | {
            "quantity": lambda cells: _masked(cells, "f8", Masked) * u.km,
            "duration": lambda cells: TimeDelta(_masked(cells, "f8", Masked), format="jd"),
            "one wide": lambda cells: _masked(cells, "f8").reshape(-1, 1),
        },
        "whole": _each(_masked, ["i1", ">i2", "u4", ">u8"]),
        "flag": _each(_masked, [bool]) | {"numpy": lambda c: _masked(c, bool, np.ma.array)},
        "text": _each(_masked, ["U3", "S3", object]),
    },
}


def _days(n):
    return [datetime.datetime(2020, 1, 1) + datetime.timedelta(days) for days in range(n)]


def _spans(n):
    return [datetime.timedelta(days) for days in range(n)]


#: Columns that are no covariates, as functions of the number of rows.
BYSTANDERS = {
    "pandas": {
        "cut": lambda n: pd.Series(pd.cut(np.arange(n), 3)),
        "interval": lambda n: pd.Series(pd.interval_range(0, n)),
        "period": lambda n: pd.Series(pd.period_range("2020", periods=n, freq="M")),
        "zoned": lambda n: pd.Series(_days(n)).dt.tz_localize("UTC"),
        "dated categories": lambda n: pd.Series(_days(n)).astype("category"),
        "mixed categories": lambda n: pd.Series([1, "a"] * (n // 2), dtype="category"),
        "duration": lambda n: pd.Series(_spans(n)),
        "complex": lambda n: pd.Series(np.full(n, 1j)),
        "sparse flags": lambda n: pd.Series(np.arange(n) > 3, dtype="Sparse[bool]"),
        "bytes": lambda n: pd.Series([b"\xff\x01"] * n),
        "huge": lambda n: pd.Series([2**100] * n),
        "sets": lambda n: pd.Series([{1}, {"a"}] * (n // 2)),
        "empty dicts": lambda n: pd.Series([{}] * n),
        "things": lambda n: pd.Series([range(2)] * n),
        "nothing": lambda n: pd.Series([None] * n),
    },
    "arrow": {
        "null": pa.nulls,
        "date": lambda n: pa.array([day.date() for day in _days(n)]),
        "time": lambda n: pa.array([datetime.time(1)] * n),
        "duration": lambda n: pa.array(_spans(n)),
        "interval": lambda n: pa.array([(1, 2, 3)] * n, pa.month_day_nano_interval()),
        "half": lambda n: pa.array(np.ones(n, np.float16)),
        "binary view": lambda n: pa.array([b"a"] * n, pa.binary_view()),
        "list": lambda n: pa.array([[1], None] * (n // 2)),
        "list view": lambda n: pa.array([[1, 2]] * n, pa.list_view(pa.int8())),
        "struct": lambda n: pa.array([{"a": 1}] * n),
        "map": lambda n: pa.array([[("a", 1)]] * n, pa.map_(pa.string(), pa.int8())),
        "union": lambda n: pa.UnionArray.from_sparse(
            pa.array([0, 1] * (n // 2), pa.int8()), [pa.array([1] * n), pa.array(["a"] * n)]
        ),
    },
    "polars": {
        "huge": lambda n: pl.Series([2**100, None] * (n // 2), dtype=pl.Int128),
        "list": lambda n: pl.Series([["a"], []] * (n // 2)),
        "array": lambda n: pl.Series(np.ones((n, 2))),
        "struct": lambda n: pl.Series([{"a": 1, "b": "c"}] * n),
        "duration": lambda n: pl.Series(_spans(n)),
        "datetime": lambda n: pl.Series(_days(n)),
        "binary": lambda n: pl.Series([b"a"] * n),
        "things": lambda n: pl.Series([range(2)] * n, dtype=pl.Object),
        "null": lambda n: pl.Series([None] * n),
    },
    "astropy": {
        "time": lambda n: Time(59_000.0 + np.arange(n), format="mjd"),
        "leap second": lambda n: Time(["2016-12-31T23:59:60"] * n),
        "spectrum": lambda n: np.ones((n, 3)) * u.Jy,
        "records": lambda n: np.zeros(n, [("a", "i4"), ("b", "f8")]),
        "place": lambda n: EarthLocation.from_geodetic(np.ones(n), np.ones(n)),
        "vector": lambda n: CartesianRepresentation(np.ones((3, n))),
        "galactic": lambda n: SkyCoord(np.ones(n), np.ones(n), unit="deg", frame="galactic"),
        "horizon": lambda n: SkyCoord(np.ones(n), np.ones(n), unit="deg", frame=AltAz()),
    },
}


def _backed_by_arrow(columns):
    return pd.DataFrame({name: pd.arrays.ArrowExtensionArray(c) for name, c in columns.items()})


CONTAINERS = {
    "pandas": [pd.DataFrame, dict],
    "arrow": [pa.table, _backed_by_arrow, dict],
    "polars": [pl.DataFrame, dict],
    "astropy": [Table, QTable, dict],
}
