"""The folders that Kilosort writes and Phy curates."""

import ast
import re
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.spatial import KDTree

from covtwogroups._errors import InputError, counted, warn
from covtwogroups._tables import numeric_column, read_table
from covtwogroups._tables.encoding import to_utf8
from covtwogroups._typing import Floats
from covtwogroups.neuro import _checks
from covtwogroups.neuro._readers.base import Sorting, from_samples, tidy_label, with_positions

# A curator's verdict comes first. Kilosort starts cluster_group.tsv as a copy of its own labels.
_LABEL_FILES = (
    "cluster_group.tsv",
    "cluster_groups.csv",
    "cluster_info.tsv",
    "cluster_KSLabel.tsv",
)
_LABEL_COLUMNS = ["group", "kslabel"]
_LEAST_RATE = 1_000  # Hz. Nothing slower can resolve a spike.
_REACH = 100.0  # Micrometres from a template's peak within which its spike is more than noise.


def read_folder(folder: Path, sample_rate: float | None) -> Sorting:
    if not (folder / "spike_times.npy").is_file():
        raise InputError(_not_a_sorting(folder))
    samples = _checks.seconds(_load(folder / "spike_times.npy"), "times in spike_times.npy")
    # Phy keeps the curated clusters in the first; Kilosort's own are in the second.
    clusters = _by_spike(folder, "spike_clusters.npy", len(samples))
    if clusters is None:
        clusters = _by_spike(folder, "spike_templates.npy", len(samples))
    if clusters is None:
        raise InputError(
            "It has neither spike_clusters.npy nor spike_templates.npy, so the spikes have no "
            "units. Copy the sorter's whole output folder."
        )
    rate = _rate(folder / "params.py", sample_rate)
    table = pd.DataFrame(index=np.unique(clusters))
    if len(table):
        table = _placed(table, folder, clusters).assign(label=_labels(folder))
    return Sorting(from_samples(samples, rate), clusters, table, sample_rate=rate)


def _not_a_sorting(folder: Path) -> str:
    if not any(folder.iterdir()):
        return "The folder is empty. Give the sorter's output folder, which has spike_times.npy."
    patterns = ("*/spike_times.npy", "*/*/spike_times.npy", "*.nwb")
    inside = [path for pattern in patterns for path in sorted(folder.glob(pattern))][:3]
    names = " or ".join(f"'{p if p.suffix == '.nwb' else p.parent}'" for p in inside)
    advice = f"Did you mean {names}?" if inside else "Give the sorter's output folder, or a file."
    return f"It has no spike_times.npy, so it is not a Phy or Kilosort folder. {advice}"


def _load(path: Path) -> NDArray[Any]:
    try:
        # Mapping checks the header against the file's size before any memory is taken.
        return np.asarray(np.lib.format.open_memmap(path, mode="r"))
    except (ValueError, EOFError, SyntaxError) as error:
        raise InputError(
            f"{path.name} is cut short, or is not an array of numbers. Copy it again."
        ) from error


def _optional(path: Path) -> NDArray[Any] | None:
    return _load(path) if path.is_file() else None


def _by_spike(folder: Path, name: str, spikes: int) -> NDArray[Any] | None:
    if (values := _optional(folder / name)) is None:
        return None
    values = values.ravel() if values.ndim < 2 or values.size == spikes else values
    if len(values) != spikes:
        raise InputError(
            f"spike_times.npy has {counted(spikes, 'spike')} and {name} has {len(values):,}. "
            "Take both from the same run of the sorter."
        )
    return values.astype(values.dtype.newbyteorder("="), copy=False)


def _rate(params: Path, given: float | None) -> float:
    stated = _stated_rate(params) if params.is_file() else None
    if (rate := given or stated) is None:
        cause = "gives no single number as sample_rate" if params.is_file() else "is missing"
        raise InputError(
            f"Its times count samples, and params.py, which holds the sampling rate, {cause}. "
            "Give the rate in Hz: sample_rate=30000 for Neuropixels, say."
        )
    if not _LEAST_RATE <= rate < np.inf:
        raise InputError(
            f"A sampling rate of {rate:g} Hz{'' if given else ', as params.py has it,'} cannot "
            "be that of sorted spikes. Give the rate in Hz: sample_rate=30000, say."
        )
    # A calibrated clock differs from its nominal rate by far less than this.
    if stated and stated >= _LEAST_RATE and not np.isclose(rate, stated, rtol=0.01):
        warn(f"params.py gives a sampling rate of {stated:g} Hz. Using {rate:g} Hz, as asked.")
    return rate


def _stated_rate(params: Path) -> float | None:
    """The number assigned to sample_rate. The file is never run.

    Only that assignment is parsed, since a Windows path elsewhere is often not valid Python.
    """
    data = params.read_bytes()
    text = (to_utf8(data, None) if b"\0" in data else data).decode("utf-8-sig", errors="replace")
    rates: set[float | None] = set()
    for line in text.splitlines():
        if assigned := re.match(r"(?i)(?:[^#]*;)?\s*sample_rate\s*=([^#;]{1,80})", line):
            rates.add(_number(assigned[1]))
    return rates.pop() if len(rates) == 1 else None


