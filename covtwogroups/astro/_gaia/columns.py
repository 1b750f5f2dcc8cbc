"""Find a cone search's columns by their names, and turn them into astrometry with covariances."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from covtwogroups._components import Observations
from covtwogroups._errors import InputError, counted, unknown, warn
from covtwogroups._tables import find_column, numeric_column
from covtwogroups._typing import Flags, Floats
from covtwogroups.astro._results import GaiaStars
from covtwogroups.astro._units import converted, unit_of

#: Each quantity under the Gaia archive's name, with VizieR's names and other common ones.
NAMES = {
    "ra": ("RA_ICRS", "RAdeg", "RAJ2000", "_RAJ2000", "_RA.icrs"),
    "dec": ("DE_ICRS", "DEdeg", "DEJ2000", "_DEJ2000", "_DE.icrs", "DEC_ICRS", "DECJ2000", "DE"),
    "pmra": ("pm_ra", "pm_ra_cosdec"),
    "pmdec": ("pmDE", "pm_dec"),
    "parallax": ("Plx",),
    "pmra_error": ("e_pmRA", "pmra_err"),
    "pmdec_error": ("e_pmDE", "e_pmdec", "pmdec_err"),
    "parallax_error": ("e_Plx", "e_parallax", "parallax_err", "plx_err"),
    "pmra_pmdec_corr": ("pmRApmDEcor",),
    "parallax_pmra_corr": ("PlxpmRAcor",),
    "parallax_pmdec_corr": ("PlxpmDEcor",),
    "radial_velocity": ("RV", "dr2_radial_velocity", "RVDR2"),
    "radial_velocity_error": ("e_RV", "dr2_radial_velocity_error", "e_RVDR2"),
    "phot_g_mean_mag": ("Gmag",),
    "bp_rp": ("BP-RP",),
    "phot_bp_mean_mag": ("BPmag",),
    "phot_rp_mean_mag": ("RPmag",),
}
AXES = {"pmra": "mas/yr", "pmdec": "mas/yr", "parallax": "mas"}
_PAIRS = {"pmra_pmdec_corr": (0, 1), "parallax_pmra_corr": (0, 2), "parallax_pmdec_corr": (1, 2)}
_FASTEST, _NEAREST = 11_000.0, 800.0  # Barnard's star in mas/yr, and Proxima in mas, rounded up
_PLACEHOLDERS = (99.0, 99.9, 99.99, 999.0, 999.9, 999.99, 9999.0, 9999.9, 9999.99)
_WORST_ERROR = 50.0  # mas or mas/yr; Gaia's largest are under 10
# Typical parallax errors of DR3 in mas, by G. Those of proper motions are about the same in mas/yr.
_TYPICAL_ERRORS = ((13, 15, 17, 19, 20, 21), (0.015, 0.03, 0.07, 0.25, 0.5, 1.4))
_UNKNOWN_ERROR = 0.2
_DR2_RATIO = 1.15  # motions' errors over parallaxes' are about 1 in DR3, and 1.2 to 2.2 in DR2


@dataclass(frozen=True, eq=False)
class Astrometry:
    """One entry for each row of the table, with NaN where there is no number to use."""

    values: Floats  # n by 3: proper motion east and north, and parallax
    covariance: Floats
    colour: Floats
    magnitude: Floats
    release: str  # "DR2" or "DR3"
    release_source: str

    @property
    def usable(self) -> Flags:
        return np.asarray(~np.isnan(self.values).all(axis=1))

    @property
    def observations(self) -> Observations:
        return Observations(self.values, covariance=self.covariance)

    @property
    def motion_error(self) -> Floats:
        variance = np.trace(self.covariance[:, :2, :2], axis1=1, axis2=2) / 2
        return np.sqrt(np.where(variance > 0, variance, np.nan))

    @property
    def by_star(self) -> GaiaStars:
        pmra, pmdec, parallax = self.values.T
        return GaiaStars(pmra, pmdec, parallax, self.colour, self.magnitude, self.motion_error)

    @property
    def photometry(self) -> Floats:
        """Colour and magnitude. Where G is unknown, the error of the motion stands in for it."""
        implied = 20 + 3.5 * np.log10(self.motion_error / 0.5)
        return np.array([self.colour, np.where(np.isnan(self.magnitude), implied, self.magnitude)])


def _spelling(column: Hashable) -> str:
    return "_".join(str(column).casefold().split())


def recognize(frame: pd.DataFrame, given: Mapping[str, Hashable | None]) -> dict[str, Hashable]:
    """The table's column for each quantity that it has. `given` overrides, and None leaves out."""
    if not isinstance(given, Mapping):
        raise InputError(
            f"columns must map Gaia's names to yours, as in {{'pmra': 'mu_a'}}, not {given!r}."
        )
    for quantity in given:
        if quantity not in NAMES:
            raise unknown("quantity", quantity, NAMES)
    found = {}
    for quantity, others in NAMES.items():
        if quantity in given:
            if given[quantity] is not None:
                found[quantity] = find_column(frame, given[quantity])
            continue
        for name in (quantity, *others):
            matches = [c for c in frame.columns if _spelling(c) == name.casefold()]
            if len(matches) > 1 and name not in matches:
                raise InputError(
                    f"Columns {matches[0]!r} and {matches[1]!r} could both be {quantity}. Choose "
                    f"one, as in columns={{{quantity!r}: {matches[0]!r}}}."
                )
            if matches:
                found[quantity] = name if name in matches else matches[0]
                break
    if (
        "bp_rp" in found
        or "bp_rp" in given
        or not {"phot_bp_mean_mag", "phot_rp_mean_mag"} <= {*found}
    ):
        found.pop("phot_bp_mean_mag", None)
        found.pop("phot_rp_mean_mag", None)
    return found


