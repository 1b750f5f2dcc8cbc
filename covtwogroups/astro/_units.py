"""Numbers with or without units. astropy is imported late, because it takes half a second."""

from collections.abc import Hashable
from numbers import Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups._tables import find_column
from covtwogroups._typing import Floats

Quantity: TypeAlias = Any  # astropy ships no types

KM_PER_S, MAS, MAS_PER_YR = "km/s", "mas", "mas/yr"


def unit_of(frame: pd.DataFrame, name: Hashable) -> str:
    """The column's unit, or "" if it has none."""
    return str(frame.attrs["units"].get(find_column(frame, name)) or "")


def converted(values: Floats, unit: str, wanted: str, what: str) -> Floats:
    """`values` in the wanted unit, which they are taken to be in already if they have none."""
    if not unit or unit == wanted:
        return values
    from astropy import units

    try:
        return np.asarray(values * _parsed(unit).to(_parsed(wanted)))
    except (ValueError, units.UnitsError):
        raise InputError(
            f"{what} is in {unit!r}, which cannot be converted to {wanted!r}. "
            "Check that it is the right one, or correct its unit."
        ) from None


def number(value: object, unit: str, what: str) -> float:
    """One finite number or Quantity, in `unit`."""
    plain = getattr(value, "value", value)
    if isinstance(plain, bool) or not isinstance(plain, Real) or not np.isfinite(float(plain)):
        raise InputError(f"{what} must be one finite number, not {value!r}.")
    given = str(getattr(value, "unit", ""))
    return float(converted(np.array(float(plain)), given, unit or given, what))


def quantity(values: object, unit: str) -> Quantity:
    """A read-only Quantity."""
    from astropy import units

    made = units.Quantity(values, unit)
    made.flags.writeable = False
    return made


def _parsed(unit: str) -> Any:
    from astropy import units

    try:
        return units.Unit(unit)
    except ValueError:
        return units.Unit(unit, format="cds")  # as VizieR and the journals spell it
