"""Read a table from a file, whatever its format."""

import os
import re
from pathlib import Path
from typing import BinaryIO

import pandas as pd

from covtwogroups._errors import InputError, unknown
from covtwogroups._tables import sources
from covtwogroups._tables.atomic import PathLike
from covtwogroups._tables.encoding import to_utf8

_HEAD_BYTES = 2**16
_DESCRIBED_TEXT = {  # astropy's name for each format, and how it shows itself.
    "ecsv": rb"\A\s*# %ECSV",
    "cds": rb"(?mi)^\s*Byte-by-byte Description",
    "ipac": rb"\A(\\.*\n|[ \t]*\n)*(\|.*\|[ \t]*\n){1,4} ",
}
_OTHER_FORMATS = {
    rb"\x93NUMPY": "one NumPy array. Save named columns with numpy.savez",
    rb"\x89HDF": "an HDF5 file. Load it with h5py or astropy, and pass the table",
    rb"RD[XA][23]\n|X\n\0\0": "an R data file. Export it from R with write.csv",
    rb"\x80[\x02-\x05]": "a pickle, which could run code. Export the table as Parquet or CSV",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard. Decompress it first",
    rb"%PDF-": "a PDF. Find the table as CSV or Excel",
    rb"(?i)\s*<(!doctype html|html|\?xml)": "a web page or XML, not a table. Download the raw data",
    rb'\s*(\[\s*)?\{\s*"': "JSON. Load it with pandas.read_json, and pass the DataFrame",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Run 'git lfs pull'",
}


def read_table(
    source: PathLike | BinaryIO,
    *,
    header: int | bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
) -> pd.DataFrame:
    r"""Read a table as it was saved, finding the format from the file's content.

    Reads delimited and space-aligned text, Excel, OpenDocument, Parquet, NumPy's ``.npz``, FITS,
    VOTable, ECSV, IPAC, CDS/MRT and VizieR exports, plain or compressed. The options are needed
    only where a file is ambiguous, and the message then says which one to give.

    Parameters
    ----------
    source : path or binary file
        A file on this computer. Web addresses are never fetched.
    header : int or bool, optional
        The line that names the columns, counted from 1 as an editor does; True for the first
        line that is not a comment; False if there is none, which gives ``column1``, ``column2``...
    decimal : {".", ","}, optional
        The decimal mark.
    encoding : str, optional
        The encoding of text that is neither UTF-8 nor marked, such as ``"cp1251"``.
    sheet : str or int, optional
        Which table of a workbook, or a FITS or VOTable file: its name, or its position from 0.

    Returns
    -------
    pandas.DataFrame
        Every row, in order. ``attrs["units"]`` maps column names to units, and
        ``attrs["source"]`` is the file's full path, if it was given by path.

    Raises
    ------
    InputError
        If the file is missing, damaged, ambiguous or too large.

    Examples
    --------
    >>> import io, covtwogroups as ctg
    >>> saved = b"Run 7\n\nstar;velocity\n;km/s\nA;221,5\nB;NA\n"
    >>> stars = ctg.read_table(io.BytesIO(saved))
    >>> stars
      star  velocity
    0    A     221.5
    1    B       NaN
    >>> stars.attrs["units"]
    {'velocity': 'km/s'}
    """
    _check_options(source, header, decimal)
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    try:
        if isinstance(source, str | os.PathLike):
            path = Path(source).expanduser()
            data, origin = sources.read_path(path), {"source": str(path.resolve())}
        else:
            data, origin = sources.read_stream(source), {}
        frame = _parse(sources.decompress(data), header, decimal, encoding, sheet)
        if frame.empty:
            raise InputError("It has no rows of data.")
    except Warning:
        raise  # The user has asked for warnings to be errors.
    except Exception as error:  # The parsers raise every kind of exception at a damaged file.
        label = f"'{name}'" if name else "the file"
        cause = None if isinstance(error, InputError) else error
        raise InputError(f"Cannot read {label}. {_explain(error)}") from cause
    frame.attrs.update(origin)
    return frame


def _check_options(source: object, header: object, decimal: object) -> None:
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "read"):
        raise InputError(f"read_table takes a path or a binary file, not {type(source).__name__}.")
    if isinstance(source, str) and re.match(r"\w{2,}://", source):
        raise InputError(f"'{source}' is a web address. Download the file, and give its path.")
    if decimal not in (None, ".", ","):
        raise unknown("decimal mark", decimal, ".,")
    if not isinstance(header, bool | None) and not (isinstance(header, int) and header > 0):
        raise InputError(
            f"header={header!r} is not a line. Lines count from 1; header=False means no header."
        )


def _parse(
    data: bytes,
    header: int | bool | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | int | None,
) -> pd.DataFrame:
    # Each reader is imported when it is needed, since astropy and openpyxl are slow to load.
    zipped = sources.zipped_format(data)
    if zipped == "xlsx":
        from covtwogroups._tables.excel import read_excel

        return read_excel(data, sheet, header, decimal)
    if zipped == "ods" or data.startswith(b"\xd0\xcf\x11\xe0"):
        from covtwogroups._tables.sheets import read_xls_or_ods

        return read_xls_or_ods(data, sheet, header, decimal)
    if data.startswith(b"SIMPLE  ="):
        from covtwogroups._tables.fits import read_fits

        return read_fits(data, sheet)
    if re.match(rb"(?s)(\xef\xbb\xbf)?\s*(<[?!].*)?<(\w+:)?VOTABLE", data[:_HEAD_BYTES]):
        from covtwogroups._tables.astronomy import read_votable

        return read_votable(data, sheet)
    if sheet not in (None, 0):
        raise InputError(f"It holds one table, so there is no sheet {sheet!r}. Leave sheet out.")
    if zipped == "npz":
        from covtwogroups._tables.npz import read_npz

        return read_npz(data)
    if re.match(rb"PAR1[\x00-\x08\x15]", data):
        from covtwogroups._tables.parquet import read_parquet

        return read_parquet(data)
    for signature, what in _OTHER_FORMATS.items():
        if re.match(signature, data[:_HEAD_BYTES]):
            raise InputError(f"It is {what}.")
    text = to_utf8(data, encoding)
    for style, signature in _DESCRIBED_TEXT.items():
        if re.search(signature, text[:_HEAD_BYTES]):
            from covtwogroups._tables.astronomy import read_described_text

            return read_described_text(text, style)
    from covtwogroups._tables.delimited import read_delimited

    return read_delimited(text, header, decimal)


def _explain(error: Exception) -> str:
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for it. Keep only the columns that you need."
    detail = (str(error).strip() or type(error).__name__).splitlines()[0][:200].rstrip(".")
    return f"It is damaged or cut short ({detail}). Export or download it again."
