"""What a search for members found, as the data that summaries, figures and saved files read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np
import pandas as pd

from covtwogroups import _progress
from covtwogroups._typing import Flags, Floats, Integers
from covtwogroups.astro._catalogue import Measurement, Radius, Repeats
from covtwogroups.astro._sky import Sky

Facts = tuple[tuple[str, str], ...]  # lines of the summary: a label, and its text


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted number, and the means to find the ends of its intervals, which may be slow."""

    value: float
    unit: str
    find_bound: Callable[[float], float]
    bounds: dict[float, float] = field(default_factory=dict)  # those found so far

    def bound(self, probability: float) -> float:
        """The value that lies above the true one with this probability."""
        probability = round(probability, 15)  # so that 1 - 0.975 finds 0.025
        if probability not in self.bounds:
            with _progress.shown():
                self.bounds[probability] = float(self.find_bound(probability))
        return self.bounds[probability]


@dataclass(frozen=True, eq=False)
class GaiaStars:
    """Each star as the fit saw it. Motions are along the east and north of the given centre."""

    pmra: Floats  # mas/yr
    pmdec: Floats
    parallax: Floats  # mas
    colour: Floats  # BP - RP
    magnitude: Floats  # G, or NaN
    motion_error: Floats  # mas/yr, which grows with magnitude


@dataclass(frozen=True)
class OtherGroup:
    """A cold group beside the galaxy. Speeds are in km/s, and offsets in arcminutes."""

    stars: float
    velocity: float
    dispersion: float
    east: float | None = None
    north: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Results:
    """Each array has one entry for each row of the table, with NaN where there is no number."""

    frame: pd.DataFrame
    detected: bool
    prior: Floats
    probability: Floats
    #: Those that the data allow, of "velocity", "dispersion", "pmra", "pmdec", "parallax",
    #: "gradient_east" and "gradient_north".
    estimates: Mapping[str, Estimate]
    loglik: float
    converged: bool
    warnings: tuple[str, ...]
    about_members: Facts
    about_fit: Facts
    method: str  # a few sentences for a paper
    radius: Radius | None = None
    sky: Sky | None = None
    velocity: Measurement | None = None
    further: tuple[Measurement, ...] = ()
    gaia: GaiaStars | None = None
    repeats: Repeats | None = None
    other_groups: tuple[OtherGroup, ...] = ()

    @property
    def counted_rows(self) -> Flags:
        """One row for each star that was fitted."""
        return np.isfinite(self.probability) & (self.repeats.distinct if self.repeats else True)

    @property
    def usable_stars(self) -> int:
        return int(self.counted_rows.sum())

    @property
    def noun(self) -> str:
        """What was looked for. Astrometry serves clusters as often as galaxies."""
        return "galaxy" if self.gaia is None else "cluster or galaxy"


class MembershipLike(Protocol):
    @property
    def results(self) -> Results: ...


def on_table(values: Floats, rows: Integers, size: int) -> Floats:
    """The fitted stars' values in the table's order, with NaN for the rows set aside."""
    column = np.full(size, np.nan)
    column[rows] = values
    return column
