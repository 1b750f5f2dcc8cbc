"""The stars of a spectroscopic sample, as the likelihood reads them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.stats import median_abs_deviation

from covtwogroups._components import IndependentNormal, Observations
from covtwogroups._typing import Flags, Floats, Integers

_STRAY_VELOCITY_SCALE = 100.0  # km/s, the dispersion of the Milky Way's halo
_PIECE_STARS = 2_048
_NARROWEST_FOREGROUND = 0.2  # of a measurement's spread; keeps a population off a single star


def robust_spread(values: Floats) -> float:
    """The standard deviation, as the median absolute deviation estimates it."""
    return float(median_abs_deviation(values, scale="normal", nan_policy="omit"))


@dataclass(frozen=True)
class Field:
    """The usable stars, innermost first, and what is assumed of their foreground."""

    values: Floats  # measurement by star; measurement 0 is the velocity, in km/s
    errors: Floats
    observed: Flags  # where False, the value and the error are finite and are ignored
    ring: Integers  # the rank of each star's radius; ties share one
    max_dispersion: float  # the galaxy is colder than this, and each foreground population hotter
    sample_logpdf: Floats | None = None  # of each velocity, if the foreground's are known
    offsets: Floats | None = None  # east and north of the centre by star, in arcminutes

    @property
    def size(self) -> int:
        return len(self.ring)

    @property
    def pieces(self) -> list[slice]:
        """Runs of stars so short that a grid of trial values on one stays in the cache."""
        return [slice(first, first + _PIECE_STARS) for first in range(0, self.size, _PIECE_STARS)]

    @cached_property
    def stars(self) -> Observations:
        return Observations(np.where(self.observed, self.values, np.nan).T, self.errors.T)

    @cached_property
    def without_velocity(self) -> Observations:
        values = self.stars.values.copy()
        values[:, 0] = np.nan
        return Observations(values, self.stars.errors)

    @cached_property
    def velocities(self) -> Observations:
        return Observations(self.values[0], self.errors[0])

    @cached_property
    def center(self) -> Floats:
        return np.asarray(np.nanmedian(self.stars.values, axis=0))

    @cached_property
    def spread(self) -> Floats:
        errors = np.nanmedian(np.where(self.observed, self.errors, np.nan), axis=1)
        return np.asarray(np.maximum([robust_spread(row) for row in self.stars.values.T], errors))

    @cached_property
    def stray_logpdfs(self) -> Floats:
        """A Cauchy density in each measurement, about the field's median."""
        scale = np.hypot(np.append(_STRAY_VELOCITY_SCALE, self.spread[1:])[:, None], self.errors)
        z = (self.values - self.center[:, None]) / scale
        cauchy = -np.log(np.pi * scale) - 2 * np.log(np.hypot(1, z))
        return np.asarray(cauchy * self.observed)

    @cached_property
    def stray_logpdf(self) -> Floats:
        return np.asarray(self.stray_logpdfs.sum(axis=0))

    def foreground(self, mean: Floats, variance: Floats) -> IndependentNormal:
        """The nearest populations that are hot enough to be foreground."""
        least = np.append(self.max_dispersion, _NARROWEST_FOREGROUND * self.spread[1:]) ** 2
        return IndependentNormal(mean, np.maximum(variance, least), np.tile(least, (len(mean), 1)))

    def about(self, center: Floats) -> Self:
        """The same field, in the same order, with radii from this offset."""
        distance = np.hypot(*(np.asarray(self.offsets) - center[:, None]))
        return replace(self, ring=np.unique(distance, return_inverse=True)[1])

    def relative_to(self, gradient: Floats | None) -> Observations:
        """The stars, with this gradient taken out of their velocities."""
        if gradient is None:
            return self.stars
        values = self.stars.values.copy()
        values[:, 0] -= gradient @ np.asarray(self.offsets)
        return Observations(values, self.stars.errors)

    def only(self, kept: Flags) -> Self:
        """The field of some of these stars."""
        return replace(
            self,
            values=self.values[:, kept],
            errors=self.errors[:, kept],
            observed=self.observed[:, kept],
            ring=np.unique(self.ring[kept], return_inverse=True)[1],
            sample_logpdf=None if self.sample_logpdf is None else self.sample_logpdf[kept],
            offsets=None if self.offsets is None else self.offsets[:, kept],
        )
