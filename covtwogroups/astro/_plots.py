"""Figures of the stars, coloured by membership. Only drawing one loads matplotlib."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from covtwogroups._errors import InputError
from covtwogroups._typing import Floats
from covtwogroups.astro._gaia.footprint import Footprint
from covtwogroups.astro._mixture import MEMBER_AT
from covtwogroups.astro._results import MembershipLike
from covtwogroups.astro._sky import Sky

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
    from covtwogroups.astro import _drawing

    ax = _drawing.axes(ax)
    across, up, labels = velocity_axes(found)
    _drawing.draw_stars(ax, found.results, across, up)
    if estimate := found.results.estimates.get("velocity"):
        systemic = estimate.value
        name = f"systemic velocity, {systemic:.1f} km/s"
        ax.axhline(systemic, color=_drawing.ink(ax), linewidth=0.8, linestyle="--", label=name)
    return _drawing.finish(ax, _title(found, "Which stars move with the {}?"), *labels)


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
    from covtwogroups.astro import _drawing

    sky = _drawing.sky_of(found.results)
    ax = _drawing.axes(ax)
    _drawing.draw_stars(ax, found.results, sky.east, sky.north)
    ax.plot(0, 0, "+", color=_drawing.ink(ax), markersize=9, label="centre")
    radii = sky.radius[(found.results.probability >= MEMBER_AT) & np.isfinite(sky.radius)]
    if len(radii):
        turn, tilt = np.linspace(0, 2 * np.pi, 200), sky.position_angle
        major, minor = np.median(radii) * np.array([np.cos(turn), np.sin(turn)])
        minor *= 1 - sky.ellipticity
        east = sky.shift[0] + major * np.sin(tilt) + minor * np.cos(tilt)
        north = sky.shift[1] + major * np.cos(tilt) - minor * np.sin(tilt)
        ax.plot(east, north, color=_drawing.ink(ax), linewidth=0.8, label="holds half the members")
    ax.set_aspect("equal", adjustable="datalim")
    ax.xaxis.set_inverted(True)
    title = "Where are the members?" if found.results.detected else "Where are the stars?"
    return _drawing.finish(ax, title, "East of the centre (arcmin)", "North of the centre (arcmin)")


def plot_proper_motion(found: MembershipLike, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the plane of proper motions, coloured by the probability of membership.

    Parameters
    ----------
    found : Membership
        From Gaia's astrometry. The field's fastest stars are left out.
    ax : matplotlib Axes, optional
        By default, that of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from covtwogroups import astro
    >>> found = astro.find_members(astro.simulate_cone(50, 150), center=(120, -30))
    >>> astro.plot_proper_motion(found).get_xlabel()
    'Motion east (mas/yr)'
    """
    from covtwogroups.astro import _drawing

    results = found.results
    gaia, ax = _drawing.gaia_of(results, "pmra"), _drawing.axes(ax)
    _drawing.draw_stars(ax, results, gaia.pmra, gaia.pmdec, zoom=True)
    if "pmra" in results.estimates:
        east, north = (results.estimates[name].value for name in ("pmra", "pmdec"))
        label = f"mean motion, ({east:.2f}, {north:.2f})"
        ax.plot(east, north, "+", color=_drawing.ink(ax), markersize=9, label=label)
    ax.set_aspect("equal", adjustable="datalim")
    title = _title(found, "Which stars move together?")
    return _drawing.finish(ax, title, "Motion east (mas/yr)", "Motion north (mas/yr)")


def plot_parallax(found: MembershipLike, *, ax: "Axes | None" = None) -> "Axes":
    """Draw parallax against magnitude, coloured by the probability of membership.

    Parameters
    ----------
    found : Membership
        From Gaia's astrometry. The field's nearest stars are left out.
    ax : matplotlib Axes, optional
        By default, that of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from covtwogroups import astro
    >>> found = astro.find_members(astro.simulate_cone(50, 150), center=(120, -30))
    >>> astro.plot_parallax(found).get_ylabel()
    'Parallax (mas)'
    """
    from covtwogroups.astro import _drawing

    gaia, ax = _drawing.gaia_of(found.results, "parallax"), _drawing.axes(ax)
    magnitude, label = _drawing.brightness(gaia)
    low, high = _drawing.limits(gaia.parallax, found.results)
    shown = np.where((low < gaia.parallax) & (gaia.parallax < high), gaia.parallax, np.nan)
    _drawing.draw_stars(ax, found.results, magnitude, shown)
    if mean := found.results.estimates.get("parallax"):
        name = f"mean parallax, {mean.value:.3f} mas"
        ax.axhline(mean.value, color=_drawing.ink(ax), linewidth=0.8, linestyle="--", label=name)
    title = _title(found, "Are the members at one distance?")
    return _drawing.finish(ax, title, label, "Parallax (mas)")


