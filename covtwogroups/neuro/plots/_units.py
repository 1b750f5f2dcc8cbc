"""How units are ordered and named along an axis."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
from matplotlib.axis import Axis, XAxis

from covtwogroups._markup import shortened
from covtwogroups.neuro._spikes import Spikes
from covtwogroups.plots._style import PLAIN

_LONGEST_NAME = 12


def places(spikes: Spikes) -> pd.DataFrame:
    """The units' coordinates that vary, with the axis of the greatest extent first."""
    table = spikes.unit_table.filter(["x", "y", "z"])
    extent = (table.max() - table.min()).sort_values(ascending=False, kind="stable")
    return table[extent.index[extent > 0]]


def along_probe(spikes: Spikes) -> tuple[pd.Index, str]:
    """The units in order of position, if that is known, and the name of such an axis."""
    table = places(spikes)
    if table.columns.empty:
        return table.index, "Unit"
    return table.sort_values(list(table.columns)).index, f"Unit, in order of {table.columns[0]}"


def name(unit: Hashable) -> str:
    return shortened(str(unit), _LONGEST_NAME)


def name_ticks(axis: Axis, units: pd.Index, most: int) -> None:
    """Name the units at positions 0, 1, ..., or as many of them as fit."""
    at = np.arange(0, len(units), -(-len(units) // most))
    names = [name(unit) for unit in units[at]]
    upright = isinstance(axis, XAxis) and max(map(len, names)) > 4
    axis.set_ticks(at, names, rotation=90 * upright, **PLAIN)
