"""The units, electrodes and trials of an NWB 2 file, open in h5py."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from covtwogroups._errors import InputError, warn
from covtwogroups._typing import Floats
from covtwogroups.neuro import _checks
from covtwogroups.neuro._readers.base import Sorting, from_ragged, labels_of, with_positions

_ELECTRODES = "general/extracellular_ephys/electrodes"
_COARSEST_RESOLUTION = 0.01  # Seconds. Files also hold -1, NaN or the rate itself there.


def read_nwb(file: Any) -> Sorting:
    units = _units(file)
    columns = _columns(units)
    names = pd.Index(columns.pop("id"))
    if names.has_duplicates:
        warn("The file gives several units the same id, so units are numbered by row, from 0.")
        names = pd.RangeIndex(len(names))
    times = _checks.seconds(units["spike_times"][()], "spike times")
    sorting = from_ragged(times, np.diff(_ends(units, "spike_times"), prepend=0), names)
    sorting.table = _placed(sorting.table, file, units, columns)
    sorting.table["label"] = labels_of(columns, names)
    if "obs_intervals" in units:
        sorting.observed = dict(zip(names, _ragged(units, "obs_intervals"), strict=True))
    if len(invalid := _intervals(file, "invalid_times")):
        whole = np.array([[times.min(), np.nextafter(times.max(), np.inf)]])
        spans = sorting.observed or dict.fromkeys(names, whole)
        gaps = invalid[["start_time", "stop_time"]].to_numpy(float)
        sorting.observed = {name: _without(rows, gaps) for name, rows in spans.items()}
    if len(trials := _intervals(file, "trials")):
        sorting.trials = trials.drop(columns=["start", "stop"], errors="ignore")
    if 0 < (resolution := units["spike_times"].attrs.get("resolution", 0)) <= _COARSEST_RESOLUTION:
        sorting.sample_rate = round(1 / float(resolution), 6)
    return sorting


def _units(file: Any) -> Any:
    """The main table of units or, failing that, the only one in a processing module."""
    if "units/spike_times" in file:
        return file["units"]
    tables = [
        table
        for module in file.get("processing", {}).values()
        for table in module.values()
        if hasattr(table, "keys") and "spike_times_index" in table
    ]
    if len(tables) == 1:
        return tables[0]
    if tables:
        raise InputError(
            f"It has several tables of units ({', '.join(table.name for table in tables)}) and no "
            "main one. Load one with pynwb, and pass its trains as {unit: times}."
        )
    raise InputError("It is an NWB file with no sorted units. Sort its spikes first.")


def _columns(table: Any) -> dict[str, NDArray[Any]]:
    """The columns that hold one number or one text for each row."""
    columns = {}
    for name, column in table.items():
        ragged = f"{name}_index" in table or (name.endswith("_index") and name[:-6] in table)
        if not ragged and getattr(column, "shape", None) == table["id"].shape:
            if column.dtype.kind in "biuf":
                columns[name] = column[()].astype(column.dtype.newbyteorder("="))
            elif column.dtype.kind == "S" or "vlen" in (column.dtype.metadata or {}):
                columns[name] = column.asstr("utf-8", "replace")[()]
    return columns


def _ends(table: Any, name: str) -> NDArray[np.int64]:
    """Where each row of a ragged column ends. Files use the smallest unsigned type that fits."""
    if f"{name}_index" not in table:
        return np.arange(1, len(table[name]) + 1)
    return np.asarray(table[f"{name}_index"], dtype=np.int64)


def _ragged(table: Any, name: str) -> list[NDArray[Any]]:
    return np.split(table[name][()], _ends(table, name)[:-1])


def _intervals(file: Any, name: str) -> pd.DataFrame:
    if f"intervals/{name}/start_time" not in file:
        return pd.DataFrame()
    return pd.DataFrame(_columns(file["intervals"][name])).set_index("id").rename_axis("trial")


def _without(spans: Floats, gaps: Floats) -> Floats:
    """The parts of the (start, stop) rows `spans` that lie outside all of `gaps`."""
    for start, stop in _checks.intervals(gaps, "invalid times"):
        spans = np.vstack([np.minimum(spans, start), np.maximum(spans, stop)])
        spans = spans[spans[:, 0] < spans[:, 1]]
    return spans


def _placed(
    table: pd.DataFrame, file: Any, units: Any, columns: dict[str, NDArray[Any]]
) -> pd.DataFrame:
    """Add each unit's electrode, and its own position or else the mean of its electrodes'."""
    own = _coordinates(pd.DataFrame(columns), "")
    electrodes = pd.DataFrame(
        _columns(file[_ELECTRODES]) if _ELECTRODES in file else {"id": np.empty(0)}
    )
    if "peak_channel_id" in columns:  # The Allen Institute's column holds ids, not rows.
        rows = [np.flatnonzero(electrodes["id"] == peak) for peak in columns["peak_channel_id"]]
    else:
        rows = _ragged(units, "electrodes") if "electrodes" in units else []
    # Some writers list the whole probe for every unit, which places none of them.
    if len({frozenset(row) for row in rows}) < 2 and all(len(row) != 1 for row in rows):
        return table if own.empty else with_positions(table, own)
    sites = electrodes.iloc[np.concatenate(rows)]
    owners = np.repeat(np.arange(len(rows)), [len(row) for row in rows])
    ids = electrodes["id"].to_numpy()
    table["electrode"] = (
        ids[np.concatenate(rows)]
        if all(len(row) == 1 for row in rows)
        else ["+".join(map(str, np.sort(ids[row]))) or None for row in rows]
    )
    if own.empty:
        own = _site_positions(sites).groupby(owners).mean().reindex(range(len(rows)))
    return table if own.empty else with_positions(table, own)


def _site_positions(sites: pd.DataFrame) -> pd.DataFrame:
    """Places on the probe, which are the finer, if there is one probe; else places in the brain."""
    on_probe, in_brain = _coordinates(sites, "rel_"), _coordinates(sites, "")
    groups = sites["group_name"].nunique() if "group_name" in sites else 1
    if on_probe.empty or groups == 1:
        return in_brain if on_probe.empty else on_probe
    if in_brain.empty:
        warn(
            f"The file places electrodes only within each of {groups} groups, so the distances "
            "between units are not known. To use distance, give read_spikes the positions."
        )
    return in_brain


def _coordinates(table: pd.DataFrame, prefix: str) -> pd.DataFrame:
    """The axes that hold numbers; none if all rows are in one place, as placeholders are."""
    named = table.filter([prefix + axis for axis in _checks.AXES])
    points = named.select_dtypes("number").dropna(axis=1, how="all")
    return points if (points.nunique() > 1).any() else points[[]]