def require(found: Mapping[str, Hashable], *quantities: str) -> None:
    for quantity in quantities:
        if quantity not in found:
            names = ", ".join(map(repr, (quantity, *NAMES[quantity][:2])))
            raise InputError(
                f"The table has no column of {quantity}: none is named {names} or the like, in any "
                f"letter case. Name it, as in columns={{{quantity!r}: 'my_column'}}. To use "
                "velocities alone, give velocity and error."
            )


def read_astrometry(
    frame: pd.DataFrame, found: Mapping[str, Hashable], turn: Floats, release: str | None
) -> Astrometry:
    """`turn` is the angle that carries each star's north to the centre's, in radians."""

    def column(quantity: str, unit: str, largest: float) -> Floats:
        if quantity not in found:
            return np.full(len(frame), np.nan)
        return _plausible(frame, found[quantity], unit, largest)

    values = np.array([column(q, u, _NEAREST if u == "mas" else _FASTEST) for q, u in AXES.items()])
    errors = np.array([column(f"{q}_error", unit, _WORST_ERROR) for q, unit in AXES.items()])
    for quantity, row in zip(AXES, errors, strict=True):
        rule = "An error is a standard deviation"
        _refuse(frame, found.get(f"{quantity}_error"), row, row < 0, "negative", rule)
    errors[errors == 0] = np.nan
    magnitude = column("phot_g_mean_mag", "mag", 40)
    colour = column("bp_rp", "mag", 15)
    if "phot_bp_mean_mag" in found:
        colour = column("phot_bp_mean_mag", "mag", 40) - column("phot_rp_mean_mag", "mag", 40)
    release, source = _release(frame, errors, release)
    errors = _with_stand_ins(values, errors, magnitude, release)
    values[np.isnan(errors)] = np.nan
    values[:2, np.isnan(values[:2]).any(axis=0)] = np.nan
    errors[np.isnan(values)] = 0
    covariance = _correlations(frame, found) * errors.T[:, :, None] * errors.T[:, None, :]
    return Astrometry(*_turned(values.T, covariance, turn), colour, magnitude, release, source)


def _plausible(frame: pd.DataFrame, name: Hashable, unit: str, largest: float) -> Floats:
    raw = numeric_column(frame, name)
    values = converted(raw, unit_of(frame, name), unit, f"Column {name!r}")
    marks = np.zeros(len(raw), dtype=bool)
    for mark in (sign * size for size in _PLACEHOLDERS for sign in (1, -1)):
        # A star may really move at 99.9 mas/yr, but several do not.
        same = np.abs(raw - mark) < 1e-7 * abs(mark)
        marks |= same & (same.sum() > 2 or abs(mark) > 900)
    if (absurd := np.isfinite(values) & (marks | (np.abs(values) > largest))).any():
        warn(
            f"Column {name!r} has {counted(int(absurd.sum()), 'value')} that no star could have "
            f"in {unit} (the first is {values[absurd][0]:g}, in row {frame.index[absurd][0]}). "
            "Such values are treated as missing; empty those cells to silence this warning."
        )
    return np.where(np.isfinite(values) & ~absurd, values, np.nan)


def _refuse(
    frame: pd.DataFrame, name: Hashable, values: Floats, bad: Flags, kind: str, rule: str
) -> None:
    if bad.any():
        raise InputError(
            f"Column {name!r} has {counted(int(bad.sum()), f'{kind} value')} (the first is "
            f"{values[bad][0]:g}, in row {frame.index[bad][0]}). {rule}: check the column, and "
            "leave missing cells empty."
        )


