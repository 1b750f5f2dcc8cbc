"""Stars towards the Carina dwarf galaxy, and a model of the Milky Way in front of it."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from covtwogroups._typing import Floats
from data_loaders._dataset import Dataset, labelled
from data_loaders._files import Source, real_files
from data_loaders._sky import GALAXIES, simulate_field, simulate_foreground

_STARS, _MEMBERS, _FOREGROUND_STARS = 1_266, 435, 170_601
_UNITS = {
    "radius": "arcmin",  # The paper says parsecs, but the range fits arcminutes.
    "position_angle": "deg",
    "velocity": "km / s",
    "velocity_error": "km / s",
    "magnesium": "Angstrom",
    "magnesium_error": "Angstrom",
}


@dataclass(frozen=True, eq=False, repr=False)
class Carina(Dataset):
    """Observed stars, and model velocities of foreground stars in km/s."""

    foreground: Floats


def load_carina(*, source: Source = "real", download: bool = False, seed: int = 0) -> Carina:
    """The 1,266 stars towards Carina that the paper analyses, and the Besancon foreground.

    Parameters
    ----------
    source : {"real", "simulated", "auto"}
        The real data; the stand-in; or the real data if present, else the stand-in and a notice.
    download : bool
        Fetch the real files first, if they are missing or damaged.
    seed : int
        The stand-in's seed.

    Returns
    -------
    Dataset
        Its table has ``radius``, ``position_angle``, ``velocity``, ``velocity_error``,
        ``magnesium``, ``magnesium_error``, the number of ``observations``, and Walker's
        ``membership`` probability. Its ``foreground`` is an array of 170,601 model velocities of
        Milky Way stars, in km/s.

    Examples
    --------
    >>> carina = load_carina(source="simulated")
    >>> len(carina.table), len(carina.foreground)
    (1266, 170601)
    """
    paths = real_files("carina", source, download)
    stars, foreground = _read(*paths) if paths else _simulate(np.random.default_rng(seed))
    table = labelled(
        stars,
        subject="stars towards Carina",
        row="star",
        units=_UNITS,
        citation="Walker, Mateo and Olszewski 2009; the Besancon model of Robin et al. 2003.",
        simulated=not paths,
    )
    return Carina(table, foreground)


def _read(catalogue: Path, besancon: Path) -> tuple[pd.DataFrame, Floats]:
    places = ["radius", "position_angle", "second_radius"]
    measurements = ["velocity", "velocity_error", "magnesium", "magnesium_error"]
    names = [*places, *measurements, "observations", "second_count", "membership"]
    stars = pd.read_csv(catalogue, sep=r"\s+", names=names).drop(columns="second_radius")
    stars["observations"] += stars.pop("second_count")
    papers_cut = (stars["observations"] > 0) & (stars["magnesium"] < 3)
    return stars[papers_cut].reset_index(drop=True), np.loadtxt(besancon)


def _simulate(rng: np.random.Generator) -> tuple[pd.DataFrame, Floats]:
    galaxy = GALAXIES["Carina"]._replace(stars=_STARS, members=_MEMBERS)
    return simulate_field(galaxy, rng), simulate_foreground(_FOREGROUND_STARS, rng)
