"""What a catalogue's columns say about how to fit it."""

from collections.abc import Hashable
from contextlib import suppress

import numpy as np

from covtwogroups._errors import InputError
from covtwogroups._tables import find_column, icrs_positions
from covtwogroups._typing import Floats
from covtwogroups._widgets.columns import first_called
from covtwogroups._widgets.fields import Choices
from covtwogroups._widgets.sources import Source
from covtwogroups.astro._gaia.columns import recognize
from covtwogroups.astro._gaia.request import read_request

_VELOCITY = r"(mean)?(v|rv|hv|hrv|vlos|vhel|vhelio|vrad|vr|vel|velocity|radialvelocity)(kms)?"
_RADIUS = r"r|rad|radius|rell|rproj|sep|separation"
_RA, _DEC = (rf"{stem}(j2000|deg|icrs|star)?" for stem in ("(coord)?ra", "(coord)?dec?"))
_STAR = r"(star|obj|object|target)(id|name)?"
_STARS_FOR_MIDDLE = 100_000
_SEXAGESIMAL_FOR_MIDDLE = 200  # which are slow to read
_STRAYS = 0.0005  # the share of a cone's stars, on each side, that may lie outside it
_SEVERAL_FIELDS = 10.0  # degrees; a tenth of the stars this far out means several objects


def gaia_columns(source: Source) -> dict[str, str]:
    """The table's name for each of Gaia's quantities that it has."""
    with suppress(InputError):  # Fit will say which names are ambiguous
        return {name: str(label) for name, label in recognize(source.table, {}).items()}
    return {}


def columns(source: Source) -> dict[str, str | None]:
    """The columns whose names tell their use."""
    numeric, gaia = [c for c in source.columns if c.numeric], gaia_columns(source)
    return {
        "velocity": first_called(numeric, _VELOCITY),
        "radius": first_called(numeric, _RADIUS),
        "ra": gaia.get("ra") or first_called(source.columns, _RA),
        "dec": gaia.get("dec") or first_called(source.columns, _DEC),
        "pmra": gaia.get("pmra"),
        "pmdec": gaia.get("pmdec"),
        "star_id": _repeated_names(source),
    }


def motions(source: Source, choices: Choices) -> dict[str, Hashable]:
    """The chosen columns of proper motion, where `find_members` would not find them itself."""
    gaia = gaia_columns(source)
    return {name: choices[name] for name in ("pmra", "pmdec") if choices[name] != gaia.get(name)}


def is_cone(source: Source, choices: Choices) -> bool:
    """Whether `find_members` would fit a cone search, and not a spectroscopic sample."""
    if not choices["astrometry"]:
        return False
    velocity, names = choices["velocity"], motions(source, choices)
    with suppress(InputError):  # Fit will say what is wrong
        request = read_request(
            source.table, velocity, velocity and 1.0, True, choices["prior"], names, None
        )
        return request is not None and request.is_cone
    return velocity is None


def middle(source: Source, choices: Choices) -> str:
    """A cone's own centre, or a sample's median; empty if the stars lie in no one field."""
    if (places := _places(source, choices["ra"], choices["dec"])) is None:
        return ""
    # Longitudes are taken from one star's, so that they do not wrap within the field.
    origin = np.array([places[0, 0], 0])
    offsets = (places - origin[:, None] + 180) % 360 - 180
    centre = np.median(offsets, axis=1)
    east, north = offsets - centre[:, None]
    if np.quantile(np.hypot(east * np.cos(np.radians(centre[1])), north), 0.9) > _SEVERAL_FIELDS:
        return ""
    if is_cone(source, choices):  # whose median is drawn towards the Galactic plane
        centre = np.quantile(offsets, [_STRAYS, 1 - _STRAYS], axis=1).mean(axis=0)
    ra, dec = origin + centre
    return f"{ra % 360:.4f}, {dec:.4f}"


def _places(source: Source, ra: str | None, dec: str | None) -> Floats | None:
    if ra is None or dec is None:
        return None
    most = _STARS_FOR_MIDDLE if source.column(ra).numeric else _SEXAGESIMAL_FOR_MIDDLE
    try:
        places = icrs_positions(source.table.iloc[:: 1 + len(source.table) // most], ra, dec)
    except InputError:  # Fit will say what is wrong with them
        return None
    known = np.isfinite(places).all(axis=0)
    return places[:, known] if known.any() else None


def _repeated_names(source: Source) -> str | None:
    """A column of stars' names in which some recur. Few distinct names are those of fields."""
    if (name := first_called(source.columns, _STAR)) is None:
        return None
    names = source.table[find_column(source.table, name)].dropna().astype(str)
    return name if len(names) / 10 < names.nunique() < len(names) else None
