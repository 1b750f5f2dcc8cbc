"""Positions on the sky, in ICRS whatever frame the table has them in.

``frame.attrs["frames"]`` maps each column that is known to be in another frame to that frame's
name in astropy, followed by its equinox if it has one: ``"fk4 B1950"``, ``"galactic"``.
"""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, counted, warn
from covtwogroups._tables.columns import find_column, numeric_column
from covtwogroups._tables.quiet import ignoring
from covtwogroups._tables.units import converted, same_unit, unit_of
from covtwogroups._typing import Floats

# To convert these, astropy would download the Earth's orientation.
_EARTHBOUND = frozenset({"altaz", "cirs", "hadec", "itrs", "teme", "tete"})
_BY_NAME_ALONE = frozenset({"fk4", "fk5", "galactic", "supergalactic"})


def icrs_positions(frame: pd.DataFrame, longitude: Hashable, latitude: Hashable) -> Floats:
    """Right ascension and declination in ICRS degrees, as two rows, with NaN for missing.

    The columns may be numbers in any unit of angle, by default degrees, or sexagesimal text.
    """
    labels = [find_column(frame, name) for name in (longitude, latitude)]
    first, second = (frame.attrs.get("frames", {}).get(label, "icrs") for label in labels)
    name, _, equinox = first.partition(" ")
    if first != second or name not in {"icrs", *_BY_NAME_ALONE}:
        raise InputError(
            f"Columns {longitude!r} and {latitude!r} are in the frames {first!r} and {second!r}. "
            "Give the right ascension and declination in ICRS."
        )
    east = _degrees(frame, labels[0], "deg" if "galactic" in name else "hourangle")
    north = _degrees(frame, labels[1], "deg")
    if (impossible := np.abs(north) > 90).any():
        raise InputError(
            f"Column {latitude!r} has {counted(int(impossible.sum()), 'declination')} beyond 90 "
            f"degrees (the first is {north[impossible][0]:g}, in row {frame.index[impossible][0]})."
            " Give position as right ascension, then declination, and leave missing cells empty."
        )
    east = np.where(np.isfinite(east), east, np.nan)
    if name == "icrs":
        return np.array([east, north])
    from astropy.coordinates import SkyCoord

    warn(
        f"Columns {longitude!r} and {latitude!r} are in the frame {first!r}, and were converted to "
        "ICRS. Any position that you give as a pair of numbers must be in ICRS too."
    )
    epoch = {"equinox": equinox} if equinox else {}
    icrs = SkyCoord(east, north, unit="deg", frame=name, **epoch).icrs
    return np.array([icrs.ra.degree, icrs.dec.degree])


def parse_angle(text: str, sexagesimal_unit: str, where: str) -> float:
    """A plain number is in degrees. Sexagesimal text is in the given unit, unless it names one."""
    from astropy.coordinates import Angle

    with suppress(ValueError):
        return float(text.strip() or "nan")
    try:
        return float(Angle(text.strip(), unit=sexagesimal_unit).degree)
    except ValueError:
        raise InputError(
            f"{where}: {text!r} is not an angle. Use degrees, or sexagesimal text such as "
            "'06 41 37.6' (hours) for right ascension and '-50 57 33' for declination."
        ) from None


def sky_components(coordinates: Any) -> tuple[dict[str, Any], dict[str, str]]:
    """A SkyCoord's components by name, and the frame of each one that is not in ICRS.

    ``ra``, ``dec`` and their motions are in ICRS. Components that only its own frame has, such as
    ``l`` and ``b``, stand beside them.
    """
    from astropy.coordinates import SkyCoord

    given = SkyCoord(coordinates, copy=False)
    own, icrs = _components(given), {}
    if given.frame.name not in _EARTHBOUND:
        with ignoring("astropy"), suppress(Exception):  # The column may never be used.
            moved = SkyCoord(given.icrs.frame, copy=False)
            moved.representation_type, moved.differential_type = "spherical", "sphericalcoslat"
            icrs = _components(moved)
    frames = dict.fromkeys(own.keys() - icrs.keys(), given.frame.name)
    return own | icrs, {} if given.frame.name == "icrs" else frames


def _components(coordinates: Any) -> dict[str, Any]:
    """Those that were given. astropy makes up a distance of 1 and velocities of 0 for the rest."""
    names = list(coordinates.representation_component_names)
    if motion := coordinates.data.differentials.get("s"):
        rates = list(coordinates.get_representation_component_names("s"))
        kind = type(motion).__name__
        names += rates[:2] if "Unit" in kind else rates[2:] if "Radial" in kind else rates
    parts = {name: getattr(coordinates, name) for name in names}
    return {name: part for name, part in parts.items() if part.unit != ""}


def _degrees(frame: pd.DataFrame, label: Hashable, sexagesimal_unit: str) -> Floats:
    column = frame[label]
    if column.dtype.kind in "fiu" or not any(isinstance(cell, str) for cell in column):
        unit = unit_of(frame, label)
        unit = "hourangle" if same_unit(unit, "h") else unit  # To astropy, "h" is a time.
        return converted(numeric_column(frame, label), unit, "deg", f"Column {label!r}")
    texts = column.astype(object).where(column.notna(), "").astype(str)
    return np.array(
        [
            parse_angle(text, sexagesimal_unit, f"Column {label!r}, row {row}")
            for row, text in texts.items()
        ]
    )
