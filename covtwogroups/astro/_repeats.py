"""Combine the repeated observations of each star, and find the stars whose velocity varies."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

from covtwogroups._errors import InputError, counted, warn
from covtwogroups._tables import find_column
from covtwogroups._typing import Flags, Floats, Integers
from covtwogroups.astro._catalogue import FEWEST_STARS, Catalogue, Measurement, Repeats
from covtwogroups.astro._sky import Sky

VARIABLE_AT = 0.01  # the p-value of a constant velocity, below which a star is called variable
_MOST_VARIABLE = 0.3  # of the repeated stars; binaries and pulsators come to fewer
_SAME_STAR = 5.0  # arcseconds; more than a fibre's width


def combine_repeats(catalogue: Catalogue, star_id: Hashable) -> Catalogue:
    """Give each row its star's means, weighted by inverse variance.

    A variable star's velocity error is widened by the scatter of its observations.
    """
    first = _first_rows(catalogue.frame[find_column(catalogue.frame, star_id)])
    sky, radius = catalogue.sky, catalogue.radius
    if sky:
        east, north = _median(sky.east, first), _median(sky.north, first)
        combined = replace(sky, east=east, north=north)
        _check_positions(catalogue.frame, star_id, sky, combined)
        sky = combined
    if radius:
        values = sky.radius if sky and radius.computed else _median(radius.values, first)
        radius = replace(radius, values=values)

    velocity, visits, chi_squared = _mean(catalogue.velocity, first)
    variable = stats.chi2.sf(chi_squared, np.maximum(visits - 1, 1)) < VARIABLE_AT
    # chi^2 error^2 is the weighted mean of the squared residuals.
    errors = velocity.errors * np.sqrt(1 + variable * chi_squared)
    catalogue = replace(
        catalogue,
        velocity=replace(velocity, errors=errors),
        further=tuple(_mean(each, first)[0] for each in catalogue.further),
        radius=radius,
        sky=sky,
        repeats=Repeats(first, variable),
    )
    _check_variables(catalogue.usable, visits > 1, variable, star_id)
    return catalogue


def _first_rows(names: pd.Series) -> Integers:
    """The first row with each row's name. A row with no name is a star of its own."""
    names = names.astype(object).map(lambda x: x.strip() or None if isinstance(x, str) else x)
    codes, rows = pd.factorize(names)[0], np.arange(len(names))
    codes = np.where(codes < 0, len(rows) + rows, codes)
    _, first, star = np.unique(codes, return_index=True, return_inverse=True)
    return first[star]


def _median(values: Floats, first: Integers) -> Floats:
    return pd.Series(values).groupby(first).transform("median").to_numpy()


def _mean(measurement: Measurement, first: Integers) -> tuple[Measurement, Floats, Floats]:
    """The weighted mean of each row's star, its number of observations, and their chi-squared."""
    values, errors = measurement.values, measurement.errors
    # A join copies one measurement, such as a proper motion, to each of a star's rows.
    copies = pd.DataFrame({"star": first, "value": values / errors, "error": np.log(errors)})
    used = measurement.usable & ~copies.round(3).duplicated().to_numpy()

    def total(terms: Floats | float) -> Floats:
        return np.asarray(np.bincount(first, np.where(used, terms, 0.0), len(first))[first], float)

    visits = total(1.0)
    variance = 1 / np.where(visits > 0, total(errors**-2.0), np.nan)
    mean = np.where(visits > 0, total(values / errors**2) * variance, _median(values, first))
    combined = replace(measurement, values=mean, errors=np.sqrt(variance))
    return combined, visits, total(((values - mean) / errors) ** 2)


def _check_positions(frame: pd.DataFrame, star_id: Hashable, rows: Sky, stars: Sky) -> None:
    apart = 60 * np.hypot(rows.east - stars.east, rows.north - stars.north)
    if (far := apart > _SAME_STAR).any():
        row = np.flatnonzero(far)[0]
        name = frame[find_column(frame, star_id)].iloc[row]
        raise InputError(
            f"Column {star_id!r} gives one name to stars in different places: row "
            f"{frame.index[row]} lies {apart[row]:.0f} arcseconds from the middle of those named "
            f"{name}. star_id must be unique to a star; leave it empty where it is unknown."
        )


def _check_variables(usable: Flags, repeated: Flags, variable: Flags, star_id: Hashable) -> None:
    varying, tested = int((variable & usable).sum()), int((repeated & usable).sum())
    found = f"{varying:,} of the {counted(tested, 'star')} observed more than once vary in velocity"
    remedy = f"Check that the errors are not understated, and that {star_id!r} names single stars."
    if usable.sum() - varying < FEWEST_STARS // 2 <= varying:
        raise InputError(f"{found}, which leaves too few to measure a galaxy with. {remedy}")
    if varying and stats.binom.sf(varying - 1, tested, _MOST_VARIABLE) < VARIABLE_AT:
        warn(f"{found}, and are left out of the dispersion. {remedy}")
