import numpy as np
import pandas as pd
import pytest
from scipy import stats

import covtwogroups as ctg
from covtwogroups import FitWarning, InputError
from covtwogroups.astro import find_members
from tests.astro.fields import COLUMNS


def twice(stars, apart):
    """Two rows for each star, whose weighted mean and its error are the star's own."""
    halves = [
        stars.assign(v=stars.v + apart * stars.e_v * side, e_v=stars.e_v * factor**0.5)
        for side, factor in ((1, 3), (-0.5, 1.5))
    ]
    return pd.concat(halves).rename_axis("name").reset_index()


def test_repeats_count_as_their_weighted_mean_on_every_row(stars, found):
    again = find_members(twice(stars, 1), **COLUMNS, star_id="name")
    np.testing.assert_allclose(again.probability, np.tile(found.probability, 2), atol=1e-4)
    assert again.dispersion.value == pytest.approx(found.dispersion.value, rel=1e-4)
    assert again.summary().title == found.summary().title
    assert again.select(0.05).tolist() == found.select(0.05).tolist() * 2
    assert not again.variable.any()


def test_a_variable_star_is_flagged_judged_and_left_out_of_the_dispersion(stars, tmp_path):
    # The chi-squared of a pair is apart^2 / 2.
    limit = np.sqrt(2 * stats.chi2.isf(0.01, 1))
    apart = np.select([stars.index < 3, stars.index < 6], [1.01 * limit, 0.99 * limit], 1)
    found = find_members(twice(stars, apart), **COLUMNS, star_id="name")
    without = find_members(stars[3:], **COLUMNS)
    assert np.flatnonzero(found.to_frame()["variable"]).tolist() == [0, 1, 2, 100, 101, 102]
    assert found.member[:3].all()
    assert found.dispersion_interval().value == pytest.approx(
        without.dispersion_interval().value, abs=0.02
    )
    assert "3 stars, left out" in str(found)
    found.save(tmp_path / "stars.ctg")
    assert ctg.load(tmp_path / "stars.ctg").to_frame().equals(found.to_frame())


def test_a_measurement_copied_to_each_row_counts_once(stars):
    options = {**COLUMNS, "measurements": {"pmra": "e_pm"}}
    again = find_members(twice(stars, 1), **options, star_id="name")
    assert again.loglik == pytest.approx(find_members(stars, **options).loglik, abs=1e-3)


def test_rows_with_no_name_are_single_stars_and_a_failed_spectrum_adds_nothing(stars, found):
    named = stars.assign(name=["a"] + [" "] * 50 + [None] * 49)
    table = pd.concat([named[:1].assign(v=np.nan), named])
    again = find_members(table, **COLUMNS, star_id="name")
    expected = [found.probability[0], *found.probability]
    np.testing.assert_allclose(again.probability, expected, atol=1e-4)
    assert "Set aside" not in str(again)


def test_one_name_for_stars_in_different_places_is_refused(stars):
    stars = stars.assign(ra=10.0, dec=stars.R / 60, slit=stars.index % 50)
    with pytest.raises(InputError, match="'slit' gives one name to stars in different places"):
        find_members(stars, **COLUMNS, position=("ra", "dec"), center=(10, 0), star_id="slit")


def test_understated_errors_are_pointed_out(stars):
    with pytest.warns(FitWarning, match="50 of the 100 stars .* understated"):
        find_members(twice(stars, 1 + 4 * (stars.index % 2)), **COLUMNS, star_id="name")
    with pytest.raises(InputError, match="too few"):
        find_members(twice(stars, 5), **COLUMNS, star_id="name")
