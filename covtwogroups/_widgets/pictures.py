"""Panels as PNG images. Pyplot is never involved, since callbacks run on other threads."""

import io
from collections.abc import Callable, Hashable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from PIL import Image

from covtwogroups._errors import InputError
from covtwogroups._widgets import markup
from covtwogroups._widgets.task import Block, Outcome, Png

#: Draws on the Axes given as `ax=`.
Panel = Callable[..., object]

_INCHES = (5.2, 3.8)
_BORDER_INCHES = 0.1  # which shows on a dark page
_DPI = 130  # about 1.5 dots to a pixel when two pictures share a laptop's notebook
_SPARE_MARGIN = 0.025  # of the width, for tick labels that gain a digit later


class Picture:
    """A figure that is drawn once, or again and again under a slider.

    Most of the time of a drawing goes to the layout and the ticks. So the layout is found once, and
    the bare axes are kept as pixels for as long as their limits stay the same.
    """

    def __init__(self, inches: tuple[float, float] = _INCHES) -> None:
        layout = ConstrainedLayoutEngine(h_pad=_BORDER_INCHES, w_pad=_BORDER_INCHES)
        self._figure = Figure(figsize=inches, dpi=_DPI, layout=layout)
        self._canvas: Any = FigureCanvasAgg(self._figure)
        self._ax = self._figure.add_subplot()
        self._limits: object = None
        self._backdrop: object = None

    def once(self, panel: Panel) -> Png:
        panel(ax=self._ax)
        self._canvas.draw()
        return self._png()

    def again(self, panel: Panel) -> Png:
        """For a panel that always has the same axis labels and adds no Axes of its own."""
        ax = self._ax
        for artist in self._contents():
            artist.remove()
        panel(ax=ax)
        moving = sorted([*self._contents(), ax.title], key=lambda artist: artist.get_zorder())
        if self._backdrop is None:
            self._fix_layout()
        if (limits := (ax.get_xlim(), ax.get_ylim())) != self._limits:
            for artist in moving:
                artist.set_animated(True)  # which leaves it out of the canvas's own drawing
            self._canvas.draw()
            self._limits, self._backdrop = limits, self._canvas.copy_from_bbox(self._figure.bbox)
        self._canvas.restore_region(self._backdrop)
        for artist in moving:
            ax.draw_artist(artist)
        return self._png()

    def _contents(self) -> list[Artist]:
        ax, legend = self._ax, self._ax.get_legend()
        return [*ax.collections, *ax.patches, *ax.lines, *ax.texts, *([legend] if legend else [])]

    def _fix_layout(self) -> None:
        self._figure.draw_without_rendering()
        self._figure.set_layout_engine("none")
        left, bottom, width, height = self._ax.get_position().bounds
        self._ax.set_position((left + _SPARE_MARGIN, bottom, width - 2 * _SPARE_MARGIN, height))

    def _png(self) -> Png:
        file = io.BytesIO()
        pixels = Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB")
        pixels.save(file, "png", compress_level=1)
        ax = self._ax
        return Png(file.getvalue(), f"{ax.get_title()} {ax.get_ylabel()} against {ax.get_xlabel()}")


def live(outcome: Outcome[Any], key: Hashable, panel: Panel) -> Block:
    """A panel that follows the slider."""
    return _or_reason(outcome.keep(("live", key), Picture).again, panel)


def latest(
    outcome: Outcome[Any],
    key: str,
    state: Hashable,
    panel: Panel,
    inches: tuple[float, float] = _INCHES,
) -> Block:
    """A panel that is drawn afresh when `state` changes. Only the last drawing is kept."""
    kept: dict[Hashable, Block] = outcome.keep(("latest", key), dict)
    if state not in kept:
        kept.clear()
        kept[state] = _or_reason(Picture(inches).once, panel)
    return kept[state]


def gallery(
    outcome: Outcome[Any],
    above: list[Block],
    still: Mapping[Hashable, Panel],
    following: Mapping[Hashable, Panel],
) -> Iterator[list[Block]]:
    """Drafts of a page as its pictures arrive. The still ones are drawn once for their key."""
    blocks = list(above)
    for key, panel in still.items():
        if key not in outcome.kept:
            yield [*blocks, markup.WORKING]
        blocks.append(outcome.keep(key, partial(_or_reason, lambda p: Picture().once(p), panel)))
    for key, panel in following.items():
        if ("live", key) not in outcome.kept:
            yield [*blocks, markup.WORKING]
        blocks.append(live(outcome, key, panel))
    yield blocks


def _or_reason(draw: Callable[[Panel], Png], panel: Panel) -> Block:
    """One figure that cannot be drawn should not cost the others."""
    try:
        return draw(panel)
    except InputError as error:
        return markup.hint(f"A figure is left out. {error}")
