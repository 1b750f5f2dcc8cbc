"""Figures of the stars, coloured by membership. Only drawing one loads matplotlib."""

from typing import TYPE_CHECKING

import numpy as np

from covtwogroups import _palette
from covtwogroups._errors import InputError
from covtwogroups._typing import Floats
from covtwogroups.astro._mixture import MEMBER_AT
from covtwogroups.astro._results import MembershipLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PANEL_INCHES = (5.8, 4.8)


def plot_velocity(found: MembershipLike, *, ax: "Axes | None" = None) -> "Axes":
    """Draw velocity against radius, coloured by the probability of membership.

    Parameters
    ----------
    found : Membership
        With no radius, the stars are drawn in the table's order.
    ax : matplotlib Axes, optional
        By default, that of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import numpy as np
    >>> from covtwogroups import astro
    >>> rng = np.random.default_rng(0)
    >>> stars = {"v": np.append(rng.normal(220, 7, 100), rng.normal(50, 60, 200))}
    >>> found = astro.find_members(stars, velocity="v", error=2.0)
    >>> astro.plot_velocity(found).get_ylabel()
    'v (km/s)'
    """
    from covtwogroups.plots._render import axes
    from covtwogroups.plots._style import finish, ink

    ax = axes(ax, _PANEL_INCHES)
    across, up, labels = velocity_axes(found)
    _draw_stars(ax, found, across, up)
    if estimate := found.results.estimates.get("velocity"):
        systemic = estimate.value
        name = f"systemic velocity, {systemic:.1f} km/s"
        ax.axhline(systemic, color=ink(ax), linewidth=0.8, linestyle="--", label=name)
        return finish(ax, "Which stars move with the galaxy?", *labels)
    return finish(ax, "Is there a galaxy? None found", *labels)


def velocity_axes(found: MembershipLike) -> tuple[Floats, Floats, tuple[str, str]]:
    """Each star's radius, or else its row; its velocity; and the labels of the two."""
    from covtwogroups.plots._style import with_unit

    radius, velocity = found.results.radius, found.results.velocity
    if velocity is None:
        raise InputError("This table has no velocities. Try plot_proper_motion.")
    across = radius.values if radius else np.arange(len(velocity.values), dtype=float)
    label = with_unit(radius.name, radius.unit) if radius else "Row of the table"
    return across, velocity.values, (label, with_unit(velocity.name, velocity.unit))


def plot_sky(found: MembershipLike, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the stars on the sky, east to the left, coloured by the probability of membership.

    Parameters
    ----------
    found : Membership
        From `find_members` with `position` and `center`.
    ax : matplotlib Axes, optional
        By default, that of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import numpy as np
    >>> from covtwogroups import astro
    >>> rng = np.random.default_rng(0)
    >>> stars = {"v": np.append(rng.normal(220, 7, 100), rng.normal(50, 60, 200))}
    >>> stars["ra"], stars["dec"] = rng.normal([100, -51], 0.2, (300, 2)).T
    >>> found = astro.find_members(
    ...     stars, velocity="v", error=2.0, position=("ra", "dec"), center=(100, -51)
    ... )
    >>> astro.plot_sky(found).get_title()
    'Where are the members?'
    """
    from covtwogroups.plots._render import axes
    from covtwogroups.plots._style import finish, ink

    sky = found.results.sky
    if sky is None:
        raise InputError("A sky map needs positions. Give find_members position= and center=.")
    ax = axes(ax, _PANEL_INCHES)
    _draw_stars(ax, found, sky.east, sky.north)
    ax.plot(0, 0, "+", color=ink(ax), markersize=9, label="centre")
    radii = sky.radius[(found.results.probability >= MEMBER_AT) & np.isfinite(sky.radius)]
    if len(radii):
        turn, tilt = np.linspace(0, 2 * np.pi, 200), sky.position_angle
        major, minor = np.median(radii) * np.array([np.cos(turn), np.sin(turn)])
        minor *= 1 - sky.ellipticity
        east = major * np.sin(tilt) + minor * np.cos(tilt)
        north = major * np.cos(tilt) - minor * np.sin(tilt)
        ax.plot(east, north, color=ink(ax), linewidth=0.8, label="holds half the members")
    ax.set_aspect("equal", adjustable="datalim")
    ax.xaxis.set_inverted(True)
    title = "Where are the members?" if found.results.detected else "Where are the stars?"
    return finish(ax, title, "East of the centre (arcmin)", "North of the centre (arcmin)")


def overview(found: MembershipLike) -> "Figure":
    """Every panel that the catalogue allows, with one colour bar."""
    from covtwogroups.plots._render import new_figure

    panels = [plot_velocity] * bool(found.results.velocity) + [plot_sky] * bool(found.results.sky)
    figure = new_figure(len(panels) * _PANEL_INCHES[0], _PANEL_INCHES[1])
    for index, panel in enumerate(panels, start=1):
        ax = panel(found, ax=figure.add_subplot(1, len(panels), index))
        if index < len(panels) and (bar := ax.collections[0].colorbar):
            bar.remove()
    return figure


def _draw_stars(ax: "Axes", found: MembershipLike, x: Floats, y: Floats) -> None:
    from matplotlib.colors import LinearSegmentedColormap

    from covtwogroups.plots._scales import thinned
    from covtwogroups.plots._style import RASTER_ABOVE

    probability = found.results.probability
    known, member = np.isfinite(probability + x + y), (found.results.probability >= MEMBER_AT)
    # Thinned apart, so that a crowded foreground cannot displace a few members.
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
