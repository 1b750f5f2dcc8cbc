"""Walker, Mateo and Olszewski's catalogue of stars towards four dwarf galaxies."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from covtwogroups._errors import choose
from data_loaders._dataset import Dataset, labelled
from data_loaders._files import Source, real_files
from data_loaders._sky import GALAXIES, Galaxy, simulate_field

_MEASUREMENTS = ["HV", "e_HV", "SigMg", "e_SigMg"]
_UNITS = {
    "Vmag": "mag",
    "V-I": "mag",
    "HV": "km / s",
    "e_HV": "km / s",
    "SigMg": "Angstrom",
    "e_SigMg": "Angstrom",
}


@dataclass(frozen=True, eq=False, repr=False)
class Walker2009(Dataset):
    """Stars, and each galaxy's centre as right ascension and declination in degrees."""

    centers: dict[str, tuple[float, float]]


def load_walker2009(
    galaxy: str | None = None, *, source: Source = "real", download: bool = False, seed: int = 0
) -> Walker2009:
    """Velocities and magnesium indices of 7,103 stars towards four dwarf galaxies.

    Parameters
    ----------
    galaxy : {"Carina", "Fornax", "Sculptor", "Sextans"}, optional
        Keep the stars towards this galaxy alone.
    source : {"real", "simulated", "auto"}
        The real data; the stand-in; or the real data if present, else the stand-in and a notice.
    download : bool
        Fetch the real files first, if they are missing or damaged.
    seed : int
        The stand-in's seed.

    Returns
    -------
    Dataset
        Its table has the ``galaxy``, and the catalogue's own columns: the name ``Target``, the
        number of observations ``o_Target``, sexagesimal ``RAJ2000`` and ``DEJ2000``, ``Vmag``,
        ``V-I``, the membership probability ``Mmb``, the velocity ``HV`` and the magnesium index
        ``SigMg`` with their errors ``e_HV`` and ``e_SigMg``. Its ``centers`` maps each galaxy to
        its right ascension and declination in degrees.

    Examples
    --------
    >>> sextans = load_walker2009("Sextans", source="simulated")
    >>> len(sextans.table), sextans.centers
    (947, {'Sextans': (153.268, -1.62)})
    """
    chosen = GALAXIES if galaxy is None else {galaxy: choose("galaxy", galaxy, GALAXIES)}
    paths = real_files("walker2009", source, download)
    stars = _read(*paths) if paths else _simulate(np.random.default_rng(seed))
    by_prefix = {known.prefix: name for name, known in GALAXIES.items()}
    stars.insert(0, "galaxy", stars["Target"].str[:3].map(by_prefix))
    table = labelled(
        stars[stars["galaxy"].isin(list(chosen))].reset_index(drop=True),
        subject=f"stars towards {galaxy or 'four dwarf galaxies'}",
        row="star",
        units=_UNITS,
        citation="Walker, Mateo and Olszewski 2009; centres from Pace 2025.",
        simulated=not paths,
    )
    return Walker2009(table, {name: known.center for name, known in chosen.items()})


def _read(summary: Path, observations: Path) -> pd.DataFrame:
    stars, spectra = (pd.read_csv(path, sep=" ", comment="#") for path in (summary, observations))
    stars.columns = stars.columns.str.replace("[<>]", "", regex=True)
    # For a star observed once, the summary has only the velocity, and cuts off its decimals.
    once = stars["o_Target"] == 1
    only_spectrum = spectra.set_index("Target").loc[stars.loc[once, "Target"], _MEASUREMENTS]
    stars.loc[once, _MEASUREMENTS] = only_spectrum.to_numpy()
    return stars.drop(columns="Simbad")


def _simulate(rng: np.random.Generator) -> pd.DataFrame:
    return pd.concat(
        [_simulate_galaxy(galaxy, rng) for galaxy in GALAXIES.values()], ignore_index=True
    )


def _simulate_galaxy(galaxy: Galaxy, rng: np.random.Generator) -> pd.DataFrame:
    from astropy import units
    from astropy.coordinates import SkyCoord

    field = simulate_field(galaxy, rng)
    places = SkyCoord(*galaxy.center, unit="deg").directional_offset_by(
        field["position_angle"].to_numpy() * units.deg, field["radius"].to_numpy() * units.arcmin
    )
    return pd.DataFrame(
        {
            "Target": [f"{galaxy.prefix}-simulated-{row + 1:04}" for row in field.index],
            "o_Target": field["observations"],
            "RAJ2000": places.ra.to_string(units.hourangle, sep=" ", precision=2, pad=True),
            "DEJ2000": places.dec.to_string(sep=" ", precision=1, pad=True, alwayssign=True),
            "Vmag": (21 - rng.gamma(6, 0.28, galaxy.stars)).round(2),
            "V-I": rng.normal(1.15, 0.2, galaxy.stars).round(2),
            "Mmb": field["membership"],
            "HV": field["velocity"].round(1),
            "e_HV": field["velocity_error"].round(1),
            "SigMg": field["magnesium"].round(2),
            "e_SigMg": field["magnesium_error"].round(2),
        }
    )
