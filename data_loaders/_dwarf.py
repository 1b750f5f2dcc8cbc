"""Spectroscopy of eight faint dwarf galaxies, with their authors' members."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from covtwogroups import read_table
from covtwogroups._errors import choose
from covtwogroups._tables import icrs_positions
from data_loaders._dataset import Dataset, labelled
from data_loaders._files import Source, real_files

_UNITS = {"ra": "deg", "dec": "deg", "velocity": "km / s", "velocity_error": "km / s"}
_COLUMNS = ("star", *_UNITS, "membership")


class Dwarf(NamedTuple):
    file: str
    rows: int
    center: tuple[float, float]  # degrees
    velocity: float  # km/s
    authors: str


# Centres and velocities are from the Local Volume Database (Pace 2025); Bootes III's velocity is
# that of its members.
DWARFS = {
    "Leo IV": Dwarf("leo_4.npz", 148, (173.2405, -0.5453), 131.6, "Geha 2026"),
    "Leo VI": Dwarf("leo_6.npz", 13, (171.0770, 24.8740), 170.0, "Tan et al. 2025"),
    "Bootes I": Dwarf("bootes_1.npz", 254, (210.0200, 14.5135), 101.8, "Geha 2026"),
    "Bootes III": Dwarf("bootes_3.npz", 316, (209.3, 26.8), 189.0, "Geha 2026"),
    "Carina II": Dwarf("carina_2.npz", 407, (114.1066, -57.9991), 477.2, "Li et al. 2018"),
    "Carina III": Dwarf("carina_3.npz", 407, (114.6298, -57.8997), 284.6, "Li et al. 2018"),
    "Reticulum II": Dwarf(
        "walker2015_ret2_table1.csv", 38, (53.9203, -54.0513), 64.3, "Walker et al. 2015"
    ),
    "Centaurus I": Dwarf(
        "apjad0cf7t4_mrt.txt", 62, (189.5908, -40.9043), 44.8, "Heiger et al. 2024"
    ),
}


@dataclass(frozen=True, eq=False, repr=False)
class DwarfField(Dataset):
    """Spectra, the galaxy's centre in degrees, and its published velocity in km/s."""

    center: tuple[float, float]
    velocity: float


def load_dwarf(
    galaxy: str = "Leo IV", *, source: Source = "real", download: bool = False, seed: int = 0
) -> DwarfField:
    """Velocities of stars towards a faint dwarf galaxy.

    Parameters
    ----------
    galaxy : str
        "Leo IV", "Leo VI", "Bootes I", "Bootes III", "Carina II", "Carina III", "Reticulum II" or
        "Centaurus I". The two Carinas share one field, in which a star may have several rows.
    source : {"real", "simulated", "auto"}
        The real data; the stand-in; or the real data if present, else the stand-in and a notice.
    download : bool
        Fetch the real files first, if they are missing or damaged.
    seed : int
        The stand-in's seed.

    Returns
    -------
    Dataset
        With ``center`` and ``velocity``. Its table has the ``star``'s number, ``ra``, ``dec``,
        ``velocity``, ``velocity_error`` and the authors' probability of ``membership``.

    Examples
    --------
    >>> leo = load_dwarf("Leo VI", source="simulated")
    >>> len(leo.table), leo.center
    (13, (171.077, 24.874))
    """
    known = choose("galaxy", galaxy, DWARFS)
    if paths := real_files("dwarf", source, download):
        columns = _read(next(path for path in paths if path.name == known.file))
    else:
        columns = _simulate(known, np.random.default_rng(seed))
    stars = pd.DataFrame(dict(zip(_COLUMNS, map(np.asarray, columns), strict=True)))
    table = labelled(
        stars.astype(dict.fromkeys(_COLUMNS[1:], float)),
        subject=f"stars towards {galaxy}",
        row="spectrum",
        units=_UNITS,
        citation=f"{known.authors}; centre from Pace 2025.",
        simulated=not paths,
    )
    return DwarfField(table, known.center, known.velocity)


def _read(path: Path) -> list[object]:
    if path.suffix == ".npz":
        with np.load(path) as arrays:
            membership = "Pmem" if "Pmem" in arrays else "p"
            names = "star_id", "RA_star", "Dec_star", "V", "sigma_eps", membership
            return [arrays[name] for name in names]
    table = read_table(path)
    if "Vlos" in table:
        ra, dec = icrs_positions(table, "RAJ2000", "DEJ2000")
        return [table.index, ra, dec, table["Vlos"], table["e_Vlos"], table["Mm?"] == "Y"]
    numbers = "RAdeg", "DEdeg", "vhel", "e_vhel"
    return [table.index, *(table[name] for name in numbers), table["Member"] == 1]


def _simulate(known: Dwarf, rng: np.random.Generator) -> list[object]:
    """A quarter of the stars, and at least nine, are members."""
    member = np.arange(known.rows) < max(known.rows // 4, 9)
    east, north = rng.normal(0, np.where(member, 0.03, 0.1), (2, known.rows))
    ra, dec = known.center[0] + east / np.cos(np.radians(known.center[1])), known.center[1] + north
    errors = np.hypot(1.1, rng.lognormal(0.5, 0.7, known.rows))
    true = rng.normal(np.where(member, known.velocity, 20), np.where(member, 4, 70))
    return [np.arange(known.rows), ra, dec, rng.normal(true, errors), errors, member]
