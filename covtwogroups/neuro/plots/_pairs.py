"""Figures of all the pairs at once."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgba_array

from covtwogroups import _palette
from covtwogroups._errors import InputError, counted
from covtwogroups.neuro._view import SynchronyLike
from covtwogroups.neuro.plots._units import along_probe, name_ticks, places
from covtwogroups.plots._render import axes
from covtwogroups.plots._style import RASTER_ABOVE, dots, finish

_MICROMETRES = "\N{MICRO SIGN}m"
_NARROW = 6  # A probe that is this many times longer than wide is not drawn to scale.
_MOST_ARROWS = 300
_Z_LIMIT = 5.0
# Paler than elsewhere, so that the marks stand out from the cells.
_Z_COLOURS = LinearSegmentedColormap.from_list(
    "z", 0.4 + 0.6 * to_rgba_array([_palette.NULL, "white", _palette.SIGNAL])
)
_ARTEFACTS = {"duplicate": _palette.PEER, "shadowed": _palette.SECOND_PEER}
_BINS, _FEWEST_IN_BIN = 14, 20


def probe(
    found: SynchronyLike, level: float = 0.1, rule: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the units at their positions, with a line between the two of each discovery.

    Of three coordinates, the two of greatest extent are drawn. Units in one line are joined by
    arcs, and directed pairs by arrows.

    Parameters
    ----------
    found : Synchrony
    level, rule
        As for `Synchrony.reject`.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from covtwogroups import neuro
    >>> found = neuro.find_synchrony(neuro.simulate_spikes(units=4, duration=60).spikes)
    >>> neuro.plots.probe(found).get_title()
    'Where are the synchronous pairs?'
    """
    table = places(found.spikes).iloc[:, :2]
    if table.columns.empty:
        raise InputError("The units have no positions to draw. Give read_spikes the positions.")
    pairs, ax = found.to_frame(level, rule), axes(ax)
    chosen = pairs[pairs["discovery"]]
    points = np.column_stack([table, np.zeros(len(table))])[:, :2]
    a, b = (points[table.index.get_indexer(pd.Index(chosen[end]))] for end in ("unit_a", "unit_b"))
    drawn = np.isfinite(a + b).all(axis=1) & (a != b).any(axis=1)
    a, b, along = a[drawn, None], b[drawn, None], np.linspace(0, 1, 21)[:, None]
    paths = a + along * (b - a)
    if in_line := table.shape[1] == 1:
        paths[..., 1:] = np.abs(b - a)[..., :1] * 4 * along * (1 - along)
    label = counted(len(chosen), "discovery", "discoveries")
    if hidden := int(np.sum(~drawn)):
        label += f" ({hidden:,} with no line to draw)"
    style: dict[str, Any] = {"color": _palette.DISCOVERY, "linewidth": 1.0}
    style["alpha"] = float(np.clip(8 / np.sqrt(len(paths) + 1), 0.1, 0.9))
    many = len(paths) > RASTER_ABOVE
    ax.add_collection(LineCollection(list(paths), label=label, rasterized=many, **style))
    if found.directed and len(paths) <= _MOST_ARROWS:
        for path in paths:
            ax.annotate("", path[13], path[12], arrowprops={"arrowstyle": "-|>", **style})
    placed = np.isfinite(points).all(axis=1)
    units = counted(int(placed.sum()), "unit")
    x, y = points[placed].T
    dots(ax, x, y, _palette.OTHER_ROWS, among=10 * len(points), label=units, zorder=3)
    ax.autoscale_view()
    names = [f"{axis} ({_MICROMETRES})" for axis in table.columns]
    length, width = np.ptp(points[placed], axis=0) if placed.any() else (1, 1)
    if in_line:
        names.append(f"The pair's distance ({_MICROMETRES})")
    elif length < _NARROW * width:
        ax.set_aspect("equal", adjustable="datalim")
    else:
        names[1] += ", stretched"
    return finish(ax, "Where are the synchronous pairs?", *names)