def plot_cmd(found: MembershipLike, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the colour-magnitude diagram, coloured by the probability of membership.

    Parameters
    ----------
    found : Membership
        From a table with Gaia's colours. Without G, the motion's error stands in for it.
    ax : matplotlib Axes, optional
        By default, that of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from covtwogroups import astro
    >>> found = astro.find_members(astro.simulate_cone(50, 150), center=(120, -30))
    >>> astro.plot_cmd(found).get_xlabel()
    'BP - RP (mag)'
    """
    from covtwogroups.astro import _drawing

    gaia, ax = _drawing.gaia_of(found.results, "colour"), _drawing.axes(ax)
    magnitude, label = _drawing.brightness(gaia)
    _drawing.draw_stars(ax, found.results, gaia.colour, magnitude)
    ax.set_xlim(_drawing.limits(gaia.colour, found.results, trimmed=0.002))
    ax.yaxis.set_inverted(True)
    title = _title(found, "Do the members form a sequence?")
    return _drawing.finish(ax, title, "BP - RP (mag)", label)


def plot_profile(found: MembershipLike, *, ax: "Axes | None" = None) -> "Axes":
    """Draw the surface density of members and of field stars against radius.

    Parameters
    ----------
    found : Membership
        With positions. Each star counts as a member by its probability.
    ax : matplotlib Axes, optional
        By default, that of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from covtwogroups import astro
    >>> found = astro.find_members(astro.simulate_cone(50, 150), center=(120, -30))
    >>> astro.plot_profile(found).get_ylabel()
    'Stars per square arcmin'
    """
    from covtwogroups.astro import _drawing

    sky, ax = _drawing.sky_of(found.results), _drawing.axes(ax)
    _drawing.draw_profile(ax, found.results)
    label = "Elliptical radius (arcmin)" if sky.ellipticity else "Radius (arcmin)"
    title = _title(found, "How far do the members reach?")
    return _drawing.finish(ax, title, label, "Stars per square arcmin")


def panels(found: MembershipLike) -> list[Callable[..., "Axes"]]:
    """Those that the table allows."""
    results, gaia = found.results, found.results.gaia
    allowed = {
        plot_velocity: results.velocity and not gaia,
        plot_sky: results.sky,
        plot_proper_motion: gaia and np.isfinite(gaia.pmra).any(),
        plot_parallax: gaia and np.isfinite(gaia.parallax).any(),
        plot_cmd: gaia and np.isfinite(gaia.colour).any(),
        plot_profile: gaia and results.sky and _has_footprint(results.sky),
    }
    last = [plot_velocity] if results.velocity and gaia else []
    return [*(panel for panel, possible in allowed.items() if possible), *last]


def overview(found: MembershipLike) -> "Figure":
    """Every panel, with one colour bar."""
    from covtwogroups.astro._drawing import PANEL_INCHES
    from covtwogroups.plots._render import new_figure

    drawn = panels(found)
    rows = 1 if len(drawn) <= 3 else 2
    columns = -(-len(drawn) // rows)
    shrink = 1.0 if columns < 3 else 0.85
    figure = new_figure(shrink * columns * PANEL_INCHES[0], shrink * rows * PANEL_INCHES[1])
    for index, panel in enumerate(drawn, start=1):
        ax = panel(found, ax=figure.add_subplot(rows, columns, index))
        if index != columns and ax.collections and (bar := ax.collections[0].colorbar):
            bar.remove()
    return figure


def _has_footprint(sky: Sky) -> bool:
    placed = np.isfinite(sky.east)
    return Footprint.of(np.array([sky.east[placed], sky.north[placed]])) is not None


def _title(found: MembershipLike, question: str) -> str:
    if not found.results.detected:
        return f"Is there a {found.results.noun}? None found"
    return question.format("members" if found.results.gaia else "galaxy")
