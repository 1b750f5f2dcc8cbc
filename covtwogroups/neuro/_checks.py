"""What a recording is given, as checked arrays and tables in seconds and micrometres."""

from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from covtwogroups._errors import InputError, counted, warn
from covtwogroups._tables import column_in, unit_of

AXES = ["x", "y", "z"]

# The signs of times on the wrong scale. A Poisson train has a twentieth of its intervals under a
# second unless its rate is below 0.05 Hz, while in milliseconds the refractory period leaves almost
# none. And the fastest bursts have intervals of 2 ms, so no median is near half a millisecond.
_SHORT_INTERVAL, _LEAST_SHORT_SHARE = 1.0, 0.05
_LEAST_MEDIAN, _LONG_MEDIAN = 0.0005, 5.0
_LEAST_INTERVALS, _SPIKES_JUDGED = 200, 200_000
_FEWEST_SAMPLES = 1_000  # Whole numbers below this may be the seconds of a small example.
_UNIT_KEYS = ("unit", "unit_id", "cluster_id")
_TRIAL_NAMES = {"start_time": "start", "stop_time": "stop", "end": "stop", "end_time": "stop"}


def magnitude(values: Any, unit: str, what: str) -> NDArray[np.float64]:
    """A copy in plain numbers, converted to `unit` if the values carry a unit of their own."""
    try:
        if hasattr(values, "rescale"):  # Neo's quantities
            values = np.asarray(values, dtype=float) * float(values.units.rescale(unit))
        elif hasattr(values, "to_value"):  # astropy
            values = values.to_value(unit)
        if np.ma.isMaskedArray(values):
            values = np.ma.filled(values.astype(float), np.nan)
        array = np.asarray(values)
        if array.dtype.kind == "m" and unit == "s":
            return np.asarray(array / np.timedelta64(1, "s"))
        if array.dtype.kind not in "iufOUS":
            raise TypeError(f"they are of type {array.dtype}")
        return np.array(array, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The {what} must be numbers, in {unit}: {error}.") from error


def _flat(array: Any, what: str) -> Any:
    """Matlab's vectors have a second axis of length 1, or two axes of length 0."""
    if array.ndim == 0 or (array.ndim == 2 and min(array.shape) <= 1):
        return array.ravel()
    if array.ndim != 1:
        raise InputError(
            f"The {what} must be one value for each spike, but their shape is {array.shape}. "
            "For one train of times for each unit, use read_spikes(trains)."
        )
    return array


def seconds(times: Any, what: str) -> NDArray[np.float64]:
    values: NDArray[np.float64] = _flat(magnitude(times, "s", what), what)
    if (bad := np.flatnonzero(~np.isfinite(values))).size:
        raise InputError(
            f"The {what} have {counted(bad.size, 'NaN or infinite value')} (the first is at "
            f"position {bad[0]:,}, counting from 0). Remove them."
        )
    return values


def rate(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise InputError(f"sample_rate must be a rate in Hz, such as 30000, not {value!r}.")
    return float(value)


def require_seconds(times: NDArray[np.float64], unit_index: NDArray[np.int32]) -> None:
    """Refuse sorted times that cannot be seconds, and doubt those that look like milliseconds."""
    first, owners = times[:_SPIKES_JUDGED], unit_index[:_SPIKES_JUDGED]
    small = times[-1] < _FEWEST_SAMPLES and len(times) < _LEAST_INTERVALS
    if not small and np.all(first % 1 == 0) and np.all(times % 1 == 0):
        raise InputError(
            f"Every spike time is a whole number (the last is {times[-1]:,.0f}), so these are "
            "samples and not seconds. Divide them by the sampling rate, or give read_spikes the "
            "rate: sample_rate=30000, say, or 1000 for milliseconds."
        )
    order = np.argsort(owners, kind="stable")
    gaps = np.diff(first[order])[np.diff(owners[order]) == 0]
    if len(gaps := gaps[gaps > 0]) < _LEAST_INTERVALS:
        return
    median = float(np.median(gaps))
    if median < _LEAST_MEDIAN:
        raise InputError(
            f"The median interval between a unit's spikes is {1000 * median:.2g} ms, and no neuron "
            "fires so fast. Were times in seconds divided by a sampling rate, or are the times of "
            "many trials laid over each other? Give seconds, on one clock."
        )
    if median > _LONG_MEDIAN and np.mean(gaps < _SHORT_INTERVAL) < _LEAST_SHORT_SHARE:
        if median > _FEWEST_SAMPLES:
            raise InputError(
                f"The median interval between a unit's spikes is {median:,.0f}, so these times are "
                "samples or milliseconds and not seconds. Divide them by the sampling rate."
            )
        warn(
            "These times may not be seconds: units almost never fire twice within a second (the "
            f"median interval is {median:,.0f}). If they are milliseconds, divide them by 1000, or "
            "give read_spikes sample_rate=1000."
        )


def require_pairs(table: pd.DataFrame, left_out: Mapping[str, int]) -> None:
    if (firing := int(np.sum(table["spikes"] > 0))) < 2:
        lost = "".join(f" {counted(n, 'unit')} left out: {why}." for why, n in left_out.items())
        raise InputError(
            f"Synchrony needs at least two units with spikes, and there "
            f"{'is only one' if firing else 'are none'}.{lost} Check that the spikes are sorted, "
            "and that each has its unit."
        )


def index_units(
    units: Any, spikes: int, known: pd.DataFrame | None, positions: Any
) -> tuple[NDArray[np.int32], pd.DataFrame]:
    """Each spike's row in the table of units, and that table."""
    if not isinstance(units, pd.Categorical | pd.Series):
        units = _flat(np.asarray(units, dtype=object if isinstance(units, list) else None), "units")
    if len(units) != spikes:
        raise InputError(
            f"There are {counted(spikes, 'spike time')} and {counted(len(units), 'unit label')}. "
            "Give one label for each spike."
        )
    codes, found = pd.factorize(units)
    if (missing := np.flatnonzero(codes < 0)).size:
        raise InputError(
            f"The unit is missing for {counted(missing.size, 'spike')} (the first is at position "
            f"{missing[0]:,}, counting from 0). Remove those spikes."
        )
    firing = _labels(found)
    table = pd.DataFrame(index=firing[:0]) if known is None else _by_unit(known, "unit_table")
    labels = _sorted(firing.append(table.index).unique())
    if positions is not None:
        placed = _positions(positions, labels)
        labels = _sorted(labels.append(placed.index).unique())
        table = pd.concat([placed, table.drop(columns=AXES, errors="ignore")], axis=1)
    table = table.reindex(labels).rename_axis("unit").drop(columns="spikes", errors="ignore")
    for axis in table.columns.intersection(AXES):
        table[axis] = magnitude(table[axis], "um", "positions")
        if np.isinf(table[axis]).any():
            raise InputError(f"A unit's {axis} is infinite. Use NaN where a position is not known.")
    table = table.dropna(axis=1, how="all")
    unit_index = labels.get_indexer(firing).astype(np.int32)[codes]
    table.insert(0, "spikes", np.bincount(unit_index, minlength=len(labels)))
    return unit_index, table


def _labels(values: Any) -> pd.Index:
    """Labels as whole numbers where they all are, as Matlab's doubles may be, and text decoded."""
    plain = [value.decode() if isinstance(value, bytes) else value for value in values.tolist()]
    labels = pd.Index(plain, tupleize_cols=False)
    if labels.dtype.kind == "f":
        if np.any(labels % 1 != 0):
            raise InputError(
                f"Units must be whole numbers or names, not {labels[labels % 1 != 0][0]}. "
                "Are the times and the units the wrong way round?"
            )
        return labels.astype(np.int64)
    return labels


def _sorted(labels: pd.Index) -> pd.Index:
    try:
        return labels.infer_objects().sort_values()
    except TypeError:
        raise InputError(
            "Some units are named by numbers and some by text. Name them the same way in the "
            "spikes, the positions and the table of units."
        ) from None


def _respelt(table: pd.DataFrame, names: Iterable[str], unit: str = "") -> pd.DataFrame:
    """With these columns in lower case and, where the table states their unit, in `unit`."""
    spelt = {str(label).casefold(): label for label in table.columns}
    found = {name: name if name in table else spelt[name] for name in names if name in spelt}
    stated = [label for label in found.values() if unit and unit_of(table, label)]
    table = table.assign(**{label: column_in(table, label, unit) for label in stated})
    table = table.rename(columns={label: name for name, label in found.items()})
    if stated:
        table.attrs["units"] = {k: v for k, v in table.attrs["units"].items() if k not in stated}
    return table


def _by_unit(table: pd.DataFrame, what: str) -> pd.DataFrame:
    table = _respelt(table, _UNIT_KEYS)
    if key := [name for name in _UNIT_KEYS if name in table.columns]:
        table = table.set_index(key[0])
    table = table.set_axis(_labels(table.index))
    if table.index.has_duplicates:
        twice = table.index[table.index.duplicated()][0]
        raise InputError(f"Unit {twice} is in {what} more than once. Give one row for each unit.")
    return table


def _positions(positions: Any, labels: pd.Index) -> pd.DataFrame:
    values: Any
    if isinstance(positions, pd.Series):
        positions = positions.to_dict()
    if isinstance(positions, pd.DataFrame):
        table = _by_unit(_respelt(positions, AXES, "um"), "positions")
        named = [axis for axis in AXES if axis in table.columns]
        values, index = (table[named] if named else table).to_numpy(), table.index
    elif isinstance(positions, Mapping):
        values = [magnitude(value, "um", "positions") for value in positions.values()]
        index = _labels(pd.Index(list(positions), tupleize_cols=False))
    else:
        values, index = positions, labels
    points = magnitude(values, "um", "positions")
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or len(points) != len(index) or not 1 <= points.shape[1] <= len(AXES):
        raise InputError(
            f"positions has shape {points.shape}, and there are {counted(len(index), 'unit')}. "
            "Give one to three coordinates for each unit, in sorted order or as {unit: (x, y)}."
        )
    if len(absent := labels.difference(index, sort=False)):
        raise InputError(
            f"positions lacks {counted(len(absent), 'unit')} (the first is {absent.tolist()[0]!r})."
            " Use the same labels as the spikes, and NaN where a position is not known."
        )
    return pd.DataFrame(points, index=index, columns=AXES[: points.shape[1]])


def intervals(values: Any, what: str) -> NDArray[np.float64]:
    rows = magnitude(values, "s", what)
    rows = rows.reshape(-1, 2) if rows.shape in ((0,), (2,)) else rows
    if rows.ndim != 2 or rows.shape[1] != 2:
        raise InputError(f"The {what} must be rows of (start, stop), not of shape {rows.shape}.")
    if (bad := np.flatnonzero(~(np.isfinite(rows).all(axis=1) & (rows[:, 0] <= rows[:, 1])))).size:
        raise InputError(
            f"Row {bad[0]} of the {what} (counting from 0) runs from {rows[bad[0], 0]:g} to "
            f"{rows[bad[0], 1]:g}. Each needs a start and a later stop, in seconds."
        )
    return rows


def trial_table(trials: Any, times: NDArray[np.float64]) -> pd.DataFrame:
    if isinstance(trials, Mapping) or hasattr(trials, "as_dataframe"):
        trials = trials.as_dataframe() if hasattr(trials, "as_dataframe") else dict(trials)
        try:
            trials = pd.DataFrame(trials)
        except ValueError as error:
            raise InputError(f"The trials must be columns of equal length: {error}.") from error
    if not isinstance(trials, pd.DataFrame):
        trials = pd.DataFrame(intervals(trials, "trials"), columns=["start", "stop"])
    trials = _respelt(_respelt(trials, ["start", "stop", *_TRIAL_NAMES], "s"), ["condition"])
    names = {old: new for old, new in _TRIAL_NAMES.items() if new not in trials.columns}
    table: pd.DataFrame = trials.rename(columns=names)
    if any(list(table.columns).count(name) != 1 for name in ("start", "stop")):
        raise InputError(
            "The trials need one column 'start' and one column 'stop', in seconds. They have "
            f"{', '.join(map(repr, trials.columns))}."
        )
    edges = [magnitude(table[name], "s", "trials") for name in ("start", "stop")]
    start, stop = intervals(np.column_stack(edges), "trials").T
    if not np.any(np.searchsorted(times, stop) > np.searchsorted(times, start)):
        raise InputError(
            f"No spike falls in any of the {counted(len(table), 'trial')}: the spikes run from "
            f"{times[0]:g} to {times[-1]:g} s. Give the trials in seconds, on the same clock."
        )
    return table.assign(start=start, stop=stop).sort_values("start", kind="stable")


def observed(given: Any, labels: pd.Index) -> tuple[NDArray[np.float64], ...]:
    if isinstance(given, tuple) and len(given) == len(labels) and np.ndim(given[0]) == 2:
        given = dict(zip(labels, given, strict=True))
    if not isinstance(given, Mapping):
        return (_union(given),) * len(labels)
    if absent := [label for label in labels if label not in given]:
        raise InputError(
            f"observed lacks {counted(len(absent), 'unit')} (the first is {absent[0]!r}). "
            "Give each unit its intervals, or give one array for all."
        )
    return tuple(_union(given[label]) for label in labels)


def _union(given: Any) -> NDArray[np.float64]:
    """The same stretches of time as disjoint rows in increasing order."""
    rows = intervals(given, "observed intervals")
    if len(rows):
        start, stop = rows[np.argsort(rows[:, 0])].T
        reach = np.maximum.accumulate(stop)
        gap = start[1:] > reach[:-1]
        rows = np.column_stack([start[np.r_[True, gap]], reach[np.r_[gap, True]]])
    rows.flags.writeable = False
    return rows
