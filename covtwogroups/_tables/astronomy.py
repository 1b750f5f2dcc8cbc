"""Read VOTable, ECSV, IPAC and CDS tables, and write FITS and ECSV, through astropy."""

import io
import math
import re
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.parsers import expat

import numpy as np
import pandas as pd
from astropy import units
from astropy.io import ascii, fits, votable
from astropy.table import Column, MaskedColumn, Table

from covtwogroups._errors import InputError, counted
from covtwogroups._tables import limits
from covtwogroups._tables.choice import choose_table
from covtwogroups._tables.dtypes import as_text, from_list
from covtwogroups._tables.frames import as_frame
from covtwogroups._tables.quiet import ignoring, overhearing
from covtwogroups._tables.units import parse_unit

_FITS_COLUMNS, _FITS_NAME_LENGTH = 999, 68
# A VOTable's names for frames. Its FK5 at J2000 is ICRS to within 0.03 arcseconds.
_FRAMES = {"eq_fk4": "fk4", "fk4": "fk4", "eq_fk5": "fk5", "fk5": "fk5"}


def read_votable(data: bytes, sheet: str | int | None) -> pd.DataFrame:
    _inspect_votable(data)
    with overhearing() as complaints:
        document = votable.parse(io.BytesIO(data), verify="warn", chunk_size=256)
    # astropy masks or clips a cell that it cannot read, and only warns.
    for complaint in complaints:
        if complaint.category.__name__ in {"W30", "W51"}:
            raise InputError(f"A cell does not fit its column's type: {complaint.message}.")
    tables = list(document.iter_tables())
    names = [table.name or f"table {position}" for position, table in enumerate(tables)]
    chosen = tables[choose_table(names, sheet)]
    with ignoring("astropy"):
        frame = blanks_as_missing(table := chosen.to_table(use_names_over_ids=True))
    systems = {system.ID: _frame_name(system) for system in document.iter_coosys()}
    named = zip(table.colnames, chosen.fields, strict=True)
    if frames := {name: systems[field.ref] for name, field in named if systems.get(field.ref)}:
        frame.attrs["frames"] = frames
    return frame


def read_described_text(text: bytes, style: str) -> pd.DataFrame:
    """A text table whose header gives the types: `style` is astropy's name for the format."""
    limits.check_shape(text.count(b"\n"), 1)
    lines = text.decode().split("\n")  # Given a string, astropy might take it for an address.
    if style != "ecsv":
        lines = [line for line in lines if line.strip()]  # It would make a row of a blank line.
    with ignoring("astropy"):
        try:
            table = ascii.read(lines, format=style, guess=False)
        except ascii.InconsistentTableError as error:
            raise InputError(_ragged_ecsv(lines, error) or str(error).splitlines()[0]) from error
    limits.check_shape(len(table), len(table.columns))
    return as_frame(table)


def write_fits(frame: pd.DataFrame, path: Path) -> None:
    if frame.shape[1] > _FITS_COLUMNS:
        raise InputError(f"FITS holds at most {_FITS_COLUMNS} columns. Write .parquet instead.")
    table = _to_astropy(frame)
    for name, column in list(table.columns.items()):
        texts = [name, *column.tolist()] if column.dtype.kind == "U" else [name]
        odd = next((text for text in texts if text and not text.isascii()), None)
        if odd or len(name) > _FITS_NAME_LENGTH or not name.isprintable():
            raise InputError(
                f"FITS cannot hold {odd or name!r}, in column {name!r}: it takes only ASCII text "
                f"and names of up to {_FITS_NAME_LENGTH} characters. Write .ecsv or .parquet."
            )
        if isinstance(column, MaskedColumn) or column.dtype == np.int8:
            table[name] = _with_fits_null(column)
    with ignoring("astropy"):
        part = fits.table_to_hdu(table)
        for name, unit in frame.attrs["units"].items():
            if not part.columns[name].unit and unit.isascii():  # Outside the standard, but kept.
                part.columns[name].unit = unit
        part.writeto(path, overwrite=True)


def write_ecsv(frame: pd.DataFrame, path: Path) -> None:
    table = _to_astropy(frame)
    text = io.StringIO()
    with ignoring("astropy"):
        table.write(text, format="ascii.ecsv")
    if sum(not line.startswith("#") for line in text.getvalue().splitlines()) <= len(frame):
        raise InputError(
            f"ECSV would take a '#' at the start of column {frame.columns[0]!r} for a comment. "
            "Write .csv or .parquet instead."
        )
    path.write_bytes(text.getvalue().encode())


def blanks_as_missing(table: Any) -> pd.DataFrame:
    """FITS and VOTable have no other way to mark missing text."""
    frame = as_frame(table)
    for name, column in frame.items():
        if pd.api.types.infer_dtype(column) == "string":
            frame[name] = column.mask(column == "")
    return frame


