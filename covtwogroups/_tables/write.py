"""Write a table in the format that the file's extension names."""

from pathlib import Path

import pandas as pd

from covtwogroups._errors import InputError, unknown
from covtwogroups._tables.atomic import PathLike, atomic_write, check_target
from covtwogroups._tables.dtypes import as_text, plain_column
from covtwogroups._tables.frames import name_unnamed

_EXTENSIONS = ".csv", ".tsv", ".csv.gz", ".tsv.gz", ".parquet", ".xlsx", ".fits", ".ecsv"


def write_table(frame: pd.DataFrame, path: PathLike, *, protect: PathLike | None = None) -> None:
    """Write every row and column, in order and atomically. `protect` is never overwritten.

    An index that is named, or holds anything but integers, is written as the first columns.
    """
    extension = _extension(path)
    with atomic_write(path, protect=protect) as temporary:
        _write(_flattened(frame), temporary, extension, Path(path).name)


def check_writable(path: PathLike, *, protect: PathLike | None = None) -> None:
    """Refuse now, before any long work, a path that `write_table` would refuse."""
    check_target(path, protect=protect)
    _extension(path)


def _extension(path: PathLike) -> str:
    for extension in _EXTENSIONS:
        if Path(path).name.lower().endswith(extension):
            return extension
    choices = unknown("table format", Path(path).suffix, _EXTENSIONS)
    raise InputError(f"Cannot write '{path}': its extension must name the format. {choices}")


def _flattened(frame: pd.DataFrame) -> pd.DataFrame:
    """The frame with plain columns, text for labels, and no information left in its index."""
    units = frame.attrs.get("units", {})
    index = frame.index
    labels = [str(label) for label in frame.columns]
    if index.name is not None or not pd.api.types.is_integer_dtype(index.dtype):
        levels = index.set_names([None] * index.nlevels).to_frame(index=False)
        labels = ["" if n is None or str(n) in labels else str(n) for n in index.names] + labels
        frame = pd.concat([levels, frame.reset_index(drop=True)], axis=1, ignore_index=True)
    flat = frame.set_axis(name_unnamed(labels), axis=1).reset_index(drop=True)
    for position, (_, column) in enumerate(flat.items()):
        flat.isetitem(position, _writable(column).array)
    flat.attrs = {"units": {str(name): unit for name, unit in units.items() if str(name) in labels}}
    return flat


def _writable(column: pd.Series) -> pd.Series:
    """Intervals, such as those of `pandas.cut`, and periods mean something only to pandas."""
    column = plain_column(column)
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = column.cat.categories
        if isinstance(levels, pd.IntervalIndex | pd.PeriodIndex):
            return column.cat.rename_categories([str(level) for level in levels])
    return (
        as_text(column) if isinstance(column.dtype, pd.IntervalDtype | pd.PeriodDtype) else column
    )


def _write(frame: pd.DataFrame, path: Path, extension: str, name: str) -> None:
    # Each writer is imported when it is needed, since astropy and openpyxl are slow to load.
    if extension == ".xlsx":
        from covtwogroups._tables.excel import write_excel

        write_excel(frame, path)
    elif extension == ".parquet":
        from covtwogroups._tables.parquet import write_parquet

        write_parquet(_with_distinct_names(frame), path)
    elif extension in (".fits", ".ecsv"):
        from covtwogroups._tables.astronomy import write_ecsv, write_fits

        (write_fits if extension == ".fits" else write_ecsv)(_with_distinct_names(frame), path)
    else:
        from covtwogroups._tables.text_output import write_delimited

        separator = "\t" if extension.startswith(".tsv") else ","
        write_delimited(frame, path, separator, name[:-3] if extension.endswith(".gz") else None)


def _with_distinct_names(frame: pd.DataFrame) -> pd.DataFrame:
    for name in frame.columns[frame.columns.duplicated()]:
        raise InputError(
            f"This format cannot hold two columns named {name!r}. Rename one, or write .csv."
        )
    return frame
