"""The figures that suit a recording, and all of them on one sheet."""

from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covtwogroups.neuro._view import SynchronyLike
from covtwogroups.neuro.plots._pairs import matrix, prior, probe, with_prior_and_distance
from covtwogroups.neuro.plots._trains import correlogram, raster
from covtwogroups.neuro.plots._units import places
from covtwogroups.plots._render import new_figure

_PANEL_INCHES = (5.4, 4.1)


def panels(found: SynchronyLike, level: float, rule: str | None) -> list[partial[Axes]]:
    """Each takes ``ax=``. Those that need positions, or a model, are left out without them."""
    chosen = [partial(matrix, found, level, rule)]
    if not places(found.spikes).columns.empty:
        chosen.append(partial(probe, found, level, rule))
    if not with_prior_and_distance(found.to_frame(level, rule)).empty:
        chosen.append(partial(prior, found, level, rule))
    return [*chosen, partial(raster, found)]


def overview(found: SynchronyLike, level: float, rule: str | None) -> Figure:
    """Four panels at most: the strongest pair first, and the raster only if there is room."""
    chosen = [partial(correlogram, found), *panels(found, level, rule)][:4]
    rows, columns = (2, 2) if len(chosen) == 4 else (1, len(chosen))
    figure = new_figure(columns * _PANEL_INCHES[0], rows * _PANEL_INCHES[1])
    for place, panel in enumerate(chosen, start=1):
        panel(ax=figure.add_subplot(rows, columns, place))
    return figure
