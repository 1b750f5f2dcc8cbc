"""Axes that suit the data: their range, their scale, and which rows are worth drawing."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FixedLocator, NullLocator

from covtwogroups._typing import Floats, Integers
from covtwogroups.plots._style import number

Side = Literal["x", "y"]

_SKEWED = 0.12  # the middle half of the rows takes less than this share of the axis
_MOST_DOTS = 20_000
_CELLS = 220  # on each side of a panel, which makes a cell about the size of a dot
# A tick label's extent as a share of a small panel: a letter's width, and a line's height.
_LETTER, _LINE = 0.027, 0.075
_MARGIN = 0.03
_WORTH_CUTTING = 1.2  # far values are left out only if they would stretch the axis this much


@dataclass(frozen=True)
class Scale:
    """Linear; logarithmic; or linear within `knee` of 0, and logarithmic beyond."""

    kind: Literal["linear", "log", "asinh"] = "linear"
    knee: float = 1.0

    @classmethod
    def suiting(cls, values: Floats) -> "Scale":
        sample = values[:: 1 + len(values) // 20_000]
        if _spread(sample) > _SKEWED or not sample.any():
            return cls()
        knee = float(np.quantile(np.abs(sample[sample != 0]), 0.1))
        bent = cls("log") if values.min() > 0 else cls("asinh", knee)
        return bent if _spread(bent.forward(sample)) > 1.5 * _spread(sample) else cls()

    def forward(self, values: Floats) -> Floats:
        if self.kind == "linear":
            return values
        return np.log(values) if self.kind == "log" else np.arcsinh(values / self.knee)

    def inverse(self, places: Floats) -> Floats:
        if self.kind == "linear":
            return places
        places = np.clip(places, -700, 700)  # a margin must not leave the range of floats
        return np.exp(places) if self.kind == "log" else np.sinh(places) * self.knee

    def spaced(self, limits: tuple[float, float], count: int, margin: float = 0.0) -> Floats:
        low, high = self.forward(np.array(limits))
        room = margin * (high - low or 1)
        return self.inverse(np.linspace(low - room, high + room, count))

    def apply(
        self, ax: Axes, side: Side, limits: tuple[float, float], margin: float = _MARGIN
    ) -> None:
        low, high = self.spaced(limits, 2, margin)
        if self.kind != "linear":
            options = {"linear_width": self.knee} if self.kind == "asinh" else {}
            (ax.set_xscale if side == "x" else ax.set_yscale)(self.kind, **options)
            axis = ax.xaxis if side == "x" else ax.yaxis
            # Plain numbers: they read more easily than powers, and need no slow mathtext.
            axis.set_major_locator(FixedLocator(self._ticks(low, high, side)))
            axis.set_major_formatter(lambda value, _: number(value))
            axis.set_minor_locator(NullLocator())
        (ax.set_xlim if side == "x" else ax.set_ylim)(low, high)

    def _ticks(self, low: float, high: float, side: Side) -> list[float]:
        """The densest round numbers that do not crowd each other."""
        least = low if self.kind == "log" else self.knee
        powers = np.arange(np.floor(np.log10(least)), np.log10(max(-low, high, least)) + 1)
        ladders = [np.outer(10**powers, steps).ravel() for steps in ([1, 2, 5], [1, 3])]
        ladders += [10 ** powers[powers % step == 0] for step in (1, 2, 3, 5, 10, 30, 100, 200)]
        span = np.ptp(self.forward(np.array([low, high])))
        for ladder in ladders:
            rungs = ladder[ladder >= least]
            ticks = np.concatenate([-rungs[::-1], [0], rungs])
            ticks = ticks[(ticks >= low) & (ticks <= high)]
            sizes = np.array([_LETTER * (len(number(tick)) + 1) for tick in ticks])
            needed = (sizes[1:] + sizes[:-1]) / 2 if side == "x" else _LINE
            if np.all(np.diff(self.forward(ticks)) / span >= needed):
                break
        return [float(tick) for tick in ticks]


def window(values: Floats) -> tuple[float, float]:
    """The range of the values, short of any so far out that they would squash the rest."""
    values = values[np.isfinite(values)]
    low, high = float(values.min()), float(values.max())
    for share, reach in ((0.002, 0.5), (0.05, 2.5)):
        first, last = np.quantile(values, [share, 1 - share], method="nearest")
        if last > first:
            room = reach * (last - first)
            low, high = max(low, first - room), min(high, last + room)
    kept = values[(values >= low) & (values <= high)]
    if np.ptp(values) < _WORTH_CUTTING * np.ptp(kept):
        kept = values
    low, high = float(kept.min()), float(kept.max())
    return (low, high) if high > low else (low - (abs(low) or 1) / 2, high + (abs(low) or 1) / 2)


def thinned(x: Floats, y: Floats, cells: int = _CELLS, most: int = _MOST_DOTS) -> Integers:
    """Every row, or past `most` one at random from each cell of a grid, so lone rows all stay."""
    if len(x) <= most:
        return np.arange(len(x))
    column, row = (((v - v.min()) / (np.ptp(v) or 1) * cells).astype(np.int64) for v in (x, y))
    order = np.random.default_rng(0).permutation(len(x))
    chosen = np.full((cells + 1) ** 2, -1)
    chosen[(column * (cells + 1) + row)[order]] = order
    return chosen[chosen >= 0]


def _spread(values: Floats) -> float:
    lowest, first, third, highest = np.quantile(values, [0.002, 0.25, 0.75, 0.998])
    return float((third - first) / (highest - lowest or 1))
