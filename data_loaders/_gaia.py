"""Gaia cone searches around clusters and dwarf galaxies, with published lists of members."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from covtwogroups import read_table
from covtwogroups._errors import choose
from covtwogroups._typing import Floats
from data_loaders._dataset import Dataset, labelled
from data_loaders._files import Source, real_files
from data_loaders._walker2009 import load_walker2009

_MATCH = np.radians(1 / 3600)
_FAINTEST_LISTED = 18.0  # G, in Cantat-Gaudin's lists
_CLUSTERS = "members from Cantat-Gaudin et al."
_ULTRA_FAINTS = "members from Pace and Li 2019"


class Field(NamedTuple):
    file: str
    center: tuple[float, float]  # degrees
    proper_motion: tuple[float, float] | None  # mas/yr
    members: str = ""  # whose list


# Centres and motions are from Hunt and Reffert 2023, and the Local Volume Database (Pace 2025).
FIELDS = {
    "NGC 2447": Field("ngc2447.dat", (116.1346, -23.8489), (-3.560, 5.086), _CLUSTERS),
    "NGC 7419": Field("ngc7419.dat", (343.5750, 60.8142), (-2.746, -1.607), _CLUSTERS),
    "NGC 2323": Field("ngc2323.fits", (105.7045, -8.3547), (-0.717, -0.602), _CLUSTERS),
    "Pleiades": Field("pleiades.fits", (56.6798, 24.1085), (19.955, -45.457), _CLUSTERS),
    "Carina": Field(
        "carina.vot.gz", (100.4065, -50.9593), (0.532, 0.127), "members from Walker et al. 2009"
    ),
    "Bootes I": Field(
        "bootes1.vot.gz", (210.0200, 14.5135), (-0.385, -1.068), "members from Geha 2026"
    ),
    "Reticulum II": Field("reticulum2.fits", (53.9203, -54.0513), (2.377, -1.379), _ULTRA_FAINTS),
    "Tucana II": Field("tucana2.fits", (342.9796, -58.5689), (0.911, -1.280), _ULTRA_FAINTS),
    "Fornax": Field("fornax.vot.gz", (39.9583, -34.4997), (0.381, -0.359)),
    "blank": Field("blank.vot.gz", (12.0, 20.0), None),
}


@dataclass(frozen=True, eq=False, repr=False)
class GaiaField(Dataset):
    """Stars, the object's centre in degrees, and its published motion in mas/yr."""

    center: tuple[float, float]
    proper_motion: tuple[float, float] | None


def load_gaia(
    field: str = "NGC 2447", *, source: Source = "real", download: bool = False, seed: int = 0
) -> GaiaField:
    """A Gaia cone search, with the columns that its authors saved.

    Parameters
    ----------
    field : str
        The open clusters "NGC 2447", "NGC 7419", "NGC 2323" and "Pleiades"; the dwarf galaxies
        "Carina", "Bootes I", "Reticulum II", "Tucana II" and "Fornax"; or "blank".
    source : {"real", "simulated", "auto"}
        The real data; the stand-in; or the real data if present, else the stand-in and a notice.
    download : bool
        Fetch the real files first, if they are missing or damaged.
    seed : int
        The stand-in's seed. It is an open cluster with the object's centre and motion.

    Returns
    -------
    Dataset
        With ``center`` and ``proper_motion``. Its table's ``published`` is the published
        probability of membership, and NaN for a star that the list does not judge.

    Examples
    --------
    >>> cone = load_gaia("NGC 2447", source="simulated")
    >>> len(cone.table), cone.center
    (5300, (116.1346, -23.8489))
    """
    known = choose("field", field, FIELDS)
    if paths := real_files("gaia", source, download):
        files = {path.name: path for path in paths}
        stars = read_table(files[known.file]).copy()  # which joins its many columns' blocks
        stars["published"] = _published(field, stars, files, download)
    else:
        stars = _simulate(known, seed)
    table = labelled(
        stars,
        subject=f"Gaia stars towards {field if known.proper_motion else 'a blank field'}",
        row="star",
        units=stars.attrs["units"],
        citation="; ".join(filter(None, ("ESA's Gaia mission and DPAC", known.members))).rstrip(".")
        + ".",
        simulated=not paths,
    )
    return GaiaField(table, known.center, known.proper_motion)


def _simulate(known: Field, seed: int) -> pd.DataFrame:
    from covtwogroups.astro import simulate_cone

    members, motion = (300, known.proper_motion) if known.proper_motion else (0, (3.0, -3.0))
    stars = simulate_cone(members, center=known.center, proper_motion=motion, seed=seed)
    stars["published"] = stars.pop("true_member").astype(float)
    return stars


def _published(field: str, stars: pd.DataFrame, files: dict[str, Path], download: bool) -> Floats:
    known = FIELDS[field]
    if known.members == _ULTRA_FAINTS:
        return stars["model_member"].to_numpy(float)
    if known.members == _CLUSTERS:
        listed = pd.read_csv(files[f"{Path(known.file).stem}_members.csv"])
        matched = np.nan_to_num(_matched(stars, *listed[["ra", "dec", "PMemb"]].to_numpy().T))
        magnitude = stars["Gmag" if "Gmag" in stars else "phot_g_mean_mag"]
        return np.where(magnitude < _FAINTEST_LISTED, matched, np.nan)
    if field == "Carina":
        from astropy.coordinates import SkyCoord

        listed = load_walker2009("Carina", download=download).table
        places = SkyCoord(list(listed["RAJ2000"]), list(listed["DEJ2000"]), unit=("hour", "deg"))
        return _matched(stars, places.ra.degree, places.dec.degree, listed["Mmb"].to_numpy())
    if field == "Bootes I":
        with np.load(files["bootes_1.npz"]) as spectra:
            return _matched(stars, spectra["RA_star"], spectra["Dec_star"], spectra["Pmem"])
    return np.full(len(stars), np.nan)


def _matched(stars: pd.DataFrame, ra: Floats, dec: Floats, values: Floats) -> Floats:
    """The value of the listed star within an arcsecond of each star, or NaN."""

    def directions(ra: Floats, dec: Floats) -> Floats:
        ra, dec = np.radians(ra), np.radians(dec)
        return np.transpose([np.cos(dec) * np.cos(ra), np.cos(dec) * np.sin(ra), np.sin(dec)])

    names = ["ra", "dec"] if "ra" in stars else ["RA_ICRS", "DE_ICRS"]
    tree = KDTree(directions(ra, dec))
    nearest = tree.query(directions(*stars[names].to_numpy().T), distance_upper_bound=_MATCH)[1]
    return np.asarray(np.append(values, np.nan)[nearest])
