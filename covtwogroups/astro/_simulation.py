"""A simulated Gaia cone search, with a cluster whose members are known."""

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError, check_whole
from covtwogroups._typing import Floats
from covtwogroups.astro._gaia.columns import typical_error
from covtwogroups.astro._gaia.populations import KM_PER_S_AT_1_MAS
from covtwogroups.astro._sky import read_center
from covtwogroups.astro._units import KM_PER_S, MAS, MAS_PER_YR, number

_CONE, _SCALE_RADIUS = 30.0, 4.0  # arcminutes
_VELOCITY, _DISPERSION = 25.0, 0.7  # km/s
_FAINTEST, _FAINTEST_WITH_VELOCITY = 20.0, 14.0
# A main sequence: absolute G, and BP - RP.
_MAIN_SEQUENCE = ((-1, 1, 2.5, 4.7, 7, 9, 12, 16), (-0.1, 0.1, 0.45, 0.85, 1.4, 2.1, 3.0, 4.2))
_UNITS = {"ra": "deg", "dec": "deg", "phot_g_mean_mag": "mag", "bp_rp": "mag"} | {
    name + suffix: unit
    for name, unit in (
        ("pmra", MAS_PER_YR),
        ("pmdec", MAS_PER_YR),
        ("parallax", MAS),
        ("radial_velocity", KM_PER_S),
    )
    for suffix in ("", "_error")
}


def simulate_cone(
    members: int = 300,
    field: int = 5_000,
    *,
    center: object = (120.0, -30.0),
    proper_motion: tuple[float, float] = (-4.0, 3.0),
    parallax: float = 1.0,
    seed: int = 0,
) -> pd.DataFrame:
    """Draw a Gaia cone search of radius 0.5 degrees, with an open cluster at its centre.

    The cluster has a Plummer profile of radius 4 arcmin, a main sequence, a velocity of 25 km/s
    and a dispersion of 0.7 km/s. The field is a disc and a halo, at all distances. Errors grow
    with magnitude as in DR3 and are correlated, and only the brightest stars have a velocity.

    Parameters
    ----------
    members, field : int
        The numbers of stars.
    center : SkyCoord or pair, default (120, -30)
    proper_motion : pair of float, default (-4, 3)
        The cluster's, in mas/yr.
    parallax : float, default 1
        The cluster's, in mas.
    seed : int

    Returns
    -------
    DataFrame
        The Gaia archive's columns, and ``true_member``.

    Examples
    --------
    >>> from covtwogroups import astro
    >>> stars = astro.simulate_cone(members=100, field=900)
    >>> len(stars), int(stars["true_member"].sum())
    (1000, 100)
    """
    for name, count in (("members", members), ("field", field), ("seed", seed)):
        check_whole(name, count, 0)
    if (parallax := number(parallax, MAS, "parallax")) <= 0:
        raise InputError(f"parallax must be above 0 mas, not {parallax:g}.")
    if not np.iterable(proper_motion) or len(proper_motion) != 2:
        raise InputError(f"proper_motion must be a pair, east and north, not {proper_motion!r}.")
    motion = np.array([number(each, MAS_PER_YR, "proper_motion") for each in proper_motion])
    rng = np.random.default_rng(seed)
    true = pd.concat([_cluster(members, motion, parallax, rng), _field(field, motion, rng)])
    stars = _observed(true.iloc[rng.permutation(len(true))], read_center(center), rng)
    stars.attrs["units"] = dict(_UNITS)
    return stars


def _cluster(size: int, motion: Floats, parallax: float, rng: np.random.Generator) -> pd.DataFrame:
    inside = rng.uniform(0, _CONE**2 / (_CONE**2 + _SCALE_RADIUS**2), size)
    magnitude = _magnitudes(size, 3.5, rng)
    absolute = magnitude + 5 * np.log10(parallax / 100)
    motions = rng.normal(motion, _DISPERSION * parallax / KM_PER_S_AT_1_MAS, (size, 2))
    return pd.DataFrame(
        {
            "radius": _SCALE_RADIUS * np.sqrt(inside / (1 - inside)),
            "pmra": motions[:, 0],
            "pmdec": motions[:, 1],
            "parallax": np.full(size, parallax),
            "velocity": rng.normal(_VELOCITY, _DISPERSION, size),
            "magnitude": magnitude,
            "colour": np.interp(absolute, *_MAIN_SEQUENCE) + rng.gamma(2, 0.025, size),
            "member": np.ones(size, bool),
        }
    )


