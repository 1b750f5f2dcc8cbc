"""How often is a galaxy reported where there is none, and the right one where there are two?"""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

import covtwogroups as ctg
from case_studies.dwarfs.fields import COLUMNS, foreground, group, observe, stream

VELOCITY = 200.0  # km/s, of the galaxy at the centre
Parts = Callable[[Generator], list[pd.DataFrame]]


def _galaxy(rng: Generator, members: int) -> pd.DataFrame:
    return group(rng, members, VELOCITY, 3.5, scale=1.5)


def _neighbour(rng: Generator) -> pd.DataFrame:
    return group(rng, 40, 330, 4, scale=1.5, east=7, name="neighbour")


SETTINGS: dict[str, Parts] = {
    "9 members of 13": lambda rng: [_galaxy(rng, 9), foreground(rng, 4)],
    "5 members of 105": lambda rng: [_galaxy(rng, 5), foreground(rng, 100)],
    "10 members, and 40 off centre": lambda rng: [
        _galaxy(rng, 10),
        _neighbour(rng),
        foreground(rng, 100),
    ],
    "no galaxy, and 40 off centre": lambda rng: [_neighbour(rng), foreground(rng, 100)],
    "25 members, and a stream of 40": lambda rng: [
        _galaxy(rng, 25),
        stream(rng, 40, VELOCITY + 30, 5),
        foreground(rng, 100),
    ],
}


EMPTY_SIZES = (13, 40, 200)
_FURTHER = {"FeH": 0.2, "pmra": 0.3, "pmdec": 0.3}  # with their errors
_SAMPLE = 3_000  # stars of a true model of the foreground
USES: dict[str, dict[str, Any]] = {
    "velocities": {"velocity": "v", "error": "e_v"},
    "and positions": COLUMNS,
    "and [Fe/H], motions": {**COLUMNS, "measurements": _FURTHER},
    "positions, a sample": COLUMNS,
}


def false_alarm(using: str, size: int, seed: int) -> dict[str, bool]:
    """Fit a field of foreground alone."""
    rng = np.random.default_rng([list(USES).index(using), size, seed])
    model = foreground(rng, size + _SAMPLE)
    stars, distance = observe(rng, model[:size]), rng.lognormal(0, 0.7, size)
    true = 0.2 - rng.gamma(2, 0.4, size), *(rng.normal([[-3], [1]], 5, (2, size)) / distance)
    for (name, error), values in zip(_FURTHER.items(), true, strict=True):
        stars[name] = rng.normal(values, error)
    sample = model["v"][size:] if "sample" in using else None
    return {"detected": _fit(stars, **USES[using], foreground=sample).detected}


def detect(setting: str, seed: int) -> dict[str, Any]:
    """Fit a field that holds one cold group or two."""
    rng = np.random.default_rng([list(SETTINGS).index(setting), seed])
    stars = observe(rng, *SETTINGS[setting](rng))
    found = _fit(stars, **COLUMNS)
    right = abs(found.systemic_velocity.value - VELOCITY) < 10 and "galaxy" in set(stars["truth"])
    return {
        "fields": 1,
        "the galaxy": right,
        "something else": found.detected and not right,
        "other groups": len(found.other_groups) > 0,
    }


def _fit(stars: pd.DataFrame, **options: Any) -> ctg.astro.Membership:
    with warnings.catch_warnings(action="ignore", category=ctg.FitWarning):
        return ctg.astro.find_members(stars, **options)
