"""Places away from a field's own object, and simulated members to plant there.

The members are outside the fitted family on purpose: their profile may be exponential, and their
errors have Student's tails. Each takes its errors and its brightness from a real star.
"""

import warnings
from collections.abc import Hashable
from functools import cache

import numpy as np
import pandas as pd
from astropy import units
from astropy.coordinates import SkyCoord

from covtwogroups import FitWarning
from covtwogroups._typing import Floats
from covtwogroups.astro import Membership, find_members
from covtwogroups.astro._gaia.columns import read_astrometry, recognize
from covtwogroups.astro._gaia.populations import KM_PER_S_AT_1_MAS
from data_loaders import load_gaia
from data_loaders._gaia import GaiaField

_AWAY = 2.0  # from the object, in radii that hold half of its members
_INSIDE = 0.85  # the share of the stars nearer to the field's centre than any chosen place
_TAILS = 10  # degrees of freedom
_AXES = ("pmra", "pmdec", "parallax")


def quietly(stars: pd.DataFrame, center: tuple[float, float]) -> Membership:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        return find_members(stars, center=center)


@cache
def field(name: str) -> GaiaField:
    return load_gaia(name)


@cache
def fitted(name: str) -> Membership:
    return quietly(field(name).table, field(name).center)


def positions(stars: pd.DataFrame) -> SkyCoord:
    names = recognize(stars, {})
    return SkyCoord(stars[names["ra"]].to_numpy(), stars[names["dec"]].to_numpy(), unit="deg")


def place_away(name: str, rng: np.random.Generator) -> tuple[tuple[float, float], float]:
    """A random centre that is neither on the object nor at the edge, and the field's radius."""
    center = SkyCoord(*field(name).center, unit="deg")
    stars = positions(field(name).table)
    distance, member = center.separation(stars).arcmin, fitted(name).member.to_numpy()
    outer = np.quantile(distance[~member], _INSIDE)
    inner = min(_AWAY * np.median(distance[member]), 0.9 * outer) if member.any() else 0.0
    while True:
        chosen = stars[rng.choice(np.flatnonzero((distance > inner) & (distance < outer)))]
        bearing = rng.uniform(0, 360) * units.deg
        nudged = chosen.directional_offset_by(bearing, outer / 50 * units.arcmin)
        if _within(stars, nudged.reshape(1), center)[0]:
            return (float(nudged.ra.degree), float(nudged.dec.degree)), float(distance.max())


def planted(
    name: str, members: int, rng: np.random.Generator
) -> tuple[pd.DataFrame, tuple[float, float], Floats]:
    """The field with a column `planted`; the group's centre; and its motion and parallax.

    The group moves like a random star of the field, so it is most often where the field is densest.
    """
    stars = field(name).table
    names = recognize(stars, {})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FitWarning)
        real = read_astrometry(stars, names, np.zeros(len(stars)), None)
    others = np.isfinite(real.values).all(axis=1) & ~fitted(name).member.to_numpy()
    center, reach = place_away(name, rng)
    mean = real.values[rng.choice(np.flatnonzero(others))].copy()
    dwarf = real.release == "DR2" and rng.random() < 0.5
    if dwarf:
        mean = np.append(rng.normal(0, 1, 2), 0.0)
    else:
        mean[2] = np.clip(mean[2], 0.2, 3)

    donors = rng.choice(np.flatnonzero(others), members)
    noise = np.linalg.cholesky(real.covariance[donors]) @ rng.normal(size=(members, 3, 1))
    noise = noise[..., 0] * np.sqrt((_TAILS - 2) / rng.chisquare(_TAILS, (members, 1)))
    spread = rng.uniform(0.3, 1.5) * mean[2] / KM_PER_S_AT_1_MAS
    values = mean + noise + rng.normal(0, [spread, spread, 0.005 * mean[2]], (members, 3))
    new: dict[Hashable, Floats] = {names[axis]: values[:, k] for k, axis in enumerate(_AXES)}
    places = _places(center, reach * rng.uniform(0.04, 0.12), members, rng)
    new |= {names["ra"]: places.ra.degree, names["dec"]: places.dec.degree}
    if rng.random() < 0.5:  # a sequence; otherwise the colours say nothing
        colour = _sequence(real.photometry[:, donors], rng)
        new[names["bp_rp"]] = np.where(np.isnan(real.colour[donors]), np.nan, colour)

    group = stars.iloc[donors][list(names.values())].copy()
    for column, numbers in new.items():
        group[column] = numbers
    group = group[_within(positions(stars), places, SkyCoord(*field(name).center, unit="deg"))]
    both = [stars[list(names.values())].assign(planted=False), group.assign(planted=True)]
    return pd.concat(both, ignore_index=True), center, mean


def _places(
    center: tuple[float, float], half_light: float, size: int, rng: np.random.Generator
) -> SkyCoord:
    """From Plummer's profile or an exponential one, flattened at random."""
    inside = rng.uniform(0, 0.99, size)
    plummer, exponential = np.sqrt(inside / (1 - inside)), rng.gamma(2, 1 / 1.678, size)
    offset = (plummer if rng.random() < 0.5 else exponential) * np.exp(
        2j * np.pi * rng.random(size)
    )
    offset = (offset.real + 1j * rng.uniform(0.5, 1) * offset.imag) * np.exp(6.3j * rng.random())
    return SkyCoord(*center, unit="deg").directional_offset_by(
        np.angle(offset) * units.rad, half_light * np.abs(offset) * units.arcmin
    )


def _sequence(photometry: Floats, rng: np.random.Generator) -> Floats:
    """Colours that redden along a line with magnitude, through the field's own."""
    colour, magnitude = photometry
    line = (
        np.nanmedian(colour) + rng.uniform(-0.3, 0.3) + 0.15 * (magnitude - np.nanmedian(magnitude))
    )
    return np.asarray(line + rng.normal(0, 0.08, len(line)))


def _within(stars: SkyCoord, places: SkyCoord, center: SkyCoord) -> Floats:
    """Whether each place is in the convex hull of the stars."""
    from scipy.spatial import ConvexHull

    def flat(coordinates: SkyCoord) -> Floats:
        return np.array([offset.degree for offset in center.spherical_offsets_to(coordinates)])

    edges = ConvexHull(flat(stars).T).equations
    return np.asarray((edges[:, :2] @ flat(places) + edges[:, 2:] <= 0).all(axis=0))
