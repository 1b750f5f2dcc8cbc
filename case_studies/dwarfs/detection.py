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
    "no galaxy, 13 stars": lambda rng: [foreground(rng, 13)],
    "no galaxy, 40 stars": lambda rng: [foreground(rng, 40)],
    "no galaxy, 200 stars": lambda rng: [foreground(rng, 200)],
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


def detect(setting: str, positions: bool, seed: int) -> dict[str, Any]:
    """Fit one field, with its positions or with its velocities alone."""
    rng = np.random.default_rng([list(SETTINGS).index(setting), seed])
    stars = observe(rng, *SETTINGS[setting](rng))
    columns = COLUMNS if positions else {"velocity": "v", "error": "e_v"}
    with warnings.catch_warnings(action="ignore", category=ctg.FitWarning):
        found = ctg.astro.find_members(stars, **columns)
    right = abs(found.systemic_velocity.value - VELOCITY) < 10 and "galaxy" in set(stars["truth"])
    return {
        "the galaxy": right,
        "something else": found.detected and not right,
        "other groups": len(found.other_groups) > 0,
    }


def summarize(rows: pd.DataFrame) -> pd.DataFrame:
    """The numbers of fields in which each was reported."""
    groups = rows.drop(columns="seed").groupby(["setting", "positions"], sort=False)
    return groups.sum().assign(fields=groups.size())