def _field(size: int, motion: Floats, rng: np.random.Generator) -> pd.DataFrame:
    """The disc drifts much as the cluster does, which is what makes the task hard."""
    parallax = rng.lognormal(np.log(0.5), 0.75, size)
    speeds = np.where(rng.random(size) < 0.05, 120.0, 25.0)[:, None] * rng.standard_t(8, (size, 3))
    motions = 0.7 * motion + speeds[:, :2] * [1, 0.7] * parallax[:, None] / KM_PER_S_AT_1_MAS
    magnitude = _magnitudes(size, 1.8, rng)
    absolute = magnitude + 5 * np.log10(parallax / 100)
    return pd.DataFrame(
        {
            "radius": _CONE * np.sqrt(rng.random(size)),
            "pmra": motions[:, 0],
            "pmdec": motions[:, 1],
            "parallax": parallax,
            "velocity": 15 + speeds[:, 2],
            "magnitude": magnitude,
            "colour": np.interp(absolute, *_MAIN_SEQUENCE) + rng.gamma(2, 0.15, size),
            "member": np.zeros(size, bool),
        }
    )


def _magnitudes(size: int, scale: float, rng: np.random.Generator) -> Floats:
    """Counts that grow by a factor of e in every `scale` magnitudes, over 11 magnitudes."""
    return _FAINTEST + scale * np.log(rng.uniform(np.exp(-11 / scale), 1, size))


def _observed(true: pd.DataFrame, center: Floats, rng: np.random.Generator) -> pd.DataFrame:
    from astropy import units
    from astropy.coordinates import SkyCoord

    size, magnitude = len(true), true["magnitude"].to_numpy()
    origin, outwards = SkyCoord(*center, unit="deg"), rng.uniform(0, 2 * np.pi, size) * units.rad
    places = origin.directional_offset_by(outwards, true["radius"].to_numpy() * units.arcmin)
    # A motion keeps its angle to the great circle from the centre, along which north turns.
    turn = (places.position_angle(origin) - outwards).radian + np.pi
    motion = (true["pmdec"] + 1j * true["pmra"]).to_numpy() * np.exp(1j * turn)
    errors = typical_error(magnitude) * rng.lognormal(0, 0.15, (3, size))
    # One shared term with loadings a gives each pair the correlation a_i a_j.
    loadings = rng.uniform(-0.7, 0.7, (3, size))
    noise = loadings * rng.normal(size=size) + np.sqrt(1 - loadings**2) * rng.normal(size=(3, size))
    values = np.array([motion.imag, motion.real, true["parallax"]]) + errors * noise
    velocity_error = np.where(
        magnitude < _FAINTEST_WITH_VELOCITY, 0.3 * 10 ** (0.22 * (magnitude - 9)), np.nan
    )
    names = ("pmra", "pmdec", "parallax")
    return pd.DataFrame(
        {
            "ra": places.ra.degree,
            "dec": places.dec.degree,
            **dict(zip(names, values, strict=True)),
            **{f"{name}_error": row for name, row in zip(names, errors, strict=True)},
            "pmra_pmdec_corr": loadings[0] * loadings[1],
            "parallax_pmra_corr": loadings[0] * loadings[2],
            "parallax_pmdec_corr": loadings[1] * loadings[2],
            "radial_velocity": true["velocity"].to_numpy() + velocity_error * rng.normal(size=size),
            "radial_velocity_error": velocity_error,
            "phot_g_mean_mag": magnitude,
            "bp_rp": true["colour"].to_numpy() + rng.normal(0, errors[2] / 5),
            "true_member": true["member"].to_numpy(),
        }
    )