def _number(text: str) -> float | None:
    with suppress(SyntaxError, ValueError, TypeError):
        return float(ast.literal_eval(text.strip()))
    return None


def _labels(folder: Path) -> pd.Series:
    tables = [_cluster_table(path) for name in _LABEL_FILES if (path := folder / name).is_file()]
    labels: dict[int, str] = {}
    for name in _LABEL_COLUMNS:
        for table in tables:
            for cluster, value in table.get(name, pd.Series()).items():
                if label := tidy_label(value):
                    labels.setdefault(int(str(cluster)), label)
    return pd.Series(labels, dtype=object)


def _cluster_table(path: Path) -> pd.DataFrame:
    if len(path.read_bytes().strip().splitlines()) == 1:  # Phy saves a bare header at first.
        return pd.DataFrame()
    table = read_table(path).dropna(how="all")
    table.columns = table.columns.str.lower().str.replace(r"[\W_]", "", regex=True)
    key = next((name for name in ("clusterid", "id") if name in table), None)
    if key is None or not table.columns.isin(_LABEL_COLUMNS).any():
        if key and path.stem == "cluster_info":
            return pd.DataFrame()
        raise InputError(
            f"{path.name} needs the columns 'cluster_id' and 'group', to tell which units are "
            f"noise. It has {', '.join(map(repr, table.columns))}."
        )
    try:
        clusters = numeric_column(table, key)
    except InputError as error:
        raise InputError(f"In {path.name}: {error}") from None
    if np.any(clusters % 1 != 0):
        raise InputError(f"{path.name} has a row with no whole number as its cluster. Mend it.")
    table = table.set_axis(clusters.astype(np.int64))
    labelled = table[table.columns.intersection(_LABEL_COLUMNS)].reset_index().drop_duplicates()
    if len(twice := labelled["index"][labelled["index"].duplicated()]):
        raise InputError(f"{path.name} gives cluster {twice.iloc[0]} two labels. Keep one of them.")
    return table


def _placed(table: pd.DataFrame, folder: Path, clusters: NDArray[Any]) -> pd.DataFrame:
    """Add each cluster's median position over its spikes, and the channel nearest to that."""
    channels = _optional(folder / "channel_positions.npy")
    points = _by_spike(folder, "spike_positions.npy", len(clusters))
    if points is None and channels is not None and (folder / "templates.npy").is_file():
        centres = _template_centres(folder, channels)
        templates = _by_spike(folder, "spike_templates.npy", len(clusters))
        # Merged and split clusters get new numbers, past those of the templates.
        rows = (clusters if templates is None else templates).astype(np.intp)
        rows[(rows < 0) | (rows >= len(centres))] = -1
        points = np.vstack([centres, np.full_like(centres[0], np.nan)])[rows]
    if points is None:
        return table
    places = pd.DataFrame(points, copy=False).groupby(clusters).median().to_numpy(float)
    table = with_positions(table, places)
    if channels is not None and channels.shape[1:] == places.shape[1:]:
        known = np.isfinite(places).all(axis=1)
        real = np.flatnonzero(np.isfinite(channels).all(axis=1))
        nearest = real[KDTree(channels[real]).query(places[known])[1]]
        numbers = _optional(folder / "channel_map.npy")
        if numbers is not None and numbers.size == len(channels):
            nearest = numbers.ravel()[nearest]
        table["electrode"] = pd.Series(nearest, index=table.index[known], dtype="Int64")
    return table


def _template_centres(folder: Path, channels: Floats) -> Floats:
    """Each template's centre of mass, weighing channels by their amplitude above half the peak."""
    templates = _load(folder / "templates.npy")  # template, time, channel
    # Kilosort's templates_ind.npy, with an s, only counts the channels in order.
    columns = _optional(folder / "template_ind.npy")
    unwhiten = _optional(folder / "whitening_mat_inv.npy")
    if columns is None:
        columns = np.tile(np.arange(len(channels)), (len(templates), 1))
    if templates.ndim != 3 or columns.shape != templates.shape[::2]:
        raise InputError(
            f"templates.npy, of shape {templates.shape}, does not fit the {len(channels)} channels "
            "of channel_positions.npy. Take both from the same run of the sorter."
        )
    centres = np.full((len(templates), channels.shape[1]), np.nan)
    for centre, template, listed in zip(centres, templates, columns.astype(np.intp), strict=True):
        used = listed[listed >= 0]  # Sparse templates are padded with -1.
        waveform = np.nan_to_num(template[:, listed >= 0])
        if unwhiten is not None:
            waveform = waveform @ unwhiten[np.ix_(used, used)]
        amplitude, sites = np.ptp(waveform, axis=0), channels[used].astype(float)
        if amplitude.any():
            near = np.linalg.norm(sites - sites[amplitude.argmax()], axis=1) <= _REACH
            weights = np.maximum(amplitude[near] - amplitude.max() / 2, 0)
            centre[:] = np.average(sites[near], axis=0, weights=weights)
    return centres
