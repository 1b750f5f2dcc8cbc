"""`find_members`: a catalogue in, memberships out."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from covtwogroups import _progress
from covtwogroups._errors import InputError, warn
from covtwogroups._tables import as_frame, numeric_column
from covtwogroups._typing import Floats, Integers
from covtwogroups.astro._catalogue import (
    Catalogue,
    Radius,
    check,
    read_further,
    read_radius,
    read_velocity,
)
from covtwogroups.astro._checks import check_spread_on_sky, fit_warnings
from covtwogroups.astro._field import Field
from covtwogroups.astro._gaia.request import read_request, refuse_in_cone
from covtwogroups.astro._membership import Membership
from covtwogroups.astro._publish import publish
from covtwogroups.astro._repeats import combine_repeats
from covtwogroups.astro._sky import read_sky
from covtwogroups.astro._solve import solve
from covtwogroups.astro._units import KM_PER_S, Quantity, converted, number
from covtwogroups.nulls import FromSample

_QUADRATURE_NODES = 21  # under 10 km/s apart for errors up to 15 km/s


def find_members(
    stars: object,
    *,
    velocity: str | None = None,
    error: str | float | Quantity | None = None,
    position: Sequence[str] | None = None,
    center: object = None,
    ellipticity: float = 0.0,
    position_angle: float | Quantity | None = None,
    radius: str | None = None,
    measurements: Mapping[str, str | float | Quantity] | None = None,
    foreground: object = None,
    max_dispersion: float | Quantity = 20.0,
    astrometry: bool | None = None,
    prior: str | None = None,
    columns: Mapping[str, str | None] | None = None,
    release: str | None = None,
    star_id: str | None = None,
    gradient: bool = False,
) -> Membership:
    """Find which stars belong to a dwarf galaxy or a cluster, and how they move.

    Give a Gaia cone search and its `center`, or a spectroscopic sample with its `velocity` and
    `error`. No starting guess is needed, and a field with no object is reported as that.

    Parameters
    ----------
    stars : astropy Table, pandas or polars DataFrame, or dict of columns
        A row for each star, or with `star_id` for each observation. Units and masks are respected.
    velocity : str, optional
        The column of line-of-sight velocities, in km/s unless it has a unit.
    error : str, float or Quantity, optional
        The column of their errors, or one error for all. A star whose error is missing, 0 or
        infinite is set aside and counted.
    position : pair of str, optional
        The columns of right ascension and declination (ICRS): degrees, angles with a unit, or
        sexagesimal text with right ascension in hours. With astrometry they are found by name.
    center : SkyCoord or pair, optional
        The object's centre. A pair is read as the columns are.
    ellipticity : float, default 0
        1 - b/a. In a cone search it is fitted, unless `position_angle` is given.
    position_angle : float or Quantity, optional
        Of the major axis, in degrees from north through east.
    radius : str, optional
        A column of distances from the centre, in any unit, to use in place of those from
        `position`. With neither, every star has the same prior.
    measurements : dict, optional
        Further columns, each with its errors, such as ``{"FeH": "e_FeH", "pmra": "e_pmra"}``.
        A star that lacks one is judged on the others.
    foreground : array or Quantity, optional
        Velocities from a model of the Milky Way in this direction, free of measurement error, in
        km/s unless they have a unit. By default the foreground is fitted from `stars`.
    max_dispersion : float or Quantity, default 20 km/s
        The galaxy is colder than this, and each fitted population of the foreground hotter.
    astrometry : bool, optional
        Whether to use Gaia's proper motions and parallaxes, whose columns are found by the names
        that the Gaia archive and VizieR give them. By default they are used if `velocity` is not.
    prior : {"plummer", "king", "isotonic"}, optional
        How the share of members falls with radius. By default it is the better of the two
        profiles in a cone search, and isotonic (free, but never rising) in a spectroscopic sample.
    columns : dict, optional
        Your names for Gaia's columns, as in ``{"pmra": "mu_a"}``. None leaves one out.
    release : {"DR2", "DR3"}, optional
        It sets the systematic floor of the intervals. By default it is judged from the table.
    star_id : str, optional
        A column that names the stars, if some have several spectra. These are averaged.
        A star whose velocity varies is flagged, and left out of the velocity and the dispersion.
    gradient : bool, default False
        Whether to fit a linear change of the mean velocity across the sky. Needs positions.

    Returns
    -------
    Membership

    Raises
    ------
    InputError
        If a column or an option cannot be used, or there are too few usable stars.

    Warns
    -----
    FitWarning
        If nothing is found, or the fit needs a look. The summary repeats these warnings.

    Examples
    --------
    >>> import numpy as np
    >>> from covtwogroups import astro
    >>> cone = astro.simulate_cone(members=200, field=1_000, proper_motion=(-4, 3))
    >>> print(astro.find_members(cone, center=(120, -30)).proper_motion.round())
    [-4.  3.] mas / yr

    >>> rng = np.random.default_rng(0)
    >>> stars = {
    ...     "v": np.append(rng.normal(220, 7, 100), rng.normal(50, 60, 200)),
    ...     "R": np.append(rng.rayleigh(8, 100), rng.uniform(0, 40, 200)),
    ... }
    >>> found = astro.find_members(stars, velocity="v", error=2.0, radius="R")
    >>> print(found.systemic_velocity.round(-1))
    220.0 km / s
    >>> bool(found.member[:100].all())
    True
    """
    frame = as_frame(stars).copy()
    gaia = read_request(frame, velocity, error, astrometry, prior, columns, release)
    if gaia:
        position = gaia.position(position, center)
    sky = None
    if position is not None:
        sky = read_sky(frame, position, center, ellipticity, position_angle)
    if center is not None and sky is None:
        raise InputError("center needs position: the columns of right ascension and declination.")
    if (ellipticity or position_angle is not None) and (sky is None or radius is not None):
        raise InputError(
            "ellipticity and position_angle shape the radius that is computed from position and "
            "center. Give those two, and leave radius out."
        )
    if (most := number(max_dispersion, KM_PER_S, "max_dispersion")) <= 0:
        raise InputError(f"max_dispersion must be above 0 km/s, not {most:g}.")
    if gaia and gaia.is_cone:
        refuse_in_cone(
            radius=radius, foreground=foreground, star_id=star_id, gradient=gradient or None
        )
        return Membership(gaia.find(sky, position_angle is not None, measurements, most))
    assert velocity is not None
    further = read_further(frame, {} if measurements is None else measurements)
    if gaia:
        further += gaia.measurements(sky)
    name = "elliptical radius" if ellipticity else "radius"
    from_sky = Radius(name, "arcmin", sky.radius, computed=True) if sky else None
    catalogue = Catalogue(
        frame,
        read_velocity(frame, velocity, error),
        further,
        from_sky if radius is None else read_radius(frame, radius),
        sky,
    )
    if star_id is not None:
        catalogue = combine_repeats(catalogue, star_id)
    check(catalogue)
    rows = _innermost_first(catalogue)
    field = _field(catalogue, rows, foreground, most)
    if gradient:
        check_spread_on_sky(field)
    variable = catalogue.repeats.variable[rows] if catalogue.repeats else np.zeros(len(rows), bool)

    with _progress.shown():
        solution = solve(field, variable, gradient)
        warnings = fit_warnings(catalogue, solution)
    for warning in warnings:
        warn(warning)
    results = publish(catalogue, rows, field, solution, warnings)
    return Membership(gaia.with_means(results) if gaia else results)


def _innermost_first(catalogue: Catalogue) -> Integers:
    """The usable rows, in an order that does not depend on the table's."""
    measurements = (*catalogue.further, catalogue.velocity)
    keys = [column for each in measurements for column in (each.values, each.errors)]
    order = np.lexsort([*keys, catalogue.radius.values] if catalogue.radius else keys)
    return order[catalogue.usable[order]]


