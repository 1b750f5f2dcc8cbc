"""A search for synchrony as live views: the probe, the matrix of pairs and their evidence."""

import pandas as pd

from covtwogroups._live.scene import Links, Matrix, Scatter, Scene, Slider, View
from covtwogroups.neuro._view import SynchronyLike
from covtwogroups.neuro.plots._units import along_probe, places

_LOWEST, _HIGHEST = 0.001, 0.3  # the slider's ends
_FIRST = ["unit_a", "unit_b", "observed", "expected", "z", "p", "qvalue", "flag"]
_RIVALS = {"bh": "BH", "by": "BY"}
_MICROMETRES = "\N{MICRO SIGN}m"


def scene(found: SynchronyLike, level: float, rule: str) -> Scene:
    """A row for each pair. At any level the chosen ones are those of `Synchrony.reject`."""
    pairs = found.to_frame(level, rule).drop(columns="discovery")
    table = pairs[[*_FIRST, *pairs.columns.drop(_FIRST)]]
    # The probe's longest axis is upright, and the matrix has its rows in the same order.
    positions, order = places(found.spikes).iloc[:, 1::-1], list(along_probe(found.spikes)[0])
    order = order if positions.empty else order[::-1]
    views: list[View] = [Matrix("Every pair", "unit_a", "unit_b", order, found.directed)]
    if positions.shape[1] == 2:
        ends = {
            f"{axis}_{end}": positions[axis].reindex(pd.Index(pairs[f"unit_{end}"])).to_numpy()
            for end in "ab"
            for axis in positions
        }
        x_a, y_a, x_b, y_b = ends
        x, y = (f"{axis} ({_MICROMETRES})" for axis in positions)
        table = table.assign(**ends)
        views.append(Links("On the probe", x_a, y_a, x_b, y_b, x, y))
    views.append(Scatter("Evidence", "distance" if "distance" in table else "rate", "z"))
    others = {
        label: found.to_frame(level, name)["qvalue"]
        for name, label in _RIVALS.items()
        if name != rule
    }
    return Scene(
        table,
        ["unit_a", "unit_b"],
        pairs["qvalue"].to_numpy(),
        slider(level),
        ("synchronous pair", "synchronous pairs"),
        views,
        others={label: qvalues.to_numpy() for label, qvalues in others.items()},
        row_noun=("pair", "pairs"),
        aside="flagged",
        details=["observed", "expected", "qvalue", *["flag"] * bool((pairs["flag"] != "").any())],
    )


def slider(level: float) -> Slider:
    return Slider("Level", level, min(_LOWEST, level), max(_HIGHEST, level), log=True)
