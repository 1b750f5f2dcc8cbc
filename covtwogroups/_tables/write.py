"""Write a table in the format that the file's extension names."""

import csv
import gzip
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, unknown
from covtwogroups._tables.atomic import PathLike, atomic_write, check_target
from covtwogroups._tables.frames import name_unnamed

_FORMULA = re.compile(r"\s*[-=+@]|[\t\r]")
# Signed numbers and coordinates (-50 53 58.4), strands (+) and directions (+-?) call nothing.
_HARMLESS = re.compile(r"[-+]([\d .:,]+([eE][-+]?\d+)?|[iI]nf)|[-+?]+")


def write_table(frame: pd.DataFrame, path: PathLike, *, protect: PathLike | None = None) -> None:
    """Write every row and column, in order and atomically. `protect` is never overwritten.

    An index that is named, or holds anything but integers, is written as the first columns.
    """
    writer = _writer(path)
    with atomic_write(path, protect=protect) as temporary:
        writer(_flattened(frame), temporary)


def check_writable(path: PathLike, *, protect: PathLike | None = None) -> None:
    """Refuse now, before any long work, a path that `write_table` would refuse."""
    check_target(path, protect=protect)
    _writer(path)


def _writer(path: PathLike) -> Callable[[pd.DataFrame, Path], None]:
    for extension, writer in _WRITERS.items():
        if Path(path).name.lower().endswith(extension):
            return writer
    choices = unknown("table format", Path(path).suffix, _WRITERS)
    raise InputError(f"Cannot write '{path}': its extension must name the format. {choices}")


def _flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with text for labels, and no information left in its index."""
    units = frame.attrs.get("units", {})
    index = frame.index
    labels = [str(label) for label in frame.columns]
    if index.name is not None or not pd.api.types.is_integer_dtype(index.dtype):
        levels = index.to_frame(index=False, allow_duplicates=True)
        labels = ["" if n is None or str(n) in labels else str(n) for n in index.names] + labels
        frame = pd.concat([levels, frame.reset_index(drop=True)], axis=1, ignore_index=True)
    flat = frame.set_axis(name_unnamed(labels), axis=1).reset_index(drop=True)
    flat.attrs = {"units": {str(name): unit for name, unit in units.items() if str(name) in labels}}
    return flat


def _write_text(frame: pd.DataFrame, path: Path, separator: str, compress: bool = False) -> None:
    safe = frame.set_axis([_defused(name) for name in frame.columns], axis=1)
    for position, (_, column) in enumerate(frame.items()):
        if column.dtype.kind not in "biufcmM":
            cells = [_defused(cell) for cell in column.astype(object)]
            safe.isetitem(position, np.fromiter(cells, object, len(cells)))
    first = [safe.columns[0], *safe.iloc[:, 0]] if safe.dtypes.iloc[0].kind == "O" else []
    commented = any(str(cell).startswith("#") for cell in [safe.columns[0], *first])
    with gzip.open(path, "wb", compresslevel=6) if compress else path.open("wb") as stream:
        safe.to_csv(
            stream,
            sep=separator,
            index=False,
            lineterminator="\n",
            # Unmarked, such rows would be taken for blank lines or comments.
            na_rep="NA" if frame.isna().all(axis=1).any() else "",
            quoting=csv.QUOTE_NONNUMERIC if commented else csv.QUOTE_MINIMAL,
        )


def _defused(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, np.ndarray):
        return str(cell.tolist())  # NumPy's own text leaves out the middle.
    if not isinstance(cell, str):
        return cell
    dangerous = _FORMULA.match(cell) and not _HARMLESS.fullmatch(cell)
    # Before Python 3.13, csv may leave a lone carriage return unquoted, which would end the row.
    return (f"'{cell}" if dangerous else cell).replace("\r\n", "\n").replace("\r", "\n")


def _write_parquet(frame: pd.DataFrame, path: Path) -> None:
    from covtwogroups._tables.parquet import write_parquet

    write_parquet(_with_distinct_names(frame), path)


def _write_excel(frame: pd.DataFrame, path: Path) -> None:
    from covtwogroups._tables.excel import write_excel

    write_excel(frame, path)


def _write_fits(frame: pd.DataFrame, path: Path) -> None:
    from covtwogroups._tables.astronomy import write_fits

    write_fits(_with_distinct_names(frame), path)


def _write_ecsv(frame: pd.DataFrame, path: Path) -> None:
    from covtwogroups._tables.astronomy import write_ecsv

    write_ecsv(_with_distinct_names(frame), path)


def _with_distinct_names(frame: pd.DataFrame) -> pd.DataFrame:
    for name in frame.columns[frame.columns.duplicated()]:
        raise InputError(
            f"This format cannot hold two columns named {name!r}. Rename one, or write .csv."
        )
    return frame


_WRITERS: dict[str, Callable[[pd.DataFrame, Path], None]] = {
    ".csv": partial(_write_text, separator=","),
    ".tsv": partial(_write_text, separator="\t"),
    ".csv.gz": partial(_write_text, separator=",", compress=True),
    ".tsv.gz": partial(_write_text, separator="\t", compress=True),
    ".parquet": _write_parquet,
    ".xlsx": _write_excel,
    ".fits": _write_fits,
    ".ecsv": _write_ecsv,
}
