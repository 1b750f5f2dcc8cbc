"""What the live views show, as plain frozen data. A row is known by its position in the table."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from covtwogroups._typing import Floats, Integers

# Round numbers that are roughly evenly spaced on a logarithmic scale.
_MANTISSAS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 8, 9)
_LINEAR_STEPS = 100


@dataclass(frozen=True)
class Slider:
    """The control of the level, which starts at `value`."""

    label: str
    value: float
    low: float
    high: float
    log: bool = False

    @property
    def stops(self) -> Floats:
        """The rising levels at which it rests: round numbers, its ends and its first value."""
        if self.log:
            first, last = np.floor(np.log10([self.low, self.high])).astype(int)
            exact = [m * 10.0**power for power in range(first, last + 1) for m in _MANTISSAS]
        else:
            step = 10 ** np.ceil(np.log10((self.high - self.low) / _LINEAR_STEPS))
            exact = list(step * np.arange(self.low // step, self.high // step + 2))
        # 3 * 0.1 is not the 0.3 that a user would type in Python.
        rounded = [float(f"{level:.12g}") for level in exact]
        inside = [level for level in rounded if self.low < level < self.high]
        return np.unique([self.low, *inside, self.high, self.value])


@dataclass(frozen=True)
class Scatter:
    """A dot for each row. The user may change the columns and the scales."""

    title: str
    x: Hashable
    y: Hashable
    log_x: bool = False
    log_y: bool = False
    flip_x: bool = False
    flip_y: bool = False
    equal: bool = False  # a unit is as long on one axis as on the other
    x_range: tuple[float, float] | None = None  # in view at first, if not all the rows
    y_range: tuple[float, float] | None = None


@dataclass(frozen=True)
class Links:
    """A line from (x_a, y_a) to (x_b, y_b) for each row that is chosen or selected."""

    title: str
    x_a: Hashable
    y_a: Hashable
    x_b: Hashable
    y_b: Hashable
    x_label: str
    y_label: str


@dataclass(frozen=True)
class Matrix:
    """A cell for each row, at (a, b) and at (b, a). `order` lists the labels in those columns."""

    title: str
    a: Hashable
    b: Hashable
    order: Sequence[Hashable]
    directed: bool = False  # (b, a) is another row's cell


View = Scatter | Links | Matrix


@dataclass(frozen=True, eq=False)
class Whole:
    """The table of which a scene has only a part, and its counts at some rising levels."""

    rows: int
    levels: Floats
    counts: Integers
    others: Mapping[str, Integers] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Scene:
    """A row is chosen when its score is at most the level. A score of NaN sets the row aside.

    The browser marks the chosen rows, so `table` should have no column that depends on the level.
    """

    table: pd.DataFrame
    names: Sequence[Hashable]  # the columns that name a row; with none, the index does
    scores: Floats
    slider: Slider
    noun: tuple[str, str]  # for one chosen row, and for several
    views: Sequence[View]  # the first is the main one
    others: Mapping[str, Floats] = field(default_factory=dict)  # other rules' scores, by label
    row_noun: tuple[str, str] = ("row", "rows")
    details: Sequence[Hashable] = ()  # the columns that a tooltip adds to those on the axes
    aside: str = "set aside"  # what a row with no score is called
    whole: Whole | None = None  # if `table` is a sample

    def __post_init__(self) -> None:
        if any(len(scores) != len(self.table) for scores in (self.scores, *self.others.values())):
            raise ValueError("A scene needs one score for each row of its table.")
