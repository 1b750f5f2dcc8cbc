"""Simulated and published fields of stars, for the tests and for `measure.py`."""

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


def sight_line(rng, size):
    """Velocities of a thin disc, a skewed thick disc and a halo, as in a random direction."""
    toward_rotation = rng.uniform(-1, 1)
    part = rng.choice(3, size, p=rng.dirichlet([3, 3, 2]))
    lag = np.choose(part, [rng.gamma(2, 8, size), rng.gamma(3, 22, size), 220.0])
    widths = np.array([rng.uniform(22, 35), rng.uniform(40, 55), rng.uniform(90, 120)])
    return rng.normal(0, 15) + toward_rotation * lag + widths[part] * rng.standard_t(15, size)


def orbital_velocities(rng, size):
    """Half the stars are binaries, with Duquennoy and Mayor's log-normal periods above 10 days."""
    years = np.maximum(10 ** rng.normal(4.8, 2.3, size), 10) / 365.25
    ratio, inclination = rng.uniform(0.1, 1, size), np.arccos(rng.random(size))
    speed = 29.8 * (0.8 / years) ** (1 / 3) * ratio / (1 + ratio) ** (2 / 3) * np.sin(inclination)
    return speed * np.sin(rng.uniform(0, 2 * np.pi, size)) * (rng.random(size) < 0.5)


def faint_dwarf(members, others, *, offset=80.0, dispersion=4.0, binaries=False, seed=0):
    """A Plummer sphere `offset` km/s from the median of a `sight_line`; its velocity is in attrs.

    The field is 12 arcmin in radius, about (150, 20), and errors run from 1.1 to about 10 km/s.
    """
    rng = np.random.default_rng(seed)
    foreground = sight_line(rng, others + 200)
    velocity = np.median(foreground) + offset * np.sign(foreground.mean() - np.median(foreground))
    galaxy = rng.normal(velocity, dispersion, members) + binaries * orbital_velocities(rng, members)
    inside = rng.uniform(0, 144 / (144 + 9), members)
    radius = np.append(3 * np.sqrt(inside / (1 - inside)), 12 * np.sqrt(rng.random(others)))
    angle, size = rng.uniform(0, 2 * np.pi, members + others), members + others
    errors = np.hypot(1.1, rng.lognormal(0.6, 0.8, size))
    stars = pd.DataFrame(
        {
            "v": np.append(galaxy, foreground[:others]) + errors * rng.normal(size=size),
            "e_v": errors,
            "R": radius,
            "ra": 150 + radius * np.sin(angle) / 60 / np.cos(np.radians(20)),
            "dec": 20 + radius * np.cos(angle) / 60,
            "truth": np.arange(size) < members,
        }
    )
    stars.attrs["velocity"] = velocity
    return stars
