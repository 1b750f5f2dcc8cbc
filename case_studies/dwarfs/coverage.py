"""How often do the intervals of a dwarf's velocity, dispersion and gradient hold the truth?"""

import warnings
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import covtwogroups as ctg
from case_studies.dwarfs import fields
from covtwogroups.astro._results import Estimate

CONFIDENCES = {"68%": 0.6827, "95%": 0.95}
_OFFSETS = (20, 50, 80, 120, 200)  # km/s, of the galaxy from the local standard of rest
_GRADIENT = 0.8  # km/s per arcminute, to the east
_REMEDIES = ("_wings._PSEUDO_STARS", "_mixture._MOST_SUBSTRUCTURE")


@dataclass(frozen=True)
class Setting:
    """Each field draws its numbers of stars and its dispersion from these ranges."""

    members: tuple[int, int] = (12, 100)
    others: tuple[int, int] = (40, 200)
    dispersion: tuple[float, float] = (2.5, 8.0)
    lump: float = 0.0  # further foreground near the galaxy's velocity, as a share of the rest
    binaries: bool = False
    gradient: bool = False
    remedies: bool = True  # without them, the foreground has only its fitted populations
    effort: float = 1.0  # the share of the replicates that it gets


SETTINGS = {
    "faint": Setting(effort=4),
    "faint, lumpy foreground": Setting(lump=0.12),
    "the same, without the remedies": Setting(lump=0.12, remedies=False),
    "mostly members": Setting(members=(10, 60), others=(1, 6)),
    "classical": Setting(members=(200, 400), others=(100, 400), dispersion=(6, 12), effort=0.5),
    "gradient": Setting(members=(20, 100), gradient=True),
    "binaries, observed once": Setting(binaries=True, effort=0.5),
}


def draw(setting: Setting, seed: int) -> tuple[pd.DataFrame, dict[str, float]]:
    """A table, and the true values under the names of their estimates."""
    rng = np.random.default_rng([seed, *setting.members])
    members, others = (
        int(np.exp(rng.uniform(*np.log(ends)))) for ends in (setting.members, setting.others)
    )
    foreground = fields.foreground(rng, others)
    side = 1 if foreground["v"].mean() > 0 else -1
    velocity, dispersion = side * rng.choice(_OFFSETS), rng.uniform(*setting.dispersion)
    galaxy = fields.group(rng, members, velocity, dispersion)
    galaxy["v"] += setting.binaries * fields.orbital_velocities(rng, members)
    galaxy["v"] += setting.gradient * _GRADIENT * galaxy["east"]
    nearby = velocity + rng.uniform(-30, 30), rng.uniform(18, 35)
    lump = fields.stream(rng, round(setting.lump * others), *nearby)
    truth = {"velocity": velocity, "dispersion": dispersion}
    if setting.gradient:
        truth["gradient_east"] = _GRADIENT
    return fields.observe(rng, galaxy, foreground, lump), truth


def cover(setting: str, seed: int) -> dict[str, Any]:
    """Fit one field, and say which intervals hold the truth."""
    chosen = SETTINGS[setting]
    stars, truth = draw(chosen, seed)
    with warnings.catch_warnings(action="ignore", category=ctg.FitWarning), ExitStack() as stack:
        for name in () if chosen.remedies else _REMEDIES:
            stack.enter_context(mock.patch(f"covtwogroups.astro.{name}", 1e-9))
        found = ctg.astro.find_members(stars, **fields.COLUMNS, gradient=chosen.gradient)
        row: dict[str, Any] = {"detected": found.detected}
        if found.detected:
            for name, value in truth.items():
                row |= _verdicts(name, found.results.estimates[name], value)
            row["ratio"] = found.dispersion.value / truth["dispersion"]
            row["other groups"] = len(found.other_groups) > 0
    return row


def _verdicts(name: str, estimate: Estimate, truth: float) -> dict[str, bool]:
    """Only the end towards the truth is found, and a wider one only if that falls short."""
    side, verdicts, covered = np.sign(truth - estimate.value), {}, False
    for label, confidence in CONFIDENCES.items():
        covered = covered or side * (estimate.bound((1 + side * confidence) / 2) - truth) >= 0
        verdicts[f"{name.removesuffix('_east')} {label}"] = bool(covered)
    return verdicts


def summarize(rows: pd.DataFrame) -> pd.DataFrame:
    """Percentages among the detections, and the mean of the fitted dispersion over the true."""
    found = rows[rows["detected"]].drop(columns=["seed", "detected"]).set_index("setting")
    means = found.astype(float).groupby("setting", sort=False).mean()
    table = (100 * means).round(1).assign(ratio=means["ratio"].round(2))
    table.insert(0, "detected", found.groupby("setting").size())
    table.insert(0, "fields", rows.groupby("setting").size())
    return table
