"""Read units as people spell them, and convert between them.

A unit is text, kept in ``frame.attrs["units"]``; "" means that none is stated. astropy is imported
only where two units differ, because it takes half a second.
"""

import re
from collections.abc import Hashable
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, counted, warn
from covtwogroups._tables.columns import find_column, numeric_column
from covtwogroups._tables.quiet import ignoring
from covtwogroups._typing import Floats

# By lower-case singular. Words whose case decides their size, such as mJy and MJy, are left out.
_PLAIN_WORDS = "km m cm nm s h d yr deg rad arcmin arcsec mas pc kpc mag mmag dex percent micron"
_SPELLINGS = {word: word for word in _PLAIN_WORDS.split()} | {
    **dict.fromkeys(["meter", "metre"], "m"),
    **dict.fromkeys(["kilometer", "kilometre"], "km"),
    **dict.fromkeys(["sec", "second"], "s"),
    **dict.fromkeys(["hr", "hour"], "h"),
    **dict.fromkeys(["msec", "millisecond"], "ms"),
    "min": "min",
    "minute": "min",
    "day": "d",
    "year": "yr",
    "parsec": "pc",
    "kelvin": "K",
    "degree": "deg",
    "radian": "rad",
    "arcminute": "arcmin",
    "arcsecond": "arcsec",
    "magnitude": "mag",
    "abmag": "mag(AB)",
    "stmag": "mag(ST)",
    "vegamag": "mag",
    "angstrom": "Angstrom",
    "jy": "Jy",
    "kms": "km s",  # as in kms-1
    "count": "ct",
    "pixel": "pix",
}
_NO_UNIT = frozenset({"", "-", "--", "---", "none", "n/a", "na", "unitless", "dimensionless"})
_NINES = re.compile(r"-9+(\.9+)?")  # How catalogues mark a gap: -9, -99.99, -999.


def unit_of(frame: pd.DataFrame, name: Hashable) -> str:
    """The column's unit, or "" if it has none."""
    unit = str(frame.attrs.get("units", {}).get(find_column(frame, name)) or "")
    return "" if unit.strip().casefold() in _NO_UNIT else unit


def column_in(frame: pd.DataFrame, name: Hashable, unit: str) -> Floats:
    """A column's numbers in `unit`, with NaN for missing. If either has no unit, as they are."""
    return converted(numeric_column(frame, name), unit_of(frame, name), unit, f"Column {name!r}")


def error_column(frame: pd.DataFrame, name: Hashable) -> Floats:
    """A column of standard errors in its own unit, with NaN for placeholders such as -999."""
    errors = numeric_column(frame, name)
    negative = np.unique(errors[errors < 0])
    # Seven digits are the precision of float32, in which many catalogues are stored.
    if not len(negative) or not all(_NINES.fullmatch(f"{value:.7g}") for value in negative):
        return errors
    warn(
        f"Column {name!r} has {counted(int(np.sum(errors < 0)), 'error')} of "
        f"{' or '.join(f'{value:.7g}' for value in negative)}. Such measurements are treated as "
        "missing; empty those cells to silence this warning."
    )
    return np.where(errors < 0, np.nan, errors)


def converted(
    values: Floats, unit: str, wanted: str, what: str, *, difference: bool = False
) -> Floats:
    """`values` in the wanted unit. If either unit is "", they are returned as they are.

    A `difference`, such as an error, has no zero point: that of a value in AB magnitudes is in
    magnitudes, and that of one in degrees Celsius is in kelvins.
    """
    if not unit or not wanted or unit == wanted:
        return values
    if (line := _conversion(unit, wanted, difference)) is None:
        raise InputError(
            f"{what} is in {unit!r}, which cannot be converted to {wanted!r}. "
            "Check that it is the right one, or correct its unit."
        )
    scale, offset = line
    return values * abs(scale) if difference else values * scale + offset


def convertible(unit: str, wanted: str) -> bool:
    """Whether both units are stated, and measure the same kind of thing."""
    return bool(unit and wanted) and (unit == wanted or _conversion(unit, wanted) is not None)


def same_unit(unit: str, other: str) -> bool:
    """Whether a value reads the same in both, as it does in 'KM/S' and 'km s-1'."""
    return unit == other or (convertible(unit, other) and _conversion(unit, other) == (1, 0))


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Any:
    """The astropy unit that `text` spells, or None."""
    from astropy import units

    respelt = re.sub(r"[^\W\d_]+", lambda word: _respelt(word[0]), text)
    respelt = re.sub(r"^log\(", "dex(", respelt.strip("'"))  # As Gaia's archive writes them.
    # In capitals, 'M/S' is a speed, although astropy has a unit S.
    spellings = (respelt, text) if text.isupper() and len(text) > 1 else (text, respelt)
    with ignoring("astropy"):
        for spelling in spellings:
            for style in ("generic", "cds"):  # The second is how VizieR and the journals write.
                with suppress(ValueError, TypeError):
                    return units.Unit(spelling, format=style)
    return None


def _respelt(word: str) -> str:
    folded = word.casefold()
    singular = folded.removesuffix("s") if len(folded) > 3 else folded  # 'ms' is not metres.
    return _SPELLINGS.get(folded) or _SPELLINGS.get(singular) or word


@lru_cache(maxsize=1024)
def _conversion(unit: str, wanted: str, difference: bool = False) -> tuple[float, float] | None:
    """The scale and offset that take a value to the wanted unit, if that is a straight line."""
    from astropy import units

    source, target = parse_unit(unit), parse_unit(wanted)
    if source is None or target is None:
        return (1.0, 0.0) if unit.casefold().split() == wanted.casefold().split() else None
    # A logarithmic unit such as mag(AB) is a step, mag, and a zero point. A bare step agrees with
    # any zero point, and no logarithm is ever undone.
    steps = [getattr(one, "function_unit", one) for one in (source, target)]
    with suppress(ValueError, TypeError):
        if steps[0] is not source and steps[1] is not target and not difference:
            return float(steps[0].to(steps[1])), float(source.to(target, 0.0))
        if steps[0].is_equivalent(steps[1]):
            return float(steps[0].to(steps[1])), 0.0
        if steps[0] is source and steps[1] is target:
            zero, one = source.to(target, [0.0, 1.0], units.temperature())
            return round(float(one - zero), 12), float(zero)
    return None
