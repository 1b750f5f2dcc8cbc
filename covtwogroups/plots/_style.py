"""What every panel shares: its words, its legend and its dots. All of it is set on the Axes."""

import re
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba
from matplotlib.ticker import MaxNLocator

from covtwogroups import _palette
from covtwogroups._errors import counted
from covtwogroups._markup import shortened
from covtwogroups._typing import Floats

#: For any text that holds a user's words, in which $ and _ are not mathematics.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
RASTER_ABOVE = 5_000  # dots; more would make a PDF slow to open

_LEGEND_COLUMNS = 2
_LEGEND_LEADING = 1.35  # a row's height, in font sizes


def finish(ax: Axes, question: str, x: str, y: str) -> Axes:
    """The legend goes between the title and the data, where it can hide nothing."""
    ax.set_xlabel(x, **PLAIN)
    ax.set_ylabel(y, **PLAIN)
    ax.spines[["top", "right"]].set_visible(False)
    if not ax.get_legend_handles_labels()[0]:
        ax.set_title(question, **PLAIN)
        return ax
    legend = ax.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=_LEGEND_COLUMNS,
        fontsize="small",
        frameon=False,
        borderaxespad=0.2,
        borderpad=0.2,
        labelspacing=0.25,
        columnspacing=1.2,
        handlelength=1.6,
        handletextpad=0.5,
    )
    texts = legend.get_texts()
    for text in texts:
        text.set(**PLAIN)
    for handle in legend.legend_handles:
        if handle and hasattr(handle, "set_markersize"):
            handle.set(markersize=5, alpha=1)
    # Room for two rows at least, so that the titles of neighbouring panels line up.
    rows = max(-(-len(texts) // _LEGEND_COLUMNS), 2)
    pad = (rows * _LEGEND_LEADING + 0.9) * float(texts[0].get_fontsize())
    ax.set_title(question, pad=pad, y=1, **PLAIN)
    return ax


def ink(ax: Axes) -> str:
    """The colour of the fitted model: black, unless the user's style is dark."""
    return "white" if is_light(ax.xaxis.label.get_color()) else _palette.MIXTURE


def is_light(color: Any) -> bool:
    return sum(to_rgba(color)[:3]) > 2


def dots(ax: Axes, x: Floats, y: Floats, color: str, *, among: int, **style: Any) -> None:
    """Smaller when they are `among` many. A line's markers draw much faster than a scatter."""
    size = float(np.clip(40 / (among + 1) ** 0.31, 1.5, 5))
    style = {"marker": "o", "markersize": size, "markeredgewidth": 0, **style}
    ax.plot(x, y, linestyle="none", color=color, rasterized=among > RASTER_ABOVE, **style)


def pinned_dots(
    ax: Axes, x: Floats, y: Floats, limits: tuple[float, float], color: str, **style: Any
) -> None:
    """Dots, with a triangle at the edge for each one that lies above or below the limits."""
    low, high = limits
    inside = (y >= low) & (y <= high)
    dots(ax, x[inside], y[inside], color, **style)
    for beyond, edge, marker in ((y < low, low, "v"), (y > high, high, "^")):
        if count := int(beyond.sum()):
            heights = np.full(count, edge)
            dots(ax, x[beyond], heights, color, among=count, marker=marker, markersize=6)


def note_beyond(
    ax: Axes,
    values: Floats,
    limits: tuple[float, float],
    weights: Floats | None,
    *,
    shares: bool = False,
    rising: bool = False,
) -> None:
    """Say, on each side, how many rows or what share the horizontal axis leaves out."""
    for beyond, x, side in ((values < limits[0], 0.02, "left"), (values > limits[1], 1, "right")):
        if count := int(beyond.sum()):
            amount = counted(count, "row")
            if weights is not None:
                total = weights[beyond].sum()
                amount = f"{number(100 * total, 2)}%" if shares else f"about {number(total)} rows"
            furthest = number(values.min() if side == "left" else values.max())
            y, edge = (0.02, "bottom") if rising and side == "right" else (0.98, "top")
            style = {"transform": ax.transAxes, "ha": side, "va": edge, "size": "x-small", **PLAIN}
            ax.text(x, y, f"{amount} beyond,\nto {furthest}", **style)


def count_upwards(ax: Axes, most: float) -> None:
    """A vertical axis of whole numbers."""
    ax.set_ylim(0, most)
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter("{x:,.0f}")


def number(value: float, digits: int = 3) -> str:
    """A few digits, with an exponent only when it is needed."""
    text = f"{value:,.0f}" if 10**digits <= abs(value) + 0.5 < 1e7 else f"{value:.{digits}g}"
    text = re.sub(r"e\+?(-?)0*", r"e\1", text)
    return text.replace("-", "\N{MINUS SIGN}").replace("inf", "\N{INFINITY}")


def with_unit(name: str, unit: str | None) -> str:
    return f"{shortened(name)} ({shortened(unit, 20)})" if unit else shortened(name)
