"""What `find_members` is asked to do with Gaia's columns, and the doing of it.

A cone search is fitted by this package. A spectroscopic sample, in which nearly every star has a
velocity, is fitted for its velocities, and takes the astrometry as further measurements.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups import _progress
from covtwogroups._errors import InputError, recording, unknown, warn
from covtwogroups._numerics.threads import single_threaded_blas
from covtwogroups._tables import numeric_column
from covtwogroups.astro._catalogue import Measurement, read_further, read_velocity
from covtwogroups.astro._gaia.columns import AXES, Astrometry, read_astrometry, recognize, require
from covtwogroups.astro._gaia.cone import Cone, check, check_size
from covtwogroups.astro._gaia.means import astrometric_means, group_of
from covtwogroups.astro._gaia.publish import about_floor, publish
from covtwogroups.astro._gaia.search import PRIORS, Settings, search
from covtwogroups.astro._results import Results
from covtwogroups.astro._sky import Sky

_VELOCITY = ("radial_velocity", "radial_velocity_error")
_UNKNOWN_VELOCITY_ERROR = 3.0  # km/s
_SPECTROSCOPIC = 0.9  # the share of stars with a velocity, from which a table is such a sample


@dataclass(eq=False)
class Request:
    frame: pd.DataFrame
    columns: dict[str, Hashable]  # the table's name for each of Gaia's quantities
    velocity: tuple[Hashable, object] | None  # a column and its error, in place of Gaia's own
    prior: str | None
    release: str | None
    said: list[str] = field(default_factory=list)  # the warnings from reading
    astrometry: Astrometry = field(init=False)

    @property
    def is_cone(self) -> bool:
        if self.velocity is None or self.prior in ("plummer", "king"):
            return True
        measured = np.isfinite(numeric_column(self.frame, self.velocity[0]))
        moving = np.isfinite(numeric_column(self.frame, self.columns["pmra"]))
        return bool(measured.sum() < _SPECTROSCOPIC * (measured | moving).sum())

    def position(self, given: Sequence[str] | None, center: object) -> Sequence[Any] | None:
        """The columns of the position, if a position is to be used."""
        if center is None and self.is_cone:
            raise InputError(
                "A cone search needs the object's center, as in center=(116.135, -23.849). To use "
                "velocities instead, give velocity and error."
            )
        if given is None and center is not None:
            require(self.columns, "ra", "dec")
            return self.columns["ra"], self.columns["dec"]
        self.columns.pop("ra", None)
        self.columns.pop("dec", None)
        if isinstance(given, tuple | list):
            self.columns = dict(zip(("ra", "dec"), given, strict=False)) | self.columns
        return given

    def find(
        self, sky: Sky | None, hold_shape: bool, measurements: object, max_dispersion: float
    ) -> Results:
        """Search the cone."""
        assert sky is not None
        check_size(self.frame)
        with recording(self.said):
            velocity = self._velocity()
            further = read_further(self.frame, {} if measurements is None else measurements)
        self._read(sky)
        used = [*map(str, self.columns.values()), velocity.name if velocity else None]
        if twice := [each.name for each in further if each.name in used]:
            raise InputError(f"Column {twice[0]!r} is used already. Leave it out of measurements.")
        cone = Cone(self.frame, self.columns, sky, self.astrometry, velocity, further)
        rows = cone.innermost_first()
        stars = cone.stars(rows)
        check(cone, stars)
        shape = (sky.ellipticity, sky.position_angle) if hold_shape else None
        settings = Settings(self.prior, shape, max_dispersion, with_velocity=velocity is not None)
        with _progress.shown(), single_threaded_blas():
            searched = search(stars, self.astrometry.photometry[:, rows], settings)
            results = publish(cone, rows, searched, self.said)
        for warning in results.warnings[len(self.said) :]:
            warn(warning)
        return results

    def measurements(self, sky: Sky | None) -> tuple[Measurement, ...]:
        """The astrometry of a spectroscopic sample."""
        self._read(sky)
        values, covariance = self.astrometry.values.T, self.astrometry.covariance
        errors = np.where(np.isnan(values), np.nan, np.sqrt(np.einsum("nii->in", covariance)))
        return tuple(
            Measurement(str(self.columns[quantity]), unit, values[k], errors[k])
            for k, (quantity, unit) in enumerate(AXES.items())
            if np.isfinite(values[k]).any()
        )

    def with_means(self, results: Results) -> Results:
        """A spectroscopic sample's results, with its members' mean motion and parallax."""
        astrometry, means = self.astrometry, {}
        probability = np.where(results.counted_rows & astrometry.usable, results.probability, 0)
        if probability.sum() >= 1:
            group = group_of(astrometry.observations, probability)
            means = astrometric_means(astrometry, slice(None), probability, group)
        return replace(
            results,
            estimates={**results.estimates, **means},
            warnings=(*self.said, *results.warnings),
            about_members=(*about_floor(astrometry) * bool(means), *results.about_members),
            gaia=astrometry.by_star,
        )

    def _read(self, sky: Sky | None) -> None:
        turn = sky.turn if sky else np.zeros(len(self.frame))
        with recording(self.said):
            self.astrometry = read_astrometry(self.frame, self.columns, turn, self.release)

    def _velocity(self) -> Measurement | None:
        name, error = map(self.columns.get, _VELOCITY)
        if self.velocity or name is None or self.frame[name].isna().all():
            self.columns = {q: label for q, label in self.columns.items() if q not in _VELOCITY}
            return read_velocity(self.frame, *self.velocity) if self.velocity else None
        if error is None:
            warn(
                "The table has no radial_velocity_error. The stand-in is "
                f"{_UNKNOWN_VELOCITY_ERROR:g} km/s for every star, so the dispersion is "
                "approximate. Add the errors to the query."
            )
        return read_velocity(self.frame, name, _UNKNOWN_VELOCITY_ERROR if error is None else error)


def read_request(
    frame: pd.DataFrame,
    velocity: Hashable | None,
    error: object,
    astrometry: bool | None,
    prior: str | None,
    columns: Mapping[str, Hashable | None] | None,
    release: str | None,
) -> Request | None:
    """None if velocities alone are to be used."""
    if astrometry not in (None, True, False):
        raise InputError(f"astrometry must be True or False, not {astrometry!r}.")
    if prior is not None and prior not in PRIORS:
        raise unknown("prior", prior, PRIORS)
    if (velocity is None) != (error is None):
        raise InputError(
            "velocity and error go together: give both or neither. error is a column, or one "
            "finite number for all stars."
        )
    if velocity is None and astrometry is False:
        raise InputError("With astrometry=False there is nothing to fit. Give velocity and error.")
    if velocity is not None and not astrometry:
        if columns is not None or release is not None or prior not in (None, "isotonic"):
            raise InputError(
                "columns, release and a fitted profile are for Gaia's astrometry. Add "
                "astrometry=True, or leave them out."
            )
        return None
    found = recognize(frame, {} if columns is None else columns)
    require(found, "pmra", "pmdec")
    return Request(frame, found, None if velocity is None else (velocity, error), prior, release)


def refuse_in_cone(**options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise InputError(
                f"{name} is for a spectroscopic sample, in which nearly every star has a velocity. "
                "Leave it out of a cone search."
            )
