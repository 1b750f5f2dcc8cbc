"""The objects of SpikeInterface, Neo and pynapple, read without importing those libraries."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups.neuro import _checks
from covtwogroups.neuro._readers.base import (
    LABEL_COLUMNS,
    Sorting,
    from_trains,
    joined,
    labels_of,
    with_positions,
)

_NEO_NAMES = ("unit_id", "cluster_id", "id")


def read_object(source: Any) -> Sorting | None:
    """The recording in one of those libraries' objects; None for any other object."""
    if hasattr(source, "get_unit_spike_train"):
        return _spikeinterface(source)
    if hasattr(source, "get_extension") and hasattr(source, "sorting"):
        return _analyzer(source)
    if hasattr(source, "time_support") and hasattr(source, "keys"):
        return _pynapple(source)
    if hasattr(source, "segments") and hasattr(source, "annotations"):
        return _neo_segments(source.segments)
    if hasattr(source, "spiketrains"):
        return _neo_trains(list(source.spiketrains))
    if isinstance(source, list | tuple) or hasattr(source, "multiplexed"):  # Neo's own list
        items = list(source)
        if items and all(hasattr(item, "spiketrains") for item in items):
            return _neo_segments(items)
        if items and all(hasattr(item, "t_stop") for item in items):
            return _neo_trains(items)
    return None


def _described(table: pd.DataFrame, properties: Any) -> pd.DataFrame:
    """Add the positions, electrodes and labels that are among the units' properties."""
    for name in ("x", "y", "z", "electrode"):
        if name in properties:
            table[name] = list(properties[name])
    return table.assign(label=labels_of(properties, table.index))


def _spikeinterface(sorting: Any) -> Sorting:
    keys = set(sorting.get_property_keys())
    properties = {key: sorting.get_property(key) for key in keys & {*LABEL_COLUMNS, *_checks.AXES}}
    if "main_channel_id" in keys:
        properties["electrode"] = sorting.get_property("main_channel_id")
    parts = []
    for segment in range(sorting.get_num_segments()):
        part = from_trains(
            {
                unit: sorting.get_unit_spike_train(unit, segment_index=segment, return_times=True)
                for unit in np.asarray(sorting.get_unit_ids()).tolist()
            }
        )
        part.table = _described(part.table, properties)
        if located := [key for key in ("unit_locations", "location") if key in keys]:
            places = np.asarray(sorting.get_property(located[0]))
            if places.dtype.kind in "iuf":  # Read from NWB, a location is a brain area's name.
                part.table = with_positions(part.table, places)
        part.sample_rate = float(sorting.get_sampling_frequency())
        parts.append(part)
    if len(firing := [part for part in parts if len(part.times)]) < 2:
        return (firing or parts)[0]
    # A sorting does not say how long its segments are.
    spans = [(part.times.min(), part.times.max() + 1 / (part.sample_rate or 1)) for part in firing]
    return joined(firing, pd.DataFrame(spans, columns=["start", "stop"]))


def _analyzer(analyzer: Any) -> Sorting:
    sorting = _spikeinterface(analyzer.sorting)
    if analyzer.has_extension("unit_locations"):
        places = analyzer.get_extension("unit_locations").get_data()
        sorting.table = with_positions(sorting.table, places)
    return sorting


def _pynapple(group: Any) -> Sorting:
    sorting = from_trains({unit: group[unit].t for unit in group})
    sorting.table = _described(sorting.table, getattr(group, "metadata", {}))
    sorting.observed = np.column_stack([group.time_support.start, group.time_support.end])
    return sorting


def _neo_names(trains: Sequence[Any]) -> list[Any] | None:
    """The first of the trains' ids or names that tells them all apart."""
    candidates = [[train.annotations.get(key) for train in trains] for key in _NEO_NAMES]
    for names in [*candidates, [train.name for train in trains]]:
        if None not in names and len(set(names)) == len(trains):
            return names
    return None


def _neo_trains(trains: Sequence[Any], names: Sequence[Any] | None = None) -> Sorting:
    names = names or _neo_names(trains) or range(len(trains))
    sorting = from_trains(dict(zip(names, trains, strict=True)))
    annotations = pd.DataFrame([train.annotations for train in trains])
    sorting.table = _described(sorting.table, annotations)
    sorting.observed = {
        name: np.array(
            [[_checks.magnitude(t, "s", "times") for t in (train.t_start, train.t_stop)]]
        )
        for name, train in zip(names, trains, strict=True)
    }
    return sorting


def _neo_segments(segments: Sequence[Any]) -> Sorting:
    """Segments as trials. Units are matched across them by name or, with no names, by order."""
    segments = [segment for segment in segments if len(segment.spiketrains)]
    lists = [list(segment.spiketrains) for segment in segments]
    if len(lists) < 2:
        return _neo_trains(lists[0] if lists else [])
    names = [_neo_names(trains) or [] for trains in lists]
    # Some readers put the segment into each name, so that no name comes twice.
    by_name = all(names) and len({name for row in names for name in row}) < sum(map(len, names))
    if not by_name and len({len(trains) for trains in lists}) > 1:
        raise InputError(
            "The segments hold different numbers of spike trains, and no names that match across "
            "them. Give each train a name that is the same in every segment."
        )
    parts = [
        _neo_trains(trains, row if by_name else range(len(trains)))
        for trains, row in zip(lists, names, strict=True)
    ]
    spans = [np.vstack(list(part.observed.values())) for part in parts]
    trials = pd.DataFrame([segment.annotations for segment in segments])
    return joined(
        parts,
        trials.assign(start=[span.min() for span in spans], stop=[span.max() for span in spans]),
    )
