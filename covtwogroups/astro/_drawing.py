"""What the figures of a membership share. Importing this loads matplotlib."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from covtwogroups import _palette
from covtwogroups._errors import InputError
from covtwogroups._typing import Flags, Floats
from covtwogroups.astro._gaia.footprint import Footprint
from covtwogroups.astro._mixture import MEMBER_AT
from covtwogroups.astro._results import GaiaStars, Results
from covtwogroups.astro._sky import Sky
from covtwogroups.plots import _render
from covtwogroups.plots._scales import thinned
from covtwogroups.plots._style import RASTER_ABOVE, finish, ink, number

__all__ = ["PANEL_INCHES", "axes", "draw_profile", "draw_stars", "finish", "ink", "number"]

PANEL_INCHES = (5.8, 4.8)
_RINGS = 12
_FINER = 4  # than the fit's quadrature, which is too coarse for a thin ring


def axes(ax: Axes | None) -> Axes:
    return _render.axes(ax, PANEL_INCHES)


def sky_of(results: Results) -> Sky:
    if results.sky is None:
        raise InputError("This figure needs positions. Give find_members position= and center=.")
    return results.sky


def gaia_of(results: Results, quantity: str) -> GaiaStars:
    if results.gaia is None:
        raise InputError("This figure needs Gaia's columns. Give find_members astrometry=True.")
    if np.isnan(getattr(results.gaia, quantity)).all():
        raise InputError(f"This figure needs a {quantity}, and no star has one.")
    return results.gaia


def brightness(gaia: GaiaStars) -> tuple[Floats, str]:
    """G, or where the table has none, a quantity that grows with it."""
    if np.isfinite(gaia.magnitude).any():
        return gaia.magnitude, "G (mag)"
    return np.log10(gaia.motion_error), "log10 error of the motion (mas/yr)"


def limits(values: Floats, results: Results, trimmed: float = 0.05) -> tuple[float, float]:
    """A range that holds nearly all members and the bulk of the field."""
    known = np.isfinite(values)
    members = values[known & (results.probability >= MEMBER_AT)]
    ends = [*np.quantile(values[known], [trimmed, 1 - trimmed])]
    ends += [*np.quantile(members, [0.005, 0.995])] if len(members) else []
    margin = 0.12 * (np.ptp(ends) or 1)
    return float(min(ends) - margin), float(max(ends) + margin)


def draw_stars(ax: Axes, results: Results, x: Floats, y: Floats, *, zoom: bool = False) -> None:
    """With `zoom`, the far tails of the field are left out."""
    probability = results.probability
    known: Flags = np.isfinite(probability + x + y)
    if zoom:
        (left, right), (low, high) = limits(x, results), limits(y, results)
        known &= (left < x) & (x < right) & (low < y) & (y < high)
    # Thinned apart, so that a crowded foreground cannot displace a few members.
    member = probability >= MEMBER_AT
    kinds = (np.flatnonzero(known & kind) for kind in (member, ~member))
    drawn = np.concatenate([rows[thinned(x[rows], y[rows])] for rows in kinds])
    drawn = drawn[np.argsort(probability[drawn], kind="stable")]  # members on top
    colors = [_palette.NULL, _palette.DATA, _palette.DISCOVERY]
    points = ax.scatter(
        x[drawn],
        y[drawn],
        c=probability[drawn],
        cmap=LinearSegmentedColormap.from_list("membership", colors),
        vmin=0,
        vmax=1,
        s=float(np.clip(300 / np.sqrt(len(drawn) + 1), 1, 36)),
        linewidths=0,
        rasterized=len(drawn) > RASTER_ABOVE,
    )
    ax.figure.colorbar(points, ax=ax, label="Probability of membership")


def draw_profile(ax: Axes, results: Results) -> None:
    """Stars per unit area in elliptical rings, of which only the part in the field counts."""
    sky = sky_of(results)
    used = np.isfinite(results.probability + sky.east)
    radius, probability = sky.radius[used], results.probability[used]
    footprint = Footprint.of(np.array([sky.east[used], sky.north[used]]), _FINER)
    if footprint is None:
        raise InputError("The stars cover too little sky around the centre for a radial profile.")
    edges = np.geomspace(np.sort(radius)[min(9, len(radius) // 2)], radius.max(), _RINGS)
    edges = np.append(0, edges)
    nodes = replace(sky, east=footprint.places[0], north=footprint.places[1]).radius
    areas = np.histogram(nodes, edges, weights=footprint.areas)[0]
    middles = np.sqrt((edges[1:] ** 2 + edges[:-1] ** 2) / 2)
    series = [("field stars", 1 - probability, _palette.NULL)]
    series += [("members", probability, _palette.DISCOVERY)] * results.detected
    for label, weights, color in series:
        counts = np.histogram(radius, edges, weights=weights)[0]
        shown = (areas > 0) & (counts > 0.1)
        density, error = counts[shown] / areas[shown], np.sqrt(counts[shown]) / areas[shown]
        style = {"color": color, "label": label, "markersize": 4, "linewidth": 1}
        ax.errorbar(middles[shown], density, error, fmt="o", **style)  # type: ignore[arg-type]
    ax.set(xscale="log", yscale="log")
    ax.set_ylim(ax.get_ylim())
    if results.detected:
        expected = np.histogram(radius, edges, weights=results.prior[used])[0]
        shown = (areas > 0) & (expected > 0)
        style = {"color": ink(ax), "linewidth": 0.8, "label": "the fitted prior"}
        ax.plot(middles[shown], expected[shown] / areas[shown], **style)  # type: ignore[arg-type]
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda value, _: number(value))
        axis.set_minor_formatter("")