def _field(catalogue: Catalogue, rows: Integers, sample: object, max_dispersion: float) -> Field:
    measurements = (catalogue.velocity, *catalogue.further)
    observed = np.array([each.usable[rows] for each in measurements])
    values = np.where(observed, [each.values[rows] for each in measurements], 0.0)
    errors = np.where(observed, [each.errors[rows] for each in measurements], 1.0)
    radius = catalogue.radius.values[rows] if catalogue.radius else np.zeros(len(rows))
    ring = np.unique(radius, return_inverse=True)[1]
    logpdf = None if sample is None else _sample_logpdf(sample, values[0], errors[0])
    offsets = np.array([sky.east[rows], sky.north[rows]]) if (sky := catalogue.sky) else None
    if offsets is not None and not np.isfinite(offsets).all():  # a radius stood in for a position
        offsets = None
    return Field(values, errors, observed, ring, max_dispersion, logpdf, offsets)


def _sample_logpdf(sample: object, velocity: Floats, error: Floats) -> Floats:
    """The sample's log density at each star's velocity, blurred by that star's error."""
    if hasattr(sample, "columns") or np.ndim(sample) != 1:  # type: ignore[arg-type]
        raise InputError(
            "foreground must be one array or column of model velocities, not "
            f"{type(sample).__name__}. If it is a table or a file, pass its velocity column."
        )
    frame = as_frame({"foreground": sample})
    unit = frame.attrs["units"].get("foreground", "")
    if isinstance(sample, pd.Series):  # a column of a table keeps the whole table's units
        label: Hashable = sample.name
        unit = sample.attrs.get("units", {}).get(label, "")
    speeds = converted(numeric_column(frame, "foreground"), unit, KM_PER_S, "foreground")
    nodes, weights = np.polynomial.hermite_e.hermegauss(_QUADRATURE_NODES)
    blurred = velocity[:, None] + error[:, None] * nodes
    logpdf = FromSample(speeds[np.isfinite(speeds)]).logpdf(blurred.ravel()).reshape(blurred.shape)
    return np.asarray(logsumexp(logpdf, b=weights / weights.sum(), axis=1))
