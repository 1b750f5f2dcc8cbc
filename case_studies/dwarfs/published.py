"""`find_members` on twelve dwarf galaxies, beside what their catalogues' authors found."""

import time
import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd

import covtwogroups as ctg
from data_loaders import load_dwarf, load_walker2009
from data_loaders._sky import GALAXIES

#: In km/s, from the Local Volume Database (Pace 2025): each with its 68% errors, up and down.
#: It has none for Bootes III, whose listed members give 4.5 to 6.7.
DISPERSIONS = {
    "Carina II": (3.4, 1.2, 0.8),
    "Carina III": (5.6, 4.3, 2.1),
    "Leo IV": (3.4, 1.3, 0.9),
    "Bootes I": (4.6, 0.8, 0.6),
    "Bootes III": None,
    "Leo VI": (2.9, 1.6, 1.3),
    "Reticulum II": (3.6, 1.0, 0.7),
    "Centaurus I": (4.2, 0.6, 0.5),
}


def fit_dwarf(galaxy: str) -> tuple[ctg.astro.Membership, pd.DataFrame]:
    """The fit to velocities and positions, and the table."""
    data = load_dwarf(galaxy)
    found = ctg.astro.find_members(
        data.table,
        velocity="velocity",
        error="velocity_error",
        position=("ra", "dec"),
        center=data.center,
        star_id="star",
    )
    return found, data.table


def compare() -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=ctg.FitWarning):  # of placeholders
        return pd.DataFrame(dict(_rows())).T


def _rows() -> Iterator[tuple[str, dict[str, Any]]]:
    for galaxy, published in DISPERSIONS.items():
        began = time.process_time()
        found, table = fit_dwarf(galaxy)
        text = "{} (+{}, -{})".format(*published) if published else ""
        yield galaxy, _row(found, table["membership"], text, began)
    for galaxy, known in GALAXIES.items():
        table = load_walker2009(galaxy).table
        for label, further in (("", {}), (", with Mg", {"SigMg": "e_SigMg"})):
            began = time.process_time()
            found = ctg.astro.find_members(
                table,
                velocity="HV",
                error="e_HV",
                position=("RAJ2000", "DEJ2000"),
                center=known.center,
                measurements=further,
            )
            yield galaxy + label, _row(found, table["Mmb"], str(known.dispersion), began)


def _row(
    found: ctg.astro.Membership, listed: pd.Series, published: str, began: float
) -> dict[str, Any]:
    seconds, stars = time.process_time() - began, found.results.counted_rows
    low, high = (found.dispersion_interval() - found.dispersion).value
    return {
        "stars": stars.sum(),
        "members": found.member[stars].sum(),
        "agreement": f"{(found.member == (listed >= 0.5))[stars].mean():.1%}",
        "velocity": f"{found.systemic_velocity.value:.1f}",
        "dispersion": f"{found.dispersion.value:.2f} ({high:+.2f}, {low:+.2f})",
        "resolved": found.dispersion_upper_limit is None,
        "published": published,
        "other groups": found.other_groups["velocity"].round().tolist(),
        "seconds": round(seconds, 1),
    }
