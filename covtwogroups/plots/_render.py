"""Figures that pyplot knows nothing about, and their pixels."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covtwogroups._errors import InputError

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
    return NotebookFigure(figsize=(width, height), layout="constrained")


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
    """The whole figure on its own opaque background, so that it reads on a dark page too."""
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
