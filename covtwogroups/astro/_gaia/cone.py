"""From a user's table to the stars of a cone search, with an account of those left out."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covtwogroups._components import Observations
from covtwogroups._errors import InputError, counted
from covtwogroups._typing import Flags, Integers
from covtwogroups.astro._catalogue import Measurement
from covtwogroups.astro._gaia.columns import Astrometry
from covtwogroups.astro._gaia.footprint import surrounds_center
from covtwogroups.astro._gaia.model import Stars
from covtwogroups.astro._sky import Sky

FEWEST_STARS = 20  # the smallest model has 21 parameters, and a star gives five numbers
MOST_STARS = 5_000_000  # each million takes about 1.5 GB


@dataclass(frozen=True, eq=False)
class Cone:
    """Everything read from the table. Each array has one entry for each of its rows."""

    frame: pd.DataFrame
    columns: Mapping[str, Hashable]  # the table's name for each quantity that is used
    sky: Sky
    astrometry: Astrometry
    velocity: Measurement | None
    further: tuple[Measurement, ...]

    @property
    def measurements(self) -> tuple[Measurement, ...]:
        return (self.velocity, *self.further) if self.velocity else self.further

    @property
    def set_aside(self) -> dict[str, Flags]:
        measured = np.any([self.astrometry.usable, *(m.usable for m in self.measurements)], axis=0)
        return {"no astrometry": ~measured, "no position": measured & np.isnan(self.sky.east)}

    def describe_set_aside(self) -> str:
        reasons = self.set_aside.items()
        return ", ".join(f"{rows.sum():,} with {reason}" for reason, rows in reasons if rows.any())

    def innermost_first(self) -> Integers:
        """The usable rows, in an order that does not depend on the table's."""
        rows = np.flatnonzero(~np.any(list(self.set_aside.values()), axis=0))
        distance = np.hypot(self.sky.east[rows], self.sky.north[rows])
        return rows[np.lexsort([self.astrometry.values[rows, 0], distance])]

    def stars(self, rows: Integers) -> Stars:
        further = (
            Observations(np.where(each.usable, each.values, np.nan), each.errors)
            for each in self.measurements
        )
        places = np.array([self.sky.east, self.sky.north])
        everyone = Stars(
            self.astrometry.observations, places, (*further,), np.ones(len(self.frame))
        )
        return everyone.take(rows)


def check_size(frame: pd.DataFrame) -> None:
    if len(frame) > MOST_STARS:
        raise InputError(
            f"The table has {counted(len(frame), 'star')}, and the limit is {MOST_STARS:,}. Use a "
            "smaller cone, or leave out the faintest stars."
        )


def check(cone: Cone, stars: Stars) -> None:
    """Refuse a cone that cannot be fitted."""
    moving = int(np.isfinite(stars.astrometry.values[:, 0]).sum())
    if moving < FEWEST_STARS:
        lost = cone.describe_set_aside()
        raise InputError(
            f"The table has {counted(moving, 'star')} with a position and a proper motion"
            f"{f' (and {lost})' if lost else ''}. Telling a cluster from the field takes at least "
            f"{FEWEST_STARS}. Check the columns, or use a wider cone."
        )
    if not surrounds_center(stars.places):
        ra, dec = cone.sky.center
        raise InputError(
            f"The center ({ra:.4f}, {dec:.4f}) is outside the field: every star lies to one side "
            f"of it, and the nearest is {np.hypot(*stars.places[:, 0]):.3g} arcmin away. Check the "
            "center, which is right ascension and then declination, or search a cone around it."
        )
