"""Numbers with or without units. astropy is imported late, because it takes half a second."""

from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from covtwogroups._errors import InputError
from covtwogroups._tables.units import converted, unit_of

__all__ = [
    "KM_PER_S",
    "KM_PER_S_PER_ARCMIN",
    "MAS",
    "MAS_PER_YR",
    "Quantity",
    "converted",
    "number",
    "quantity",
    "unit_of",
]

Quantity: TypeAlias = Any  # astropy ships no types

KM_PER_S, MAS, MAS_PER_YR = "km/s", "mas", "mas/yr"
KM_PER_S_PER_ARCMIN = "km / (s arcmin)"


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
