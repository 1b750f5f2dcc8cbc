"""Figures of the spikes themselves."""

from collections.abc import Hashable, Iterable
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from covtwogroups import _palette
from covtwogroups._errors import InputError
from covtwogroups.neuro._spikes import Spikes
from covtwogroups.neuro._view import SynchronyLike, ranked
from covtwogroups.neuro.plots._units import along_probe, name, name_ticks
from covtwogroups.plots._render import axes
from covtwogroups.plots._style import RASTER_ABOVE, count_upwards, finish, ink, number

_SPIKES_SHOWN, _SPIKES_A_ROW = 15_000, 100  # More would merge into a solid block.
_MOST_SPIKES = 2_000_000


def correlogram(
    found: SynchronyLike,
    unit_a: Hashable | None = None,
    unit_b: Hashable | None = None,
    *,
    reach: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw how often one unit fires at each lag after another, against the band that jitter gives.

    Parameters
    ----------
    found : Synchrony
    unit_a, unit_b : optional
        By default, the pair with the strongest evidence.
    reach : float, optional
        The longest lag to show, in seconds. By default, one and a half windows.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from covtwogroups import neuro
    >>> found = neuro.find_synchrony(neuro.simulate_spikes(units=4, duration=60).spikes)
    >>> neuro.plots.correlogram(found, 0, 1).get_title()
    'Do units 0 and 1 fire together?'
    """
    if (unit_a is None) != (unit_b is None):
        raise InputError("Name both units of the pair, or neither for the strongest pair.")
    if unit_a is None:
        best = ranked(found.to_frame())
        unit_a, unit_b = best["unit_a"].iloc[0], best["unit_b"].iloc[0]
    table = found.correlogram(unit_a, unit_b, 1.5 * found.window if reach is None else reach)
    ax, half = axes(ax), found.bin_size / 2
    edges = 1e3 * np.append(table["lag"] - half, table["lag"].iloc[-1] + half)
    tested = table["lag"].between(found.lags[0] - half, found.lags[1] + half)
    observed, expected = (table[column][tested].sum() for column in ("count", "mean"))
    ax.stairs(table["count"], edges, fill=True, color=_palette.DATA, label="other lags")
    ax.stairs(
        table["count"].where(tested, 0),
        edges,
        fill=True,
        color=_palette.SIGNAL,
        label=f"tested lags: {observed:,}, expecting {number(expected)}",
    )
    ax.plot(1e3 * table["lag"], table["mean"], color=_palette.NULL, label="mean under jitter")
    band: dict[str, Any] = {
        "color": _palette.NULL,
        "alpha": 0.25,
        "linewidth": 0,
        "label": "95% band, lag by lag",
    }
    ax.stairs(table["high"], edges, baseline=table["low"], fill=True, **band)
    ax.set_xlim(edges[0], edges[-1])
    count_upwards(ax, 1.08 * max(table["count"].max(), table["high"].max(), 1))
    a, b = name(unit_a), name(unit_b)
    question = f"Do units {a} and {b} fire together?"
    if found.directed:
        question = f"Does unit {b} follow unit {a}?"
    return finish(ax, question, f"Lag of {b} after {a} (ms)", "Pairs of spikes")


def raster(
    spikes: Spikes | SynchronyLike,
    units: Iterable[Hashable] | None = None,
    *,
    start: float | None = None,
    stop: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a tick for each spike and a row for each unit. Time outside the trials is shaded.

    Parameters
    ----------
    spikes : Spikes or Synchrony
    units : list, optional
        The rows, from the bottom up. By default all units, in order of position.
    start, stop : float, optional
        In seconds. By default from the first spike, for as long as the ticks stay apart.
    ax : matplotlib Axes, optional

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> from covtwogroups import neuro
    >>> spikes = neuro.simulate_spikes(units=4, duration=60).spikes
    >>> neuro.plots.raster(spikes, [2, 3], start=10, stop=12).get_xlabel()
    'Time (s)'
    """
    spikes = spikes if isinstance(spikes, Spikes) else spikes.spikes
    order, label = along_probe(spikes)
    if units is not None:
        order, label = spikes.unit_table.index[spikes._rows(list(units))].unique(), "Unit"
    if order.empty:
        raise InputError("A raster needs at least one unit. Leave units out to draw them all.")
    for edge in (start, stop):
        if edge is not None and not (isinstance(edge, Real) and np.isfinite(edge)):
            raise InputError(f"start and stop must be times in seconds, not {edge!r}.")
    heights = order.get_indexer(spikes.unit_table.index).astype(np.int32)[spikes.unit_index]
    times, heights = spikes.times[heights >= 0], heights[heights >= 0]
    start = float(times[0] if len(times) else spikes.times[0]) if start is None else start
    first = int(np.searchsorted(times, start))
    if stop is None:
        last = first + min(_SPIKES_SHOWN, _SPIKES_A_ROW * len(order))
        stop = float(times[last] if last < len(times) else spikes.times[-1])
        stop = stop if stop > start else start + 1
    shown = slice(first, int(np.searchsorted(times, stop, side="right")))
    if stop <= start or shown.stop - first > _MOST_SPIKES:
        raise InputError(
            f"A raster needs a stop after its start, with at most {_MOST_SPIKES:,} spikes between "
            f"them. Choose another stretch than {start:g} to {stop:g} s."
        )
    ax = axes(ax)
    ax.plot(
        times[shown],
        heights[shown],
        linestyle="none",
        marker="|",
        markersize=float(np.clip(150 / len(order), 1, 30)),
        markeredgewidth=0.6,
        color=ink(ax),
        rasterized=shown.stop - first > RASTER_ABOVE,
    )
    if spikes.trials is not None:
        _shade_gaps(ax, spikes.trials, start, stop)
    margin = max(0.5, len(order) / 100)
    ax.set(xlim=(start, stop), ylim=(-margin, len(order) - 1 + margin))
    name_ticks(ax.yaxis, order, 12)
    return finish(ax, "When does each unit fire?", "Time (s)", label)


def _shade_gaps(ax: Axes, trials: pd.DataFrame, start: float, stop: float) -> None:
    opens = np.clip(np.append(start, trials["stop"].cummax()), start, stop)
    closes = np.clip(np.append(trials["start"], stop), start, stop)
    if gaps := [(a, b - a) for a, b in zip(opens, closes, strict=True) if b > a]:
        style: dict[str, Any] = {
            "color": _palette.DATA,
            "alpha": 0.4,
            "linewidth": 0,
            "label": "outside the trials",
        }
        ax.broken_barh(gaps, (0, 1), transform=ax.get_xaxis_transform(), **style)
