"""What every reader returns, and the steps that several of them share."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from unicodedata import normalize

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups._typing import Floats
from covtwogroups.neuro import _checks

LABEL_COLUMNS = ("quality", "label", "cluster_group", "group", "KSLabel", "ks_label")
_UNLABELLED = ("", "nan", "none", "unsorted")
_GAP = 1.0  # Seconds between trials laid end to end: far more than any lag that is tested.


@dataclass
class Sorting:
    """A recording as its source gives it, before it is checked."""

    times: Floats  # seconds
    units: Any
    table: pd.DataFrame = field(default_factory=pd.DataFrame)  # by unit
    trials: Any = None
    observed: Any = None
    sample_rate: float | None = None


def from_trains(trains: Mapping[Any, Any]) -> Sorting:
    """One array of times for each unit."""
    times = [_checks.seconds(train, f"times of unit {unit}") for unit, train in trains.items()]
    return from_ragged(np.concatenate([[], *times]), [len(t) for t in times], list(trains))


def from_ragged(times: Floats, counts: Any, units: Any) -> Sorting:
    """The units' trains one after another, with the number of spikes in each."""
    if len(counts) != len(units) or np.any(np.less(counts, 0)) or np.sum(counts) != len(times):
        raise InputError(
            f"Its index of the spikes of {len(units):,} units does not match its {len(times):,} "
            "spike times, so it is damaged. Export or download it again."
        )
    labels = pd.Index(units, tupleize_cols=False)
    codes = np.repeat(np.arange(len(labels), dtype=np.int32), np.asarray(counts, dtype=np.intp))
    return Sorting(times, pd.Categorical.from_codes(codes, labels), pd.DataFrame(index=labels))


def from_samples(values: Floats, sample_rate: float) -> Floats:
    """Seconds from counts of a clock. Only milliseconds and coarser counts may have fractions."""
    if sample_rate > 1000 and (odd := values[values % 1 > 0]).size:
        raise InputError(
            f"A sampling rate of {sample_rate:g} Hz applies to times that count samples, but "
            f"these have fractions (such as {odd[0]:g}). If they are seconds, give them without "
            "sample_rate; if they are samples, round them."
        )
    return values / sample_rate


def labels_of(columns: Mapping[str, Any], units: pd.Index) -> pd.Series:
    """Each unit's quality in lower case, from the first of `LABEL_COLUMNS` that gives it one."""
    labels = pd.Series(np.nan, index=units, dtype=object)
    for name in LABEL_COLUMNS:
        if name in columns and np.ndim(columns[name]) == 1:
            words = [tidy_label(value) for value in columns[name]]
            labels = labels.where(labels.notna(), pd.Series(words, units, dtype=object))
    return labels


def tidy_label(value: object) -> str | None:
    text = value.decode(errors="replace") if isinstance(value, bytes) else value
    word = normalize("NFKC", text).strip().rstrip(".").lower() if isinstance(text, str) else ""
    return None if word in _UNLABELLED else word


def with_positions(table: pd.DataFrame, points: Any) -> pd.DataFrame:
    coordinates = np.asarray(points, dtype=float).reshape(len(table), -1).T
    return table.assign(**dict(zip(_checks.AXES, coordinates, strict=False)))


def offsets(start: Floats, stop: Floats) -> Floats:
    """What to add to each trial's times to put all on one clock: nothing, if they already are."""
    order = np.argsort(start)
    # Trials that abut on one clock can overlap by a rounding error.
    if np.all(start[order][1:] >= stop[order][:-1] - 1e-9):
        return np.zeros(len(start))
    # Whole seconds keep the times on the grid of their samples.
    first, last = np.floor(start), np.ceil(stop) + _GAP
    return np.asarray(np.cumsum(last - first) - last)


def joined(parts: Sequence[Sorting], trials: pd.DataFrame) -> Sorting:
    """One recording from trials or segments, which may each have a clock of their own."""
    shifts = offsets(trials["start"].to_numpy(float), trials["stop"].to_numpy(float))
    table = pd.concat([part.table for part in parts])
    table = table[~table.index.duplicated()]
    spans: dict[Hashable, list[Floats]] = {unit: [] for unit in table.index}
    for part, shift in zip(parts, shifts, strict=True):
        for unit, span in (part.observed or {}).items():
            spans[unit].append(span + shift)
    fired = [np.asarray(part.units) for part in parts if len(part.times)]
    return Sorting(
        np.concatenate([part.times + shift for part, shift in zip(parts, shifts, strict=True)]),
        np.concatenate(fired) if fired else [],
        table,
        trials.assign(start=trials["start"] + shifts, stop=trials["stop"] + shifts),
        {unit: np.vstack(rows) for unit, rows in spans.items()} if parts[0].observed else None,
        parts[0].sample_rate,
    )
