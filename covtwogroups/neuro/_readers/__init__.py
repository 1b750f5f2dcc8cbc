"""Read sorted spikes, whatever wrote them."""

import os
import re
import zipfile
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, unknown
from covtwogroups._tables import as_frame, find_column, read_table
from covtwogroups.neuro import _checks
from covtwogroups.neuro._readers.arrays import read_hdf5, read_matlab, read_numpy
from covtwogroups.neuro._readers.base import Sorting, from_trains
from covtwogroups.neuro._readers.objects import read_object
from covtwogroups.neuro._readers.phy import read_folder
from covtwogroups.neuro._readers.table import (
    Columns,
    in_seconds,
    names_spikes,
    read_frame,
    read_positions,
    read_trials,
)
from covtwogroups.neuro._spikes import Spikes

_HDF5 = b"\x89HDF"
_MATLAB_HEADER_BYTES = 512  # From version 7.3, an HDF5 file follows.
_PHY_FILES = ("params.py", "spike_times.npy", "spike_clusters.npy")


def read_spikes(
    path: Any,
    sample_rate: float | None = None,
    *,
    labels: str | Iterable[str] | None = None,
    positions: Any = None,
    trials: Any = None,
    condition: Hashable | None = None,
    time: Hashable | None = None,
    unit: Hashable | Sequence[Hashable] | None = None,
) -> Spikes:
    """Read a recording's sorted spikes, finding the format from its content.

    Parameters
    ----------
    path : path or object
        A Phy or Kilosort folder; an NWB file; a table with a row for each spike, in memory or in
        any file that `read_table` reads; vectors of times and units in a ``.npz``, ``.mat`` or
        HDF5 file, or as a tuple; a list or a dict of trains, one for each unit; a SpikeInterface
        ``Sorting`` or ``SortingAnalyzer``; a Neo ``Block``, ``Segment`` or list of ``SpikeTrain``;
        or a pynapple ``TsGroup``.
    sample_rate : float, optional
        The clock's rate in Hz, where the times count samples and the source does not give it.
        Use 1000 for milliseconds. Times that the source states in seconds are not rescaled.
    labels : str or list of str, optional
        Keep only the units with these labels, such as ``"good"``, or ``"all"`` to keep every
        unit. By default only those labelled noise are left out.
    positions : path, table, mapping or array_like, optional
        The units' positions in micrometres, in place of the source's. A table has the columns
        ``unit``, ``x`` and perhaps ``y`` and ``z``.
    trials : path, table, array_like or False, optional
        Rows of ``start`` and ``stop`` in seconds, in place of the source's. False ignores those.
    condition : str, optional
        The column of the trials that holds their conditions, if it is not ``condition``.
    time, unit : str, optional
        The columns of a table of spikes, if their names do not tell. `unit` may be a list of
        columns, such as ``["channel", "unit"]``, where units are numbered afresh on each channel.

    Returns
    -------
    Spikes
        Its ``left_out`` counts the units that their labels left out.

    Raises
    ------
    InputError
        If the source is missing, damaged or ambiguous, or has fewer than two units.

    Examples
    --------
    >>> import pandas as pd
    >>> from covtwogroups.neuro import read_spikes
    >>> table = pd.DataFrame({
    ...     "cluster": [7, 9, 7, 4],
    ...     "sample": [3000, 3030, 45000, 46000],
    ...     "label": ["good", "mua", "good", "noise"],
    ... })
    >>> read_spikes(table, sample_rate=30000)
    <Spikes: 3 spikes of 2 units in 1.4 s, 1 unit left out (labelled noise)>
    """
    rate = None if sample_rate is None else _checks.rate(sample_rate)
    named = Columns(time, unit, condition)
    read = _read_path if isinstance(path, str | os.PathLike) else _read_memory
    sorting = read(path, rate, named)
    if isinstance(positions, str | os.PathLike):
        positions = read_table(positions)
    if hasattr(positions, "columns"):
        positions = read_positions(as_frame(positions))
    spikes = Spikes(
        sorting.times,
        sorting.units,
        positions,
        _trials(sorting.trials if trials is None else trials, condition),
        unit_table=sorting.table,
        observed=sorting.observed,
        sample_rate=sorting.sample_rate,
    )
    return _labelled(spikes, labels)


