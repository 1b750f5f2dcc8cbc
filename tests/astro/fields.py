"""Simulated and published fields of stars."""

import numpy as np
import pandas as pd
from astropy.table import Table

COLUMNS = {"velocity": "v", "error": "e_v", "radius": "R"}
FURTHER = {"FeH": "e_FeH", "pmra": "e_pm", "pmdec": "e_pm"}

# Centre, velocity and dispersion from the Local Volume Database (Pace 2025).
WALKER = {
    "Carina": ("Car", (100.4065, -50.9593), 222.9, 6.6),
    "Fornax": ("For", (39.9583, -34.4997), 55.2, 12.1),
    "Sculptor": ("Scl", (15.0183, -33.7186), 111.4, 9.2),
    "Sextans": ("Sex", (153.2680, -1.6200), 224.3, 7.9),
}
RETICULUM = {"position": ("RAJ2000", "DEJ2000"), "center": (53.9203, -54.0513)}
CENTAURUS = {"position": ("RAdeg", "DEdeg"), "center": (189.5908, -40.9043)}


def milky_way(rng, size):
    """A skewed, heavy-tailed disc and a halo: neither is in the family that is fitted."""
    halo = rng.random(size) < 0.2
    disc = rng.gamma(3, 20, size) - 20 + 15 * rng.standard_t(5, size)
    distance = rng.lognormal(0, 0.6, size) * np.where(halo, 3, 1)
    return pd.DataFrame(
        {
            "v": np.where(halo, 130 + 100 * rng.standard_t(10, size), disc),
            "FeH": np.where(halo, rng.normal(-1.5, 0.5, size), 0.2 - rng.gamma(3, 0.2, size)),
            "pmra": rng.normal(-3, 5, size) / distance,
            "pmdec": rng.normal(1, 5, size) / distance,
            "R": 40 * np.sqrt(rng.random(size)),
            "truth": False,
        }
    )


def simulate(members, others, *, velocity=220.0, dispersion=7.0, error=2.0, seed=0):
    """A galaxy behind `milky_way`, measured with unequal errors whose median is `error`."""
    rng = np.random.default_rng(seed)
    galaxy = pd.DataFrame(
        {
            "v": rng.normal(velocity, dispersion, members),
            "FeH": rng.normal(-2.2, 0.35, members),
            "pmra": 0.5,
            "pmdec": 0.1,
            "R": rng.gamma(2, 5, members),
            "truth": True,
        }
    )
    stars = pd.concat([galaxy, milky_way(rng, others)], ignore_index=True)
    faintness = rng.lognormal(0, 0.5, len(stars))
    stars = stars.assign(e_v=error * faintness, e_FeH=0.2 * faintness, e_pm=0.3 * faintness)
    for name, errors in {"v": "e_v", **FURTHER}.items():
        stars[name] += rng.normal(0, stars[errors])
    stars.loc[rng.random(len(stars)) < 0.3, "FeH"] = np.nan
    return stars


def walker(locate):
    """Walker et al. 2009, with the single observations' errors and indices filled in."""
    stars, visits = (
        Table.read(locate(f"stars/walker2009_{part}.csv"), format="ascii.ecsv").to_pandas()
        for part in ("stars", "tables")
    )
    stars.columns = stars.columns.str.replace("[<>]", "", regex=True)
    first = visits.drop_duplicates("Target").set_index("Target")
    for name in ("e_HV", "SigMg", "e_SigMg"):
        stars[name] = stars[name].where(stars.o_Target > 1, stars.Target.map(first[name]))
    return stars


def reticulum(locate):
    return Table.read(locate("stars/walker2015_ret2_table1.csv"), format="ascii.ecsv")


def centaurus(locate):
    return Table.read(locate("stars/apjad0cf7t4_mrt.txt"), format="ascii.mrt")
