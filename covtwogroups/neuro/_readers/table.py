"""A table with a row for each spike."""

import re
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, counted
from covtwogroups._tables import find_column, numeric_column, unit_of, unusable_cell
from covtwogroups._tables.units import converted
from covtwogroups._typing import Floats
from covtwogroups.neuro import _checks
from covtwogroups.neuro._readers.base import (
    LABEL_COLUMNS,
    Sorting,
    from_samples,
    labels_of,
    offsets,
)

# Patterns for a name in lower case with only its letters. An earlier one wins over a later.
_TIME = ("(spikes?)?(times?|timestamps?)|ts?|spikes?|", "(spikes?)?(sample|frame)s?(index|number)?")
_UNIT = ("(spikes?)?(unit|cluster|neuron|cell|sender)s?(ids?|index|name|number|no)?", "ids?")
_ELECTRODE = ("(electrode|channel|tetrode|ch)(id|index|number)?",)
_TRIAL = ("trials?(id|index|number|no)?",)
_CONDITION = ("condition",)
_AXES = {"x": ("x",), "y": ("y", "depth"), "z": ("z",)}
_TRIAL_COLUMNS = {
    "start": ("start", "(trial|t)?(start|onset)(time)?"),
    "stop": ("stop", "(trial|t)?(stop|end)(time)?"),
    "condition": _CONDITION,
}

_TICKS_IN_A_SECOND = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millisecond", "milliseconds"], 1e3),
    **dict.fromkeys(["us", "μs", "usec", "microsecond", "microseconds"], 1e6),
    **dict.fromkeys(["ns", "nanoseconds"], 1e9),
    **dict.fromkeys(["min", "minutes"], 1 / 60),
}
_LENGTHS = {**dict.fromkeys(["um", "μm", "micron", "microns"], "um"), "mm": "mm", "cm": "cm"}
_SAMPLES = ("sample", "samples")


@dataclass(frozen=True)
class Columns:
    """The columns that the user has named."""

    time: Hashable | None = None
    unit: Hashable | Sequence[Hashable] | None = None
    condition: Hashable | None = None


def names_spikes(names: Iterable[Hashable]) -> bool:
    """Whether these name the columns of a table of spikes, and not units."""
    stems = [_split(name)[0] for name in names if isinstance(name, str)]
    return all(
        any(re.fullmatch("|".join(patterns), stem) for stem in stems if stem)
        for patterns in (_TIME, _UNIT)
    )


def read_frame(frame: pd.DataFrame, sample_rate: float | None, named: Columns) -> Sorting:
    frame = frame.dropna(how="all")
    time, unit = _time_and_unit(frame, named)
    times, rate = _seconds(frame, time, sample_rate)
    for name in unit:
        _require_filled(frame, name)
        if problem := unusable_cell(frame, name):
            raise InputError(problem)
    units = frame[unit[0]]
    if len(unit) > 1:
        codes, combinations = pd.MultiIndex.from_frame(frame[unit]).factorize()
        units = pd.Series(
            np.array(["-".join(map(str, c)) for c in combinations])[codes], frame.index
        )
    sorting = Sorting(times, units, _unit_table(frame, units, unit, named), sample_rate=rate)
    if (trial := _find(frame, _TRIAL, "trial")) is not None:
        sorting.times, sorting.trials = _on_one_clock(frame, times, trial, named.condition)
    return sorting


def read_positions(frame: pd.DataFrame) -> pd.DataFrame:
    """A table of units as their coordinates in micrometres, by unit."""
    frame = frame.dropna(how="all")
    unit = _find(frame, _UNIT, "unit of a position")
    if not (coordinates := _coordinates(frame)):
        if not any(isinstance(name, str) for name in frame.columns):
            return frame
        raise InputError(
            "The positions need a column 'x', 'y', 'z' or 'depth', in micrometres. They have "
            f"{', '.join(map(repr, frame.columns[:12]))}."
        )
    if unit is not None:
        _require_filled(frame, unit)
    return pd.DataFrame(coordinates, frame.index if unit is None else pd.Index(frame[unit]))


def read_trials(frame: pd.DataFrame) -> pd.DataFrame:
    """A table of trials with its ``start`` and ``stop`` in seconds, however they were named."""
    frame = frame.dropna(how="all")
    found = {role: _find(frame, patterns, role) for role, patterns in _TRIAL_COLUMNS.items()}
    columns = {
        role: frame[name] if role == "condition" else _seconds(frame, name, None)[0]
        for role, name in found.items()
        if name is not None
    }
    trials = frame.assign(**columns)
    trials.attrs = {}  # The units that it stated no longer apply.
    return trials


def _coordinates(frame: pd.DataFrame) -> dict[str, Floats]:
    coordinates = {}
    for axis, patterns in _AXES.items():
        if (name := _find(frame, patterns, axis)) is not None:
            unit = _unit_of(frame, name) or ""
            values = numeric_column(frame, name)
            coordinates[axis] = converted(
                values, _LENGTHS.get(unit, unit), "um", f"Column {name!r}"
            )
    return coordinates