def _correlations(frame: pd.DataFrame, found: Mapping[str, Hashable]) -> Floats:
    matrices = np.tile(np.eye(3), (len(frame), 1, 1))
    for quantity, (i, j) in _PAIRS.items():
        if name := found.get(quantity):
            values = numeric_column(frame, name)
            rule = "A correlation lies in [-1, 1]"
            _refuse(frame, name, values, np.abs(values) > 1, "impossible", rule)
            matrices[:, i, j] = matrices[:, j, i] = np.nan_to_num(values)
    a, b, c = matrices[:, 0, 1], matrices[:, 0, 2], matrices[:, 1, 2]
    determinant = 1 + 2 * a * b * c - a * a - b * b - c * c
    if (impossible := determinant < -0.02).any():  # rounding to two decimals explains no more
        names = ", ".join(repr(found[quantity]) for quantity in _PAIRS if quantity in found)
        raise InputError(
            f"The correlations in {names} cannot hold together for "
            f"{counted(int(impossible.sum()), 'star')} (the first is in row "
            f"{frame.index[impossible][0]}). Check that each column is the one that its name says."
        )
    singular = determinant < 1e-4
    matrices[singular] = 0.97 * matrices[singular] + 0.03 * np.eye(3)
    return matrices


def _release(frame: pd.DataFrame, errors: Floats, given: str | None) -> tuple[str, str]:
    if given is not None:
        if (name := str(given).upper().removeprefix("E")) not in ("DR2", "DR3"):
            raise unknown("release", given, ("DR2", "DR3"))
        return name, "as given"
    for label in frame.columns:
        if str(label).casefold() in ("designation", "dr2name", "edr3name", "dr3name"):
            text = f"{label} {frame[label].iloc[:1].tolist()}".upper()
            if ("DR2" in text) != ("DR3" in text):
                return "DR2" if "DR2" in text else "DR3", f"by column {label!r}"
    ratios = np.sqrt(errors[0] * errors[1]) / errors[2]
    if np.isnan(ratios).all():
        return "DR3", "assumed"
    return "DR2" if np.nanmedian(ratios) > _DR2_RATIO else "DR3", "judged by the errors"


def typical_error(magnitude: Floats) -> Floats:
    """Of a parallax in DR3, in mas, at this G."""
    return np.asarray(np.exp(np.interp(magnitude, _TYPICAL_ERRORS[0], np.log(_TYPICAL_ERRORS[1]))))


def _with_stand_ins(values: Floats, errors: Floats, magnitude: Floats, release: str) -> Floats:
    """A quantity with no errors at all takes another's, or else those typical of its magnitude."""
    absent = np.isnan(errors).all(axis=1)
    lacking = np.asarray(absent & ~np.isnan(values).all(axis=1))
    if not lacking.any():
        return errors
    per_mas = np.array([[1.7], [1.7], [1.0]]) if release == "DR2" else np.ones((3, 1))
    if not absent.all():
        donor = int(np.argmin(absent))
        base = errors[donor] / per_mas[donor]
        source = f"errors in proportion to each star's {[*AXES][donor]}_error"
    elif not np.isnan(magnitude).all():
        base = typical_error(np.nan_to_num(magnitude, nan=21))
        source = "Gaia's typical errors at each star's magnitude"
    else:
        base, source = np.full(len(magnitude), _UNKNOWN_ERROR), f"{_UNKNOWN_ERROR} for every star"
    names = " or ".join(f"{q}_error" for q, lacks in zip(AXES, lacking, strict=True) if lacks)
    warn(
        f"The table has no {names}. The stand-in is {source}, so the probabilities and the "
        "intervals are approximate. Add the errors to the query."
    )
    return np.where(lacking[:, None], per_mas * base, errors)


def _turned(values: Floats, covariance: Floats, turn: Floats) -> tuple[Floats, Floats]:
    """Motions along the centre's east and north. Near a pole, each star's own differ widely."""
    cosine, sine = np.cos(np.nan_to_num(turn)), np.sin(np.nan_to_num(turn))

    def rotated(array: Floats) -> Floats:
        east, north, parallax = np.moveaxis(array, 1, 0)
        c, s = (cosine, sine) if east.ndim == 1 else (cosine[:, None], sine[:, None])
        return np.stack([c * east + s * north, c * north - s * east, parallax], axis=1)

    return rotated(values), rotated(rotated(covariance).transpose(0, 2, 1))
