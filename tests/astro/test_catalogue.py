import numpy as np
import pandas as pd
import pytest
from astropy import units as u
from astropy.table import MaskedColumn, QTable, Table

from covtwogroups import FitWarning, InputError
from covtwogroups._tables import as_frame
from covtwogroups.astro import find_members
from tests.astro.fields import COLUMNS, milky_way


def test_unusable_stars_keep_their_place_and_change_no_other(stars, found):
    bad = pd.DataFrame(
        {
            "v": [np.nan, np.inf, 220, 220, 220, 220, 220, 220],
            "e_v": [1, 1, 0, np.nan, np.inf, 999999, 1e200, 1],
            "R": [1, 1, 1, 1, 1, 1, 1, np.nan],
        }
    )
    again = find_members(pd.concat([bad, stars]), **COLUMNS)
    np.testing.assert_array_equal(again.probability, [np.nan] * 8 + list(found.probability))
    assert not again.member.iloc[:8].any()
    assert dict(again.summary().facts)["Set aside"] == (
        "2 with no velocity, 5 with no usable velocity error, 1 with no position"
    )


def test_losing_many_stars_to_missing_errors_warns(stars):
    stars.loc[::2, "e_v"] = np.nan
    with pytest.warns(FitWarning, match="Only 50 of 100 stars"):
        find_members(stars, **COLUMNS)


def test_repeated_stars_raise_a_doubt(stars):
    with pytest.warns(FitWarning, match="repeat a star in 100 rows"):
        find_members(pd.concat([stars, stars]), **COLUMNS)


def test_velocities_rounded_beyond_their_errors_raise_a_doubt(stars):
    with pytest.warns(FitWarning, match="rounded to 10 km/s"):
        find_members(stars.assign(v=stars.v.round(-1), e_v=1.0), **COLUMNS)


def test_a_masked_cell_is_missing_whatever_lies_under_it(stars):
    table = Table.from_pandas(stars)
    table["v"] = MaskedColumn(table["v"], mask=stars.index == 3, unit="km/s")
    assert np.flatnonzero(find_members(table, **COLUMNS).probability.isna()).tolist() == [3]


@pytest.mark.parametrize(
    ("velocity_unit", "error_unit"), [("m/s", "km/s"), ("km/s", "m/s"), ("pc/Myr", "cm/s")]
)
def test_units_may_differ_between_columns(stars, found, velocity_unit, error_unit):
    table = QTable.from_pandas(stars, units={"v": u.km / u.s, "e_v": u.km / u.s})
    table["v"], table["e_v"] = table["v"].to(velocity_unit), table["e_v"].to(error_unit)
    again = find_members(table, **COLUMNS)
    assert u.isclose(again.dispersion, found.dispersion, rtol=1e-6)
    assert again.systemic_velocity.unit == u.km / u.s


def test_a_column_with_no_unit_shares_its_partners(stars, found):
    table = {"v": stars.v.to_numpy() * 1000 * u.m / u.s, "e_v": stars.e_v * 1000, "R": stars.R}
    assert u.isclose(find_members(table, **COLUMNS).dispersion, found.dispersion, rtol=1e-6)


def test_the_unit_of_a_further_measurement_changes_no_probability(stars):
    plain = find_members(stars, **COLUMNS, measurements={"pmra": "e_pm"})
    table = QTable.from_pandas(stars, units={"pmra": u.mas / u.yr, "e_pm": u.mas / u.yr})
    table["pmra"] = table["pmra"].to("rad/s")
    again = find_members(table, **COLUMNS, measurements={"pmra": "e_pm"})
    np.testing.assert_allclose(again.probability, plain.probability, atol=1e-6)


def test_a_foreground_sample_keeps_its_unit(stars):
    sample = milky_way(np.random.default_rng(0), 3000).v.to_numpy()
    metres = 1000 * sample * u.m / u.s
    forms = sample, metres, as_frame({"model": metres})["model"]
    logliks = [find_members(stars, **COLUMNS, foreground=form).loglik for form in forms]
    assert logliks == pytest.approx([logliks[0]] * 3, abs=1e-3)


@pytest.mark.parametrize(("column", "placeholder"), [("v", -9999), ("v", 1e4), ("FeH", 99.99)])
def test_a_placeholder_is_named_and_treated_as_missing(stars, column, placeholder):
    options = {**COLUMNS, "measurements": {"FeH": "e_FeH"}}
    stars.loc[5, column] = np.nan
    expected = find_members(stars, **options).probability
    stars.loc[5, column] = placeholder
    with pytest.warns(FitWarning, match=f"'{column}'.*row 5"):
        pd.testing.assert_series_equal(find_members(stars, **options).probability, expected)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"velocity": "vv"}, "Did you mean 'v'"),
        ({"e_v": -1.0}, {}, "'e_v' has 100 negative values"),
        ({"R": -1.0}, {}, "'R' has 100 negative values"),
        ({"e_v": 0.0}, {}, "0 usable stars.*100 with no usable velocity error"),
        ({"v": 5.0}, {}, "'v' is constant"),
        ({"v": "fast"}, {}, "not numbers"),
        ({"v": lambda stars: 1000 * stars.v}, {}, "m/s"),
        ({"v": lambda stars: stars.v / 3e5}, {}, "redshifts"),
        ({"FeH": np.nan}, {"measurements": {"FeH": "e_FeH"}}, "'FeH' is constant or missing"),
        ({}, {"measurements": ["FeH"]}, "must map each column"),
        ({}, {"measurements": {"v": "e_v"}}, "given twice"),
        ({}, {"error": "v"}, "its own error"),
        ({}, {"error": 0}, "above 0"),
        ({}, {"error": None}, "one finite number"),
        ({}, {"error": 2 * u.kg}, "cannot be converted"),
        ({}, {"max_dispersion": 0}, "above 0"),
        ({}, {"foreground": "model.txt"}, "pass its velocity column"),
        ({}, {"foreground": []}, "sample"),
        ({}, {"center": (1, 2)}, "center needs position"),
        ({}, {"ellipticity": 0.3}, "leave radius out"),
    ],
)
def test_bad_input_is_refused_with_its_cause(stars, change, options, message):
    with pytest.raises(InputError, match=message):
        find_members(stars.assign(**change), **{**COLUMNS, **options})


@pytest.mark.parametrize("rows", [0, 3, 9])
def test_too_few_stars_are_refused_with_the_minimum(stars, rows):
    with pytest.raises(InputError, match="at least 10"):
        find_members(stars[:rows], **COLUMNS)
