"""Simulated spectroscopy of a dwarf galaxy. The foreground is outside the family that is fitted."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from covtwogroups._typing import Floats

CENTER = (150.0, 20.0)
COLUMNS: dict[str, Any] = {
    "velocity": "v",
    "error": "e_v",
    "position": ("ra", "dec"),
    "center": CENTER,
}
_FIELD_RADIUS = 12.0  # arcminutes


def foreground(rng: Generator, size: int) -> pd.DataFrame:
    """A thin disc, a skewed thick disc and a halo, as they look in a random direction."""
    toward_rotation = rng.uniform(-1, 1)
    part = rng.choice(3, size, p=rng.dirichlet([3, 3, 2]))
    lag = np.choose(part, [rng.gamma(2, 8, size), rng.gamma(3, 22, size), np.full(size, 220.0)])
    widths = np.array([rng.uniform(22, 35), rng.uniform(40, 55), rng.uniform(90, 120)])
    velocity = toward_rotation * lag + widths[part] * rng.standard_t(15, size)
    return _stars(rng, velocity, _FIELD_RADIUS * np.sqrt(rng.random(size)), "foreground")


def group(
    rng: Generator,
    size: int,
    velocity: float,
    dispersion: float,
    *,
    scale: float = 3.0,
    east: float = 0.0,
    name: str = "galaxy",
) -> pd.DataFrame:
    """A Plummer sphere of this `scale`, `east` of the centre; both are in arcminutes."""
    inside = rng.uniform(0, 1 / (1 + (scale / (_FIELD_RADIUS - abs(east))) ** 2), size)
    radius = scale * np.sqrt(inside / (1 - inside))
    stars = _stars(rng, rng.normal(velocity, dispersion, size), radius, name)
    return stars.assign(east=stars["east"] + east)


def stream(rng: Generator, size: int, velocity: float, dispersion: float) -> pd.DataFrame:
    """Stars that move together, and lie evenly across the field."""
    radius = _FIELD_RADIUS * np.sqrt(rng.random(size))
    return _stars(rng, rng.normal(velocity, dispersion, size), radius, "stream")


def orbital_velocities(rng: Generator, size: int) -> Floats:
    """Half the stars are binaries, whose periods are log-normal and at least 10 days."""
    years = np.maximum(10 ** rng.normal(4.8, 2.3, size), 10) / 365.25
    ratio, inclination = rng.uniform(0.1, 1, size), np.arccos(rng.random(size))
    speed = 29.8 * (0.8 / years) ** (1 / 3) * ratio / (1 + ratio) ** (2 / 3) * np.sin(inclination)
    return np.asarray(speed * np.sin(rng.uniform(0, 2 * np.pi, size)) * (rng.random(size) < 0.5))


def observe(rng: Generator, *parts: pd.DataFrame) -> pd.DataFrame:
    """The table that an observer has. Errors start at 1.1 km/s, and 1 in 50 is above 10."""
    stars = pd.concat(parts, ignore_index=True)
    errors = np.hypot(1.1, rng.lognormal(0.6, 0.8, len(stars)))
    return stars.assign(
        v=rng.normal(stars["v"], errors),
        e_v=errors,
        ra=CENTER[0] + stars["east"] / 60 / np.cos(np.radians(CENTER[1])),
        dec=CENTER[1] + stars["north"] / 60,
    )


def _stars(rng: Generator, velocity: Floats, radius: Floats, name: str) -> pd.DataFrame:
    angle = rng.uniform(0, 2 * np.pi, len(radius))
    offsets = {"east": radius * np.sin(angle), "north": radius * np.cos(angle)}
    return pd.DataFrame({"v": velocity, **offsets, "truth": name})