def _split(name: Hashable) -> tuple[str, str | None]:
    """'Spike time (ms)' is ('spiketime', 'ms')."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    words = re.findall(r"[^\W_]+", spaced.casefold())
    is_unit = words and words[-1] in (*_TICKS_IN_A_SECOND, *_LENGTHS, *_SAMPLES)
    if is_unit and (len(words) > 1 or words[0] in _TICKS_IN_A_SECOND):
        return "".join(word for word in words[:-1] if word != "in"), words[-1]
    return "".join(words) or str(name), None


def _unit_of(frame: pd.DataFrame, name: Hashable) -> str | None:
    return unit_of(frame, name).casefold() or _split(name)[1]


def _find(frame: pd.DataFrame, patterns: Sequence[str], what: str) -> Hashable | None:
    for pattern in patterns:
        found = [name for name in frame.columns if re.fullmatch(pattern, _split(name)[0])]
        if len(found) > 1:
            way_out = f"Name one with {what}=." if what in ("time", "unit") else "Keep only one."
            raise InputError(f"The {what} could be in {' or '.join(map(repr, found))}. {way_out}")
        if found:
            return find_column(frame, found[0])
    return None


def _time_and_unit(frame: pd.DataFrame, named: Columns) -> tuple[Hashable, list[Hashable]]:
    time = _find(frame, _TIME, "time") if named.time is None else find_column(frame, named.time)
    if named.unit is None:
        unit = [name for name in [_find(frame, _UNIT, "unit")] if name is not None]
    else:
        several = named.unit if isinstance(named.unit, list | tuple) else [named.unit]
        unit = [find_column(frame, name) for name in several]
    if list(frame.columns) in (["column1", "column2"], [0, 1]) and time is None and not unit:
        # With no header, the units are the column that repeats.
        (fewer, more), counts = frame.nunique().sort_values().index, frame.nunique()
        if 2 * counts[fewer] <= counts[more]:
            return more, [fewer]
    if time is None or not unit:
        what = "time" if time is None else "unit"
        raise InputError(
            f"No column is named as each spike's {what}: there are "
            f"{', '.join(map(repr, frame.columns[:12]))}. The table needs a row for each spike. "
            "Name its columns with time= and unit=."
        )
    return time, unit


def _require_filled(frame: pd.DataFrame, name: Hashable) -> None:
    if (empty := frame[name].isna()).any():
        raise InputError(
            f"Column {name!r} has {counted(int(empty.sum()), 'NaN or empty cell')} (the first is "
            f"in row {empty.idxmax()}). Remove those rows or, if the file is cut short, copy it "
            "again."
        )


def _seconds(
    frame: pd.DataFrame, name: Hashable, sample_rate: float | None
) -> tuple[Floats, float | None]:
    _require_filled(frame, name)
    if frame[name].dtype.kind == "m":
        return _checks.seconds(frame[name], "spike times"), sample_rate
    values = _checks.seconds(numeric_column(frame, name), f"times in column {name!r}")
    unit = _unit_of(frame, name)
    if unit in _TICKS_IN_A_SECOND:
        ticks = _TICKS_IN_A_SECOND[unit]
        on_grid = ticks > 1 and np.all(values % 1 == 0)
        return values / ticks, sample_rate or (ticks if on_grid else None)
    if sample_rate is not None:
        return in_seconds(values, sample_rate)
    if unit is not None or re.fullmatch(_TIME[1], _split(name)[0]):
        raise InputError(
            f"Column {name!r} counts {unit or 'samples'}. Give the number of those in a second: "
            "sample_rate=30000, say."
        )
    return values, None


def in_seconds(values: Floats, sample_rate: float) -> tuple[Floats, float | None]:
    """Counts of a clock as seconds, and its rate if that is also their resolution."""
    return from_samples(values, sample_rate), sample_rate if np.all(values % 1 == 0) else None


def _unit_table(
    frame: pd.DataFrame, units: pd.Series, unit: list[Hashable], named: Columns
) -> pd.DataFrame:
    owners = units.to_numpy()
    by_unit = frame.groupby(owners, sort=False)
    table = pd.DataFrame(index=by_unit.size().index)
    for axis, values in _coordinates(frame).items():
        table[axis] = pd.Series(values).groupby(owners).median()
    if (electrode := _find(frame, _ELECTRODE, "electrode")) is not None:
        electrodes = frame[electrode].groupby(owners, sort=False)
        if (electrodes.nunique() <= 1).all():
            table["electrode"] = electrodes.first()
        elif named.unit is None:
            raise InputError(
                f"One {unit[0]!r} has spikes on more than one {electrode!r}. If units are numbered "
                f"afresh on each, give unit={[electrode, unit[0]]!r}; if not, unit={unit[0]!r}."
            )
    spelt = {_split(label)[0]: label for label in LABEL_COLUMNS}
    labels = {
        spelt[stem]: by_unit[name].first()
        for name in frame.columns
        if (stem := _split(name)[0]) in spelt and name not in unit
    }
    return table.assign(label=labels_of(labels, table.index))


def _on_one_clock(
    frame: pd.DataFrame, times: Floats, trial: Hashable, condition: Hashable | None
) -> tuple[Floats, pd.DataFrame]:
    """Trials from their first spike to their last, end to end if each has its own clock."""
    codes, names = pd.factorize(frame[trial], sort=True)
    inside = codes >= 0
    spans = pd.Series(times[inside]).groupby(codes[inside]).agg(["min", "max"])
    start, stop = spans.to_numpy().T
    shifts = offsets(start, stop)
    if shifts.any():
        _require_filled(frame, trial)
        start = np.full_like(start, start.min())
        shifts = offsets(start, stop)
    # A trial ends before its stop, so the stop lies just past the last spike.
    trials = pd.DataFrame({"start": start + shifts, "stop": stop + shifts + 1e-6})
    name = _find(frame, _CONDITION, "condition") if condition is None else condition
    if name is not None:
        conditions = frame[find_column(frame, name)][inside].groupby(codes[inside])
        if (conditions.nunique() > 1).any():
            raise InputError(
                f"One {trial!r} has more than one {name!r}. Give each trial a number of its own, "
                "across the conditions."
            )
        trials[name] = conditions.first()
    return times + np.append(shifts, 0)[codes], trials.set_axis(names).rename_axis("trial")