def _frame_name(system: Any) -> str:
    """The frame of a COOSYS element, as `icrs_positions` takes it, or "" for ICRS."""
    name = (system.system or "icrs").lower()
    if name not in _FRAMES:
        return "" if name == "icrs" else name
    equinox = str(system.equinox or "").lstrip("BJ")
    if _FRAMES[name] == "fk4":
        return f"fk4 B{equinox or 1950}"
    return "" if float(equinox or 2000) == 2000 else f"fk5 J{equinox}"


def _inspect_votable(data: bytes) -> None:
    """Refuse what would have astropy fetch an address, allocate on trust or pad a short row."""
    parser = expat.ParserCreate()
    counts = {"FIELD": 0, "TR": 0, "TD": 0, "declared": 0, "row_bytes": 0}

    def start(tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag in counts:
            counts[tag] += 1
        if tag == "TR":
            counts["TD"] = 0
        elif tag == "TABLE":
            counts.update(FIELD=0, TR=0, row_bytes=0, declared=int(attributes.get("nrows", 0)))
        elif tag in {"FIELD", "PARAM"}:
            shape = re.findall(r"\d+", attributes.get("arraysize", ""))
            counts["row_bytes"] += 8 * math.prod(map(int, shape))
        elif tag == "STREAM" and any(name.endswith("href") for name in attributes):
            raise InputError(
                "Its rows are kept at another address, which is never fetched. "
                "Download the table with its data included."
            )
        if tag != "TD":
            rows = max(counts["declared"], counts["TR"])
            limits.check_shape(rows, counts["FIELD"])
            limits.check_bytes(max(rows, 256) * counts["row_bytes"])

    def end(tag: str) -> None:
        if tag.rpartition(":")[2] == "TR" and counts["FIELD"] not in (0, counts["TD"]):
            raise InputError(
                f"The row that ends in line {parser.CurrentLineNumber} has "
                f"{counted(counts['TD'], 'cell')} but the table has {counts['FIELD']} columns."
            )

    def entity(*_: object) -> None:
        raise InputError("It defines XML entities, which a VOTable has no use for. Remove them.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.EntityDeclHandler = entity
    parser.Parse(data, True)


def _ragged_ecsv(lines: list[str], error: Exception) -> str | None:
    """astropy counts rows of data from 0; people count lines of the file from 1."""
    found = re.search(r"columns \((\d+)\) inconsistent .* \((\d+)\) at data line (\d+)", str(error))
    if not found:
        return None
    rows = [n for n, line in enumerate(lines, 1) if line.strip() and line.lstrip()[0] != "#"]
    return (
        f"Line {rows[int(found[3]) + 1]} has {counted(int(found[2]), 'cell')} but the table has "
        f'{found[1]} columns. Write "" for each missing value.'
    )


def _to_astropy(frame: pd.DataFrame) -> Any:
    table = Table()
    for name, series in frame.items():
        if isinstance(series.dtype, pd.CategoricalDtype):
            series = series.astype(object)
        if pd.api.types.infer_dtype(series) == "decimal":
            series = _from_decimals(series)
        elif series.dtype == object:
            with suppress(OverflowError, TypeError, ValueError):  # Then it is written as text.
                series = series.convert_dtypes()
        values, missing = _plain_values(series), series.isna().to_numpy()
        unit = frame.attrs["units"].get(name)
        with ignoring("astropy"):
            unit = units.Unit(parse_unit(unit) or unit, parse_strict="silent") if unit else None
        if missing.any() and values.dtype.kind != "f":
            table[name] = MaskedColumn(values, mask=missing, unit=unit)
        else:
            table[name] = Column(values, unit=unit)
    return table


def _from_decimals(series: pd.Series) -> pd.Series:
    """Whole decimals may be identifiers, which a float would spoil."""
    if all(cell.is_finite() and cell == int(cell) for cell in series.dropna()):
        return pd.Series(from_list([None if pd.isna(cell) else int(cell) for cell in series]))
    return series.where(series.notna(), np.nan).astype(float)


def _plain_values(series: pd.Series) -> Any:
    dtype: Any = getattr(series.dtype, "numpy_dtype", series.dtype)
    if dtype.kind in "biuf":
        return series.to_numpy(dtype, na_value=np.nan if dtype.kind == "f" else dtype.type(0))
    shapes = {cell.shape if _is_numeric_array(cell) else None for cell in series}
    if len(shapes) == 1 and None not in shapes:
        return np.stack(series.tolist())
    return as_text(series).fillna("").to_numpy().astype(str)


def _is_numeric_array(cell: object) -> bool:
    return isinstance(cell, np.ndarray) and cell.dtype.kind in "biuf"


def _with_fits_null(column: Any) -> Any:
    """FITS marks a gap with a value that the column does not use. It has no signed byte."""
    if column.dtype.kind == "U":
        return column.filled("")
    if column.dtype.kind == "u" and column.max() > np.iinfo(np.int64).max:
        return column.astype(str).filled("")
    column = column.astype(np.int64)
    if isinstance(column, MaskedColumn):
        column.fill_value = np.iinfo(np.int64).min
    return column
