"""Figures that pyplot knows nothing about, and their pixels."""

import io
from typing import Any

from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from covtwogroups._errors import InputError
from covtwogroups.plots._style import is_light

PANEL_INCHES = (6.0, 4.4)


class NotebookFigure(Figure):
    """A bare Figure shows in a notebook only once pyplot has been used; this one always does."""

    def _repr_png_(self) -> bytes:
        return png(self)


class _NotebookAxes(Axes):
    """Shows its figure when it is a cell's result, since pyplot will not."""

    def _repr_png_(self) -> bytes:
        assert isinstance(self.figure, Figure)
        return png(self.figure)


def new_figure(width: float, height: float) -> Figure:
    """In the user's style, but never transparent, or its text would vanish on a dark page."""
    figure = NotebookFigure(figsize=(width, height), layout="constrained")
    if to_rgba(figure.get_facecolor())[3] < 1:
        figure.set_facecolor("black" if is_light(rcParams["text.color"]) else "white")
    return figure


def axes(ax: Any, inches: tuple[float, float] = PANEL_INCHES) -> Axes:
    """The caller's Axes, or else those of a new figure."""
    if ax is None:
        return new_figure(*inches).add_subplot(axes_class=_NotebookAxes)
    if not isinstance(ax, Axes):
        raise InputError(
            f"ax must be one matplotlib Axes, not {type(ax).__name__}. From a grid of them, pass "
            "one, such as ax=axes[0]."
        )
    return ax


def png(figure: Figure, dpi: float | None = None) -> bytes:
    """The figure on its own background, whatever the user's settings for saving say."""
    image = io.BytesIO()
    figure.savefig(
        image,
        format="png",
        dpi=dpi or "figure",
        transparent=False,
        facecolor="auto",
        metadata={"Software": None},
    )
    return image.getvalue()
