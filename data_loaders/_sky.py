"""Simulated stars towards a dwarf galaxy, for the stand-ins of both star catalogues."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

from covtwogroups._typing import Floats


class Galaxy(NamedTuple):
    prefix: str  # of its stars' names
    center: tuple[float, float]  # right ascension and declination, in degrees
    velocity: float  # km/s
    dispersion: float  # km/s
    stars: int
    members: int


# Centres and motions are from the Local Volume Database (Pace 2025); counts, Walker et al. 2009.
GALAXIES = {
    "Carina": Galaxy("Car", (100.4065, -50.9593), 222.9, 6.6, 1_982, 780),
    "Fornax": Galaxy("For", (39.9583, -34.4997), 55.2, 12.1, 2_633, 2_536),
    "Sculptor": Galaxy("Scl", (15.0183, -33.7186), 111.4, 9.2, 1_541, 1_370),
    "Sextans": Galaxy("Sex", (153.2680, -1.6200), 224.3, 7.9, 947, 449),
}

# Round numbers that resemble the field of Carina. Pairs are (members, foreground).
_FOREGROUND_VELOCITY = (9.0, -118.0, 21.3)  # a gamma's shape, start and scale: mean 74, sd 64
_RADIUS_SCALE = (7.0, 19.0)  # of Rayleigh distributions, in arcminutes
_MAGNESIUM_MEAN, _MAGNESIUM_SD = (0.4, 0.82), (0.08, 0.14)


def simulate_foreground(size: int, rng: np.random.Generator) -> Floats:
    """Velocities of Milky Way stars."""
    shape, start, scale = _FOREGROUND_VELOCITY
    return start + rng.gamma(shape, scale, size)


def simulate_field(galaxy: Galaxy, rng: np.random.Generator) -> pd.DataFrame:
    """Members and foreground. `membership` is the probability under the model that drew them."""
    n = galaxy.stars
    is_foreground = rng.permutation(n) >= galaxy.members
    kind = is_foreground.astype(int)
    radius = rng.rayleigh(np.take(_RADIUS_SCALE, kind))
    velocity_error, magnesium_error = 0.3 + rng.gamma(3, 0.7, n), 0.01 + rng.gamma(3, 0.027, n)
    velocity_sd = np.hypot(galaxy.dispersion, velocity_error)
    velocity = np.where(
        is_foreground, simulate_foreground(n, rng), rng.normal(galaxy.velocity, velocity_sd)
    )
    magnesium_sd = np.hypot.outer(_MAGNESIUM_SD, magnesium_error)
    magnesium = rng.normal(np.take(_MAGNESIUM_MEAN, kind), magnesium_sd[kind, np.arange(n)])

    as_member, as_foreground = (
        stats.rayleigh.logpdf(radius, scale=scale) + stats.norm.logpdf(magnesium, mean, sd)
        for scale, mean, sd in zip(_RADIUS_SCALE, _MAGNESIUM_MEAN, magnesium_sd, strict=True)
    )
    as_member += np.log(galaxy.members) + stats.norm.logpdf(velocity, galaxy.velocity, velocity_sd)
    as_foreground += np.log(n - galaxy.members) + stats.gamma.logpdf(
        velocity, *_FOREGROUND_VELOCITY
    )
    return pd.DataFrame(
        {
            "radius": radius,
            "position_angle": rng.uniform(0, 360, n),
            "velocity": velocity,
            "velocity_error": velocity_error,
            "magnesium": magnesium,
            "magnesium_error": magnesium_error,
            "observations": rng.geometric(0.8, n),
            "membership": expit(as_member - as_foreground).round(3),
        }
    )