def matrix(
    found: SynchronyLike, level: float = 0.1, rule: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each pair's z, unit by unit, and mark the discoveries and the artefacts.

    Units are in order of position, so neighbours lie near the diagonal. An undirected pair has two
    cells, and only the one above the diagonal is marked.

    Parameters
    ----------
    found : Synchrony
    level, rule
        As for `Synchrony.reject`.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from covtwogroups import neuro
    >>> found = neuro.find_synchrony(neuro.simulate_spikes(units=4, duration=60).spikes)
    >>> neuro.plots.matrix(found).images[0].get_array().shape
    (4, 4)
    """
    pairs, ax = found.to_frame(level, rule), axes(ax)
    order, label = along_probe(found.spikes)
    x, y = (order.get_indexer(pd.Index(pairs[end])) for end in ("unit_a", "unit_b"))
    z = np.full((len(order), len(order)), np.nan)
    if not found.directed:
        x, y = np.minimum(x, y), np.maximum(x, y)
        z[x, y] = pairs["z"]
    z[y, x] = pairs["z"]
    image = ax.imshow(z, _Z_COLOURS, vmin=-_Z_LIMIT, vmax=_Z_LIMIT, origin="lower", aspect="auto")
    ax.figure.colorbar(image, ax=ax, label="z: excess of coincidences", extend="both", pad=0.02)
    at_x, at_y = x.astype(float), y.astype(float)
    size = float(np.clip(180 / len(order), 2.2, 7))
    for flag, colour in _ARTEFACTS.items():
        if (flagged := (pairs["flag"] == flag).to_numpy()).any():
            text = f"{flagged.sum():,} {flag}"
            style = {"marker": "s", "markersize": size, "label": text}
            dots(ax, at_x[flagged], at_y[flagged], colour, among=flagged.sum(), **style)
    chosen = pairs["discovery"].to_numpy()
    text = counted(int(chosen.sum()), "discovery", "discoveries")
    dots(
        ax,
        at_x[chosen],
        at_y[chosen],
        _palette.DISCOVERY,
        among=chosen.sum(),
        markersize=size,
        label=text,
    )
    name_ticks(ax.xaxis, order, 8)
    name_ticks(ax.yaxis, order, 8)
    if found.directed:
        return finish(ax, "Which units follow which?", f"{label}: first", f"{label}: following")
    return finish(ax, "Which units fire together?", label, label)


def prior(
    found: SynchronyLike, level: float = 0.1, rule: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the mean prior of the tested pairs against distance, and the share that are discoveries.

    The prior counts synchrony that is too weak to discover, so it tends to lie above that share.
    For the prior along one covariate with the others held, use ``ctg.plots.prior(found.fit)``.

    Parameters
    ----------
    found : Synchrony
    level, rule
        As for `Synchrony.reject`.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from covtwogroups import neuro
    >>> found = neuro.find_synchrony(neuro.simulate_spikes(units=10, duration=60).spikes)
    >>> neuro.plots.prior(found).get_title()
    'Are near pairs more often synchronous?'
    """
    pairs = with_prior_and_distance(found.to_frame(level, rule))
    if pairs.empty:
        cause = "no model was fitted" if found.fit is None else "the units have no positions"
        raise InputError(f"There is no prior to draw against distance, since {cause}.")
    # The few near pairs matter most, so the bins grow in proportion to their rank.
    tops = np.geomspace(min(_FEWEST_IN_BIN, len(pairs)), len(pairs), _BINS)
    tops = np.unique(np.ceil(tops / _FEWEST_IN_BIN - 1e-9)) * _FEWEST_IN_BIN
    tops = tops[tops <= len(pairs) - _FEWEST_IN_BIN]
    bins = pairs.groupby(np.searchsorted(tops, pairs["distance"].rank(method="min")))
    at, ax = bins["distance"].median().to_numpy(), axes(ax)
    low, high = (bins["prior"].quantile(share) for share in (0.1, 0.9))
    ax.plot(
        at, bins["prior"].mean(), ".-", color=_palette.SIGNAL, linewidth=2.2, label="mean prior"
    )
    band = "priors of the middle 80% of pairs"
    ax.fill_between(at, low, high, color=_palette.SIGNAL, alpha=0.25, linewidth=0, label=band)
    share = bins["discovery"].mean().to_numpy()
    dots(ax, at, share, _palette.DISCOVERY, among=0, label="share discovered", clip_on=False)
    if len(apart := at[at > 0]) and apart[-1] > 30 * apart[0]:
        ax.set_xscale("symlog", linthresh=10 ** np.ceil(np.log10(apart[0])), linscale=0.5)
        ax.xaxis.set_major_formatter("{x:,g}")
    ax.set_xlim(left=0)
    ax.set_ylim(bottom=0)
    question = "Are near pairs more often synchronous?"
    return finish(ax, question, f"Distance ({_MICROMETRES})", "Share of pairs")


def with_prior_and_distance(pairs: pd.DataFrame) -> pd.DataFrame:
    if "distance" not in pairs:
        return pairs.iloc[:0]
    return pairs.dropna(subset=["distance", "prior", "qvalue"])