def _read_path(given: str | os.PathLike[str], rate: float | None, named: Columns) -> Sorting:
    path = Path(given).expanduser()
    if path.name in _PHY_FILES and path.is_file():
        path = path.parent
    try:
        if path.is_dir():
            return read_folder(path, rate)
        if path.is_file() and (reader := _array_reader(path)):
            return reader(path, rate, named)
    except Warning:
        raise  # The user has asked for warnings to be errors.
    except InputError as error:
        raise InputError(f"Cannot read '{given}'. {error}") from error.__cause__
    except PermissionError as error:
        raise InputError(f"Cannot read '{error.filename or given}'. Permission denied.") from error
    except (MemoryError, ImportError):
        raise
    except Exception as error:  # The parsers raise every kind of exception at a damaged file.
        detail = (str(error).strip() or type(error).__name__).splitlines()[0][:200].rstrip(".")
        raise InputError(
            f"Cannot read '{given}'. It is damaged or cut short ({detail}). Copy it again."
        ) from error
    return read_frame(read_table(given), rate, named)


def _array_reader(path: Path) -> Callable[[Path, float | None, Columns], Sorting] | None:
    with path.open("rb") as stream:
        head = stream.read(_MATLAB_HEADER_BYTES + len(_HDF5))
    if _HDF5 in (head[: len(_HDF5)], head[_MATLAB_HEADER_BYTES:]):
        return read_hdf5
    if re.match(rb"MATLAB \d\.\d MAT-file", head):
        return read_matlab
    if head.startswith(b"\x93NUMPY"):
        return read_numpy
    if head.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            if all(name.endswith(".npy") for name in archive.namelist()):
                return read_numpy
    return None


def _read_memory(source: Any, rate: float | None, named: Columns) -> Sorting:
    if isinstance(source, Spikes):
        raise InputError("These spikes are read already. To keep some units, use spikes.select.")
    if (sorting := read_object(source)) is not None:
        return sorting
    if hasattr(source, "read"):
        source = read_table(source)
    elif isinstance(source, np.ndarray) and (source.dtype.names or source.shape[1:] == (2,)):
        source = pd.DataFrame(source)
    if isinstance(source, tuple) and len(source) == 2:
        sorting = Sorting(_checks.seconds(source[0], "spike times"), source[1])
    elif isinstance(source, list | tuple | np.ndarray) and all(np.ndim(row) for row in source):
        sorting = from_trains(dict(enumerate(source)))
    elif isinstance(source, Mapping) and not (names_spikes(source) or named.time or named.unit):
        sorting = from_trains(source)
    elif isinstance(source, Mapping) or hasattr(source, "columns"):
        return read_frame(as_frame(source), rate, named)
    else:
        raise InputError(
            f"read_spikes cannot find spikes and their units in this {type(source).__name__}. Give "
            "a path, a table, (times, units), one train for each unit, or sorted spikes from "
            "SpikeInterface, Neo or pynapple."
        )
    if rate is not None:
        sorting.times, sorting.sample_rate = in_seconds(sorting.times, rate)
    return sorting


def _trials(trials: Any, condition: Hashable | None) -> Any:
    if isinstance(trials, str | os.PathLike):
        trials = read_trials(read_table(trials))
    if trials is False:
        trials = None
    if condition is None:
        return trials
    if not isinstance(trials, pd.DataFrame | Mapping):
        raise InputError(f"There is no table of trials to hold {condition!r}. Give one as trials=.")
    table = as_frame(trials)
    return table.assign(condition=table[find_column(table, condition)])


def _labelled(spikes: Spikes, labels: str | Iterable[str] | None) -> Spikes:
    """Leave out the units whose label is not wanted, and count them by label."""
    table = spikes.unit_table
    if labels is None and "label" not in table:
        return spikes
    wanted = {
        str(x).strip().lower() for x in ([labels] if isinstance(labels, str) else labels or [])
    }
    if "all" in wanted:
        return spikes
    if "label" not in table:
        raise InputError("This recording's units have no labels to choose by. Leave labels out.")
    found = table["label"].fillna("unsorted")
    # Asking for a label of Phy's that no unit happens to have is no mistake.
    if misspelt := wanted - {*found, "good", "mua", "noise", "unsorted"}:
        raise unknown("label", min(misspelt), sorted({*found, "all"}))
    unwanted = found == "noise" if labels is None else ~found.isin(wanted)
    return spikes._without("labelled " + found[unwanted]) if unwanted.any() else spikes
