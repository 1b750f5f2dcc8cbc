"""Files of named arrays: HDF5, Matlab and NumPy archives."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups.neuro import _checks
from covtwogroups.neuro._readers.base import (
    Sorting,
    from_ragged,
    joined,
    with_positions,
)
from covtwogroups.neuro._readers.nwb import read_nwb
from covtwogroups.neuro._readers.table import Columns, read_frame

_DATAHIGH_RATE = 1000.0  # Its spike trains are in bins of a millisecond.


def read_hdf5(path: Path, sample_rate: float | None, named: Columns) -> Sorting:
    import h5py

    with h5py.File(path, "r", locking=False) as file:
        if "nwb_version" in file.attrs or "units/spike_times" in file:
            return read_nwb(file)
        if "spikes" in file and "sCount" in file:
            return _retinal_waves(file)
        arrays = {name: item for name, item in file.items() if isinstance(item, h5py.Dataset)}
        return _vectors(arrays, sample_rate, named)


def read_matlab(path: Path, sample_rate: float | None, named: Columns) -> Sorting:
    from scipy.io import loadmat

    variables = loadmat(path, simplify_cells=True)
    trials = variables.get("D")
    trials = [trials] if isinstance(trials, dict) else trials
    if isinstance(trials, list) and all("data" in trial for trial in trials):
        return _datahigh(trials, sample_rate or _DATAHIGH_RATE)
    return _vectors(variables, sample_rate, named)


def read_numpy(path: Path, sample_rate: float | None, named: Columns) -> Sorting:
    with path.open("rb") as stream:
        try:
            saved = np.load(stream, allow_pickle=False)
            arrays = saved if isinstance(saved, np.ndarray) else dict(saved)
        except ValueError as error:
            if "pickle" not in str(error):
                raise
            raise InputError(
                "It holds Python objects, which could run code. Save arrays of numbers."
            ) from None
    if isinstance(arrays, dict):
        return _vectors(arrays, sample_rate, named)
    if arrays.dtype.names is None and arrays.shape[1:] != (2,):
        raise InputError(f"It is one array of shape {arrays.shape}, with no units for the spikes.")
    return read_frame(pd.DataFrame(arrays), sample_rate, named)


def _vectors(arrays: Mapping[str, Any], sample_rate: float | None, named: Columns) -> Sorting:
    """The longest vectors, as the columns of a table of spikes."""
    sizes = {
        name: array.size
        for name, array in arrays.items()
        if getattr(array, "shape", None) and max(array.shape) == array.size
    }
    longest = [name for name, size in sizes.items() if size == max(sizes.values())]
    if len(longest) < 2:
        held = ", ".join(f"{name!r} of length {size:,}" for name, size in list(sizes.items())[:12])
        raise InputError(
            "It needs two vectors of equal length, with each spike's time and its unit, and has "
            f"{held or 'none'}. For another layout, load it yourself and build a Spikes."
        )
    frame = pd.DataFrame({name: np.ravel(arrays[name]) for name in longest})
    return read_frame(frame, sample_rate, named)


def _retinal_waves(file: Any) -> Sorting:
    """The layout of Eglen et al.'s repository of retinal waves: the trains, their sizes, places."""
    counts = np.ravel(file["sCount"])
    times = _checks.seconds(file["spikes"][()], "spike times")
    sorting = from_ragged(times, counts, np.arange(len(counts)))
    if "epos" in file:
        sorting.table = with_positions(sorting.table, np.transpose(file["epos"]))
        sorting.table["electrode"] = sorting.table.groupby(["x", "y"], sort=False).ngroup()
    if "names" in file:
        sorting.table["name"] = np.ravel(file["names"].asstr()[()])
    return sorting


def _datahigh(trials: list[dict[str, Any]], rate: float) -> Sorting:
    """DataHigh's array of trials, each with a matrix of counts by unit and time bin."""
    parts: list[Sorting] = []
    rows = []
    for number, trial in enumerate(trials, start=1):
        counts = np.atleast_2d(
            trial["data"].toarray() if hasattr(trial["data"], "nnz") else trial["data"]
        )
        if np.any((counts < 0) | (counts % 1 != 0)) or (
            parts and len(counts) != len(parts[0].table)
        ):
            raise InputError(
                f"D({number}).data is not counts of spikes, with the same units in its rows as "
                "the other trials. Give the raw spike trains."
            )
        units, bins = (np.repeat(i, counts[counts > 0].astype(int)) for i in np.nonzero(counts))
        table = pd.DataFrame(index=range(len(counts)))
        parts.append(Sorting(bins / rate, units, table, sample_rate=rate))
        rows.append((0.0, counts.shape[1] / rate, trial.get("condition")))
    spans = pd.DataFrame(rows, columns=["start", "stop", "condition"])
    return joined(parts, spans.dropna(axis=1, how="all"))
