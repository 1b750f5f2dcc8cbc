"""From a user's table to clean arrays, with an account of every star that is left out."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, counted, warn
from covtwogroups._tables import error_column, find_column, numeric_column
from covtwogroups._typing import Flags, Floats, Integers
from covtwogroups.astro._field import robust_spread
from covtwogroups.astro._sky import Sky
from covtwogroups.astro._units import KM_PER_S, converted, number, unit_of

FEWEST_STARS = 10  # the smallest model has six parameters
_WARN_IF_SET_ASIDE = 0.1  # of the stars with a velocity; fewer are only counted in the summary

# Catalogues mark a gap with 99, -999.9, 999999 and the like.
_NINES = np.array([10.0**whole - 10.0**-part for whole in range(2, 10) for part in range(4)])
_ODD_SPREADS = 20  # nines this far from the median are a placeholder
_ABSURD_SPREADS = 1e4  # and so is any number this far
_ODD_VELOCITY, _ABSURD_VELOCITY = 700.0, 3000.0  # the same, in km/s: beyond the escape speed
_NARROWEST_FIELD, _WIDEST_FIELD = 0.01, 1000.0  # km/s; other spreads mean another unit


@dataclass(frozen=True)
class Measurement:
    """One column and its errors, in one unit; NaN where there is no number to use."""

    name: str
    unit: str
    values: Floats
    errors: Floats

    @property
    def usable(self) -> Flags:
        return np.isfinite(self.values) & np.isfinite(self.errors)


@dataclass(frozen=True)
class Radius:
    """The covariate: whatever measures distance from the centre."""

    name: str
    unit: str
    values: Floats
    computed: bool = False  # from the positions, so not a column of the table


@dataclass(frozen=True)
class Repeats:
    """Which rows are observations of one star."""

    first_row: Integers  # of each row's star
    variable: Flags  # whether that star's velocities disagree

    @property
    def distinct(self) -> Flags:
        return np.asarray(self.first_row == np.arange(len(self.first_row)))


@dataclass(frozen=True)
class Catalogue:
    """Everything read from the table. Each array has one entry for each of its rows."""

    frame: pd.DataFrame
    velocity: Measurement
    further: tuple[Measurement, ...]
    radius: Radius | None
    sky: Sky | None
    repeats: Repeats | None = None

    @property
    def distinct(self) -> Flags:
        """One row for each star."""
        return self.repeats.distinct if self.repeats else np.ones(len(self.frame), bool)

    @property
    def set_aside(self) -> dict[str, Flags]:
        """The stars that cannot be used, each under the first reason that applies."""
        absent = np.isnan(self.velocity.values)
        reasons = {
            "no velocity": absent,
            "no usable velocity error": ~self.velocity.usable & ~absent,
        }
        if self.radius:
            reasons["no position"] = ~np.isfinite(self.radius.values) & self.velocity.usable
        return {reason: rows & self.distinct for reason, rows in reasons.items()}

    @property
    def usable(self) -> Flags:
        """One row for each star that can be used."""
        return np.asarray(self.distinct & ~np.any(list(self.set_aside.values()), axis=0))

    def describe_set_aside(self) -> str:
        """'3 with no velocity, 1 with no position'."""
        reasons = self.set_aside.items()
        return ", ".join(f"{rows.sum():,} with {reason}" for reason, rows in reasons if rows.any())


def read_velocity(frame: pd.DataFrame, name: Hashable, error: object) -> Measurement:
    """The velocities and their errors, in km/s."""
    raw = _read(frame, name, error, default_unit=KM_PER_S)
    values, errors = (
        converted(column, raw.unit, KM_PER_S, f"Column {raw.name!r}")
        for column in (raw.values, raw.errors)
    )
    center, spread = _typical(values)
    if spread and not _NARROWEST_FIELD < spread < _WIDEST_FIELD:
        raise InputError(
            f"The velocities in column {raw.name!r} spread over {spread:.3g} km/s, unlike any "
            "field of stars. If they are in m/s or are redshifts, convert them to km/s."
        )
    values = _without_placeholders(frame, raw.name, values, center, _ODD_VELOCITY, _ABSURD_VELOCITY)
    return Measurement(raw.name, KM_PER_S, values, errors)


def read_further(frame: pd.DataFrame, measurements: object) -> tuple[Measurement, ...]:
    """The measurements beside velocity, each in its own unit."""
    if not isinstance(measurements, Mapping):
        raise InputError(
            "measurements must map each column to its errors, as in {'FeH': 'e_FeH'}, "
            f"not {measurements!r}."
        )
    further = []
    for name, error in measurements.items():
        raw = _read(frame, name, error, default_unit="")
        center, spread = _typical(raw.values)
        limits = _ODD_SPREADS * spread, _ABSURD_SPREADS * spread if spread else np.inf
        values = _without_placeholders(frame, raw.name, raw.values, center, *limits)
        further.append(Measurement(raw.name, raw.unit, values, raw.errors))
    return tuple(further)


def read_radius(frame: pd.DataFrame, name: Hashable) -> Radius:
    """A column of distances from the centre. Only their order matters, so any unit will do."""
    values = numeric_column(frame, name)
    _refuse_negative(frame, name, values, "A radius is a distance from the centre")
    return Radius(str(find_column(frame, name)), unit_of(frame, name), values.copy())


def check(catalogue: Catalogue) -> None:
    """Refuse a catalogue that cannot be fitted, and warn of one that loses many stars."""
    usable, velocity = catalogue.usable, catalogue.velocity
    if usable.sum() < FEWEST_STARS:
        lost = catalogue.describe_set_aside()
        raise InputError(
            f"The table has {counted(int(usable.sum()), 'usable star')}"
            f"{f' (and {lost})' if lost else ''}. Telling a galaxy from its foreground takes at "
            f"least {FEWEST_STARS}."
        )
    measurements = (velocity, *catalogue.further)
    for measurement in measurements:
        if sum(other.name == measurement.name for other in measurements) > 1:
            raise InputError(f"Column {measurement.name!r} is given twice. Use each column once.")
        if len(np.unique(measurement.values[usable & measurement.usable])) < 2:
            raise InputError(
                f"Column {measurement.name!r} is constant or missing among the stars that have an "
                "error for it, so it cannot tell them apart. Check the column and its errors."
            )
    measured = (np.isfinite(velocity.values) & catalogue.distinct).sum()
    if measured - usable.sum() > _WARN_IF_SET_ASIDE * measured:
        stars = counted(int(catalogue.distinct.sum()), "star")
        warn(
            f"Only {usable.sum():,} of {stars} can be used; set aside are "
            f"{catalogue.describe_set_aside()}. An error must be above 0. Fill in the gaps to use "
            "these stars."
        )


def _read(frame: pd.DataFrame, name: Hashable, error: object, default_unit: str) -> Measurement:
    """Where only one of a column and its errors has a unit, the other is taken to share it."""
    label, values, unit = (
        find_column(frame, name),
        numeric_column(frame, name),
        unit_of(frame, name),
    )
    if isinstance(error, str) or (type(error) is int and error in frame.columns):
        if find_column(frame, error) == label:
            raise InputError(
                f"Column {label!r} cannot be its own error. Name the column of errors."
            )
        errors: Floats = error_column(frame, error)
        _refuse_negative(frame, error, errors, "An error is a standard deviation")
        errors = _usable_errors(errors)
        unit = unit or unit_of(frame, error) or default_unit
        errors = converted(
            errors, unit_of(frame, error), unit, f"Column {error!r}", difference=True
        )
    else:
        unit, what = unit or default_unit, f"The error of {label!r}, if it is not a column's name,"
        errors = np.full(len(frame), shared := number(error, unit, what))
        if shared <= 0:
            raise InputError(f"{what} must be above 0, not {shared:g}.")
    return Measurement(str(label), unit, np.where(np.isfinite(values), values, np.nan), errors)


def _usable_errors(errors: Floats) -> Floats:
    usable = np.isfinite(errors) & (errors > 0) & ~_nines(errors)
    if usable.any():  # such as 1e20, which NumPy writes for a masked cell
        usable &= errors < _ABSURD_SPREADS * np.median(errors[usable])
    return np.where(usable, errors, np.nan)


def _refuse_negative(frame: pd.DataFrame, name: Hashable, values: Floats, rule: str) -> None:
    if (negative := values < 0).any():
        raise InputError(
            f"Column {name!r} has {counted(int(negative.sum()), 'negative value')} (the first is "
            f"{values[negative][0]:g}, in row {frame.index[negative][0]}). {rule}: "
            "check the column, and leave missing cells empty."
        )


def _nines(values: Floats) -> Flags:
    # To the precision of float32, in which many catalogues are stored.
    return np.asarray(np.isclose(np.abs(values)[:, None], _NINES, rtol=1e-7, atol=0).any(axis=1))


def _typical(values: Floats) -> tuple[float, float]:
    """The median and the spread, even if most of the column is placeholders."""
    real = values[np.isfinite(values) & ~_nines(values)]
    return (float(np.median(real)), robust_spread(real)) if len(real) else (0.0, 0.0)


def _without_placeholders(
    frame: pd.DataFrame, name: str, values: Floats, center: float, odd: float, absurd: float
) -> Floats:
    distance = np.abs(values - center)
    placeholder = (_nines(values) & (distance > odd)) | (distance > absurd)
    if placeholder.any():
        warn(
            f"Column {name!r} has {counted(int(placeholder.sum()), 'value')} that no star could "
            f"have (the first is {values[placeholder][0]:g}, in row {frame.index[placeholder][0]})."
            " Such values are treated as missing; empty those cells to silence this warning."
        )
    return np.where(placeholder, np.nan, values)
