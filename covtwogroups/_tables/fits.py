"""Read FITS tables, with missing values as the FITS standard defines them.

astropy compares TNULL with values that it has already scaled, reads an undefined logical as false,
and fills gaps in an ASCII table with 0. So gaps are found here, from the stored bytes.
"""

import io
import re
from typing import Any

import numpy as np
import pandas as pd
from astropy.io import fits
from astropy.table import MaskedColumn, Table

from covtwogroups._errors import InputError, warn
from covtwogroups._tables import limits
from covtwogroups._tables.astronomy import blanks_as_missing
from covtwogroups._tables.choice import choose_table
from covtwogroups._tables.quiet import ignoring
from covtwogroups._typing import Flags

_NUMPY_FILL = 999_999  # What a masked integer is written as, unless its owner chooses otherwise.
_FORTRAN_REAL = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[ED]([-+]?\d+)|([-+]\d+))?")


def read_fits(data: bytes, sheet: str | int | None) -> pd.DataFrame:
    with ignoring("astropy"), fits.open(io.BytesIO(data), disable_image_compression=True) as parts:
        tables = [part for part in parts if isinstance(part, fits.BinTableHDU | fits.TableHDU)]
        names = [part.name or f"table {position}" for position, part in enumerate(tables)]
        part = tables[choose_table(names, sheet)]
        limits.check_shape(part.header["NAXIS2"], part.header["TFIELDS"])
        start = part.fileinfo()["datLoc"]
        if start + part.size > len(data):
            raise InputError("It ends before its last row. Copy or download it again.")
        if isinstance(part, fits.BinTableHDU):
            return blanks_as_missing(_binary_table(part))
        shape = part.header["NAXIS2"], part.header["NAXIS1"]
        rows = np.frombuffer(data, "S1", shape[0] * shape[1], start).reshape(shape)
        return blanks_as_missing(_ascii_table(part.header, rows))


def _binary_table(part: Any) -> Any:
    nulls = [part.header.get(f"TNULL{number}") for number in range(1, len(part.columns) + 1)]
    stored = part.data.view(np.ndarray)
    for column in part.columns:
        column.null = None
    table = Table.read(part, unit_parse_strict="silent")
    for column, field, null in zip(part.columns, stored.dtype.names, nulls, strict=True):
        letter, values = column.format.format, part.data[column.name]
        if column.name not in table.colnames or stored[field].shape != values.shape:
            continue
        if letter == "L":
            missing = stored[field] == 0
        elif letter in "BIJKED" and isinstance(null, int | float):
            missing = _is_null(column.name, stored[field], values, null)
        else:
            continue
        if hasattr(table[column.name], "mask"):
            missing |= table[column.name].mask  # NaN, or a mask in a column of its own.
        table[column.name] = MaskedColumn(values, mask=missing, unit=table[column.name].unit)
    return table


def _is_null(name: str, stored: Any, values: Any, null: float) -> Flags:
    """TNULL is a stored value, before TSCAL and TZERO apply.

    But for unsigned integers, which are stored less an offset, astropy writes the value itself.
    """
    missing: Flags = stored == null
    if values.dtype.kind != "u" or stored.dtype.kind != "i":
        return missing
    if null > np.iinfo(stored.dtype).max or null == _NUMPY_FILL % 2 ** (8 * stored.itemsize):
        return np.asarray(values == null)
    if not missing.any() and (values == null).any():
        warn(
            f"Column {name!r} holds {null}, which is also its TNULL. By the FITS standard these "
            "are ordinary values, and they were read so. If astropy wrote the file they are gaps: "
            "read it with astropy, and pass the Table."
        )
    return missing


def _ascii_table(header: Any, rows: Any) -> Any:
    table = Table()
    for number in range(1, header["TFIELDS"] + 1):
        name = header.get(f"TTYPE{number}") or f"column{number}"
        form = re.fullmatch(r"([AIFED])(\d+)(?:\.(\d+))?", header[f"TFORM{number}"].strip().upper())
        if not form:
            raise InputError(f"Column {name!r} has the unknown format {header[f'TFORM{number}']}.")
        first, width = header[f"TBCOL{number}"] - 1, int(form[2])
        cells = np.char.strip(rows[:, first : first + width].copy().view(f"S{width}")[:, 0])
        null = str(header.get(f"TNULL{number}", "")).strip().encode()[:width]
        missing = (cells == b"") | (cells == null)
        if form[1] != "A":
            cells = _numbers(name, np.where(missing, b"0", cells), form[1], int(form[3] or 0))
            scale, zero = header.get(f"TSCAL{number}", 1), header.get(f"TZERO{number}", 0)
            cells = cells if (scale, zero) == (1, 0) else cells * float(scale) + zero
        unit = header.get(f"TUNIT{number}") or None
        table.add_column(MaskedColumn(cells, name, missing, unit=unit), rename_duplicate=True)
    return table


def _numbers(name: str, cells: Any, letter: str, decimals: int) -> Any:
    """As Fortran reads them: a real with no point has one implied before its last `decimals`."""
    values: list[float] = []
    for row, cell in enumerate(cells.tolist(), 1):
        text = cell.decode("ascii", "replace").upper()
        try:
            if letter != "I" and (real := _FORTRAN_REAL.fullmatch(text)):
                power = int(real[2] or real[3] or 0) - (0 if "." in real[1] else decimals)
                text = f"{real[1]}E{power}"
            values.append(int(text) if letter == "I" else float(text))
        except ValueError:
            raise InputError(
                f"Column {name!r} has {text!r} in row {row}, which is not a number. If it marks a "
                "missing value, give it as the column's TNULL."
            ) from None
    return np.array(values)
