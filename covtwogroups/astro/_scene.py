"""A membership as live views: the sky, the motions, the colours and the velocities."""

import re
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covtwogroups._live.scene import Scatter, Scene, Slider
from covtwogroups._typing import Floats
from covtwogroups.astro._drawing import brightness, limits
from covtwogroups.astro._mixture import MEMBER_AT
from covtwogroups.astro._results import Results
from covtwogroups.astro._summary import least_contamination
from covtwogroups.plots._style import with_unit

_LOWEST, _HIGHEST = 0.001, 0.5  # the slider's ends
_MOST_VIEWS = 4
_SPECTROSCOPIC_ORDER = {"Velocity": 0, "Sky": 1, "Colour-magnitude": 2}
_FAINTEST = 40  # mag; beyond it a number marks a gap
_NAME = r"(?i)(star|source|obj|object)?[ _]?(id|name)|star|target|source|designation|e?dr\dname"
_BAND = r"([griBVRI])0?_?mag0?|(\w-\w)"  # as in Vmag, g_mag, g0mag and V-I
_COLOURS = (("g", "r"), ("g", "i"), ("V", "I"), ("B", "V"), ("V", "R"), ("r", "i"))


class Axis(NamedTuple):
    label: str
    values: Floats


class Panel(NamedTuple):
    title: str
    x: Axis
    y: Axis
    options: dict[str, Any]  # of its Scatter


def scene(results: Results, contamination: float) -> Scene:
    """A row for each star. At any level the chosen ones are those of `Membership.select`."""
    rows = results.repeats.distinct if results.repeats else slice(None)
    scores = least_contamination(results)
    views: list[Scatter] = []
    ours: dict[Hashable, Floats] = {"probability": results.probability}
    for title, x, y, options in _shown_panels(results):
        views.append(Scatter(title, x.label, y.label, **options))
        ours |= dict([x, y])
    ours["prior"] = results.prior
    theirs = results.frame.rename(columns={name: f"{name}_input" for name in ours})
    names = [name for name in theirs if re.fullmatch(_NAME, str(name))][:1]
    added = pd.DataFrame(ours, index=theirs.index)
    if results.repeats:
        added["velocity varies"] = results.repeats.variable
    table = pd.concat([theirs[names], added, theirs.drop(columns=names)], axis=1)
    likely = np.where(results.probability >= MEMBER_AT, 0.0, np.nan)
    return Scene(
        table.iloc[rows],
        names,
        scores[rows],
        slider(contamination),
        ("member", "members"),
        views,
        others={f"Probability \N{GREATER-THAN OR EQUAL TO} {MEMBER_AT:g}": likely[rows]},
        row_noun=("star", "stars"),
        details=["probability"],
    )


def slider(value: float) -> Slider:
    return Slider("Contamination", value, min(_LOWEST, value), max(_HIGHEST, value), log=True)


def _shown_panels(results: Results) -> list[Panel]:
    """The first few that have stars. Where most stars have a velocity, that leads."""
    panels = [
        panel for panel in _panels(results) if np.isfinite(panel.x.values + panel.y.values).any()
    ]
    if results.velocity and results.velocity.usable.mean() > 0.5:
        panels.sort(key=lambda panel: _SPECTROSCOPIC_ORDER.get(panel.title, np.inf))
    return panels[:_MOST_VIEWS]


def _panels(results: Results) -> Iterator[Panel]:
    """Each shows the values that the fit used: in its units, averaged, and with gaps as NaN."""
    gaia, radius, velocity = results.gaia, results.radius, results.velocity

    def bulk(axis: Axis, trimmed: float = 0.05) -> tuple[float, float] | None:
        """The field's far tails would squeeze the members into a dot."""
        return limits(axis.values, results, trimmed) if np.isfinite(axis.values).any() else None

    if sky := results.sky:
        east, north = Axis("East (arcmin)", sky.east), Axis("North (arcmin)", sky.north)
        yield Panel("Sky", east, north, {"flip_x": True, "equal": True})
    if gaia:
        east = Axis("\N{GREEK SMALL LETTER MU} east (mas/yr)", gaia.pmra)
        north = Axis("\N{GREEK SMALL LETTER MU} north (mas/yr)", gaia.pmdec)
        ranges = {"x_range": bulk(east), "y_range": bulk(north)}
        yield Panel("Proper motion", east, north, {"equal": True, **ranges})
    if photometry := _photometry(results):
        yield Panel(
            "Colour-magnitude",
            *photometry,
            {"flip_y": True, "x_range": bulk(photometry[0], 0.002)},
        )
    if velocity:
        across = Axis("Row of the table", np.arange(len(results.frame), dtype=float))
        if radius:
            across = Axis(with_unit("Radius", radius.unit), radius.values)
        speed = Axis("Velocity (km/s)", velocity.values)
        yield Panel("Velocity", across, speed, {})
    if gaia:
        values, label = brightness(gaia)
        parallax = Axis("Parallax (mas)", gaia.parallax)
        yield Panel("Parallax", Axis(label, values), parallax, {"y_range": bulk(parallax)})
    elif velocity:
        for each in results.further:
            yield Panel(
                each.name,
                speed,
                Axis(with_unit(each.name, each.unit or "as fitted"), each.values),
                {},
            )


def _photometry(results: Results) -> tuple[Axis, Axis] | None:
    """Gaia's colour and magnitude, or else two bands that are found by their names."""
    if (gaia := results.gaia) and np.isfinite(gaia.colour).any():
        values, label = brightness(gaia)
        return Axis("BP - RP (mag)", gaia.colour), Axis(label, values)
    bands: dict[str, Floats] = {}
    for name, column in results.frame.select_dtypes("number").items():
        if band := re.fullmatch(_BAND, str(name)):
            values = column.to_numpy(float, na_value=np.nan)
            bands.setdefault(band[1] or band[2], np.where(abs(values) < _FAINTEST, values, np.nan))
    for blue, red in _COLOURS:
        if blue in bands and (red in bands or f"{blue}-{red}" in bands):
            colour = bands[blue] - bands[red] if red in bands else bands[f"{blue}-{red}"]
            return Axis(f"{blue} - {red} (mag)", colour), Axis(f"{blue} (mag)", bands[blue])
    return None
