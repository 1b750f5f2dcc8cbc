"""From coordinates to each star's offset from the centre, and its elliptical radius."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups._tables import icrs_positions
from covtwogroups._tables.sky import parse_angle
from covtwogroups._typing import Floats
from covtwogroups.astro._units import number

# A centre is refused if the nearest star is this many times farther from it than the stars are
# spread. One pointing on a galaxy's outskirts passes; hours taken for degrees do not.
_FARTHEST_CENTER = 30


@dataclass(frozen=True)
class Sky:
    """Offsets from the centre in arcminutes, in a projection that keeps distances from it."""

    east: Floats
    north: Floats
    ellipticity: float
    position_angle: float  # of the major axis, in radians from north through east
    center: tuple[float, float] = (0.0, 0.0)  # right ascension and declination, in degrees
    shift: tuple[float, float] = (0.0, 0.0)  # of the ellipses' own centre, east and north

    @property
    def turn(self) -> Floats:
        """What a bearing gains, in radians, when carried along the great circle to the centre."""
        outwards, latitude = np.arctan2(self.east, self.north), np.radians(self.center[1])
        arc = np.radians(np.hypot(self.east, self.north) / 60)
        north = np.cos(latitude) * np.cos(arc) * np.cos(outwards) - np.sin(latitude) * np.sin(arc)
        return np.asarray(outwards - np.arctan2(np.cos(latitude) * np.sin(outwards), north))

    @property
    def radius(self) -> Floats:
        """The semi-major axis of the ellipse through each star."""
        sine, cosine = np.sin(self.position_angle), np.cos(self.position_angle)
        east, north = self.east - self.shift[0], self.north - self.shift[1]
        major, minor = east * sine + north * cosine, east * cosine - north * sine
        return np.asarray(np.hypot(major, minor / (1 - self.ellipticity)))


def read_sky(
    frame: pd.DataFrame,
    position: Sequence[Hashable],
    center: object,
    ellipticity: float,
    position_angle: object,
) -> Sky:
    """Place every row on the sky; NaN where a coordinate is missing."""
    from astropy.coordinates import angular_separation
    from astropy.coordinates import position_angle as bearing

    if not isinstance(position, tuple | list) or len(position) != 2:
        raise InputError(
            f"position must name two columns, right ascension and declination, not {position!r}."
        )
    shape = _shape(ellipticity, position_angle)
    ra, dec = read_center(center).tolist()
    origin = np.radians([ra, dec])
    stars = np.radians(icrs_positions(frame, position[0], position[1]))
    distance = 60 * np.degrees(angular_separation(*origin, *stars))
    angle = bearing(*origin, *stars).radian
    sky = Sky(distance * np.sin(angle), distance * np.cos(angle), *shape, (ra, dec))
    _check_center(sky)
    return sky


def _shape(ellipticity: float, position_angle: object) -> tuple[float, float]:
    flattening = number(ellipticity, "", "ellipticity")
    if not 0 <= flattening < 1:
        raise InputError(f"ellipticity is 1 - b/a, from 0 up to but not 1; it is {flattening:g}.")
    if position_angle is None:
        if flattening:
            raise InputError(
                "An ellipticity needs a position_angle: that of the major axis, in degrees from "
                "north through east."
            )
        return 0.0, 0.0
    return flattening, float(np.radians(number(position_angle, "deg", "position_angle")))


def read_center(center: Any) -> Floats:
    """Right ascension and declination in degrees."""
    if getattr(center, "isscalar", False) and hasattr(center, "icrs"):
        return np.array([center.icrs.ra.degree, center.icrs.dec.degree])
    if isinstance(center, str) or not np.iterable(center) or len(list(center)) != 2:
        raise InputError(
            "position needs the object's center: one SkyCoord, or a pair such as "
            f"(100.4065, -50.9593) or ('06:41:37.6', '-50:57:33'), not {center!r}."
        )
    ra, dec = (
        parse_angle(part, unit, "center")
        if isinstance(part, str)
        else number(part, "deg", "center")
        for part, unit in zip(center, ("hourangle", "deg"), strict=True)
    )
    if not (np.isfinite(ra) and abs(dec) <= 90):
        raise InputError(f"center is ({ra:g}, {dec:g}). Give right ascension, then declination.")
    return np.array([ra, dec])


def _check_center(sky: Sky) -> None:
    center, placed = sky.center, np.isfinite(sky.radius)
    if not placed.any():
        return
    east, north = sky.east[placed], sky.north[placed]
    nearest = np.hypot(east, north).min()
    spread = np.median(np.hypot(east - np.median(east), north - np.median(north)))
    if nearest > _FARTHEST_CENTER * spread:
        raise InputError(
            f"The nearest star is {nearest / 60:.3g} degrees from the center "
            f"({center[0]:.4f}, {center[1]:.4f}), far outside the field. Check that the "
            "center and the position columns are not swapped: right ascension comes first. A "
            "plain number is read as degrees, never as hours."
        )
