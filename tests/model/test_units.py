"""A table's units never change an answer in silence. The reference is a table in one unit."""

import astropy.units as u
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from astropy.table import QTable

import covtwogroups as ctg

RNG = np.random.default_rng(3)
RADIUS, ERROR = RNG.random(400), RNG.uniform(0.5, 2, 400)
SPEED = RNG.normal(6 * (RNG.random(400) > RADIUS + 0.3), ERROR)
PLAIN = pd.DataFrame({"v": SPEED, "e": ERROR, "r": RADIUS})
KM_S, M_S = u.km / u.s, u.m / u.s
MIXED = QTable({"v": SPEED * KM_S, "e": 1000 * ERROR * M_S, "r": RADIUS * u.deg})


def fitted(table, formula="v ~ r", se="e"):
    return ctg.TwoGroups(formula, table, se=se).fit()


def labelled(table, **units):
    table = table.copy()
    table.attrs["units"] = units
    return table


def assert_close(found, expected):
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-8)


@pytest.fixture(scope="module")
def plain():
    return fitted(PLAIN)


@pytest.fixture(scope="module")
def mixed():
    return fitted(MIXED)


def test_errors_are_converted_to_the_responses_unit_and_the_summary_says_so(plain, mixed):
    assert plain.reject().sum() > 50
    assert_close(mixed.lfdr, plain.lfdr)
    assert "e from m / s to km / s" in str(mixed.summary())
    assert "Units" not in str(plain.summary())


def test_results_carry_units_and_the_users_own_values(plain, mixed):
    assert mixed.effects().attrs["units"] == dict.fromkeys(["mean", "sd", "low", "high"], "km / s")
    assert_close(mixed.effects(), plain.effects())
    assert mixed.to_frame().attrs["units"]["e"] == "m / s"
    assert_close(mixed.to_frame()["e"], 1000 * ERROR)


@pytest.mark.parametrize("saved", [False, True])
@pytest.mark.parametrize(
    "new",
    [
        {"v": 1000 * SPEED * M_S, "e": ERROR * KM_S, "r": 60 * RADIUS * u.arcmin},
        {"v": SPEED, "e": 1000 * ERROR, "r": RADIUS},  # with no units, as the fitted table was
    ],
)
def test_new_rows_are_converted_to_the_fitted_units(plain, mixed, new, saved, tmp_path):
    if saved:
        mixed.save(tmp_path / "fit.ctg")
        mixed = ctg.load(tmp_path / "fit.ctg")
    assert_close(mixed.predict(new), plain.predict(PLAIN))


def test_errors_with_no_unit_share_the_responses(plain):
    fit = fitted(labelled(PLAIN, v="km/s"))
    new = {"v": 1000 * SPEED * M_S, "e": 1000 * ERROR, "r": RADIUS}
    assert_close(fit.predict(new)["lfdr"], plain.lfdr)


def test_magnitudes_with_a_zero_point_take_errors_without_one(plain):
    assert_close(fitted({"v": SPEED * u.ABmag, "e": ERROR * u.mag, "r": RADIUS}).lfdr, plain.lfdr)


def test_arrays_and_dask_tables_are_converted_too(plain):
    arrays = ctg.TwoGroups.from_arrays(MIXED["v"], RADIUS, se=MIXED["e"]).fit()
    assert_close(arrays.lfdr, plain.lfdr)
    table = labelled(PLAIN.assign(e=1000 * ERROR), v="KM/S", e="m/s")
    lazy, reference = (fitted(dd.from_pandas(one, 2)) for one in (table, PLAIN))
    assert_close(lazy.lfdr.compute(), reference.lfdr.compute())
    new = labelled(PLAIN.assign(v=1000 * SPEED), v="m/s", e="km/s")
    assert_close(lazy.predict(dd.from_pandas(new, 2)).compute(), reference.predict(PLAIN))
    assert lazy.effects().compute().attrs["units"]["mean"] == "KM/S"


def test_the_terms_of_a_varying_null_have_whole_names_and_units(tmp_path):
    rng = np.random.default_rng(0)
    radius = rng.random(3_000)
    table = {"z": rng.normal(radius), "r-core": radius * u.deg, "r": rng.random(3_000)}
    fit = ctg.TwoGroups("z ~ 1", table, null=ctg.nulls.Empirical(varies_with="r-core")).fit()
    fit.save(tmp_path / "fit.ctg")
    found = ctg.load(tmp_path / "fit.ctg").predict({"r-core": [15, 45] * u.arcmin})
    np.testing.assert_allclose(found["null_mean"], [0.25, 0.75], atol=0.12)


def test_units_that_cannot_be_converted_are_refused(mixed):
    with pytest.raises(ctg.InputError, match=r"'e' is in 'deg', .* to 'km/s'"):
        fitted(labelled(PLAIN, v="km/s", e="deg"))
    with pytest.raises(ctg.InputError, match=r"'r' is in 'kpc', .* to 'deg'"):
        mixed.predict({"r": [1] * u.kpc})


def test_columns_that_meet_in_an_expression_are_brought_to_one_unit():
    reference = fitted(PLAIN, "I(v / e) ~ r", None)
    assert_close(fitted(MIXED, "I(v / e) ~ r", None).lfdr, reference.lfdr)


@pytest.mark.parametrize(("response", "se"), [("I(1000 * v / e)", None), ("I(1000 * v)", "e")])
def test_arithmetic_that_may_convert_by_hand_is_left_alone_with_a_warning(plain, response, se):
    with pytest.warns(ctg.FitWarning, match="nothing was converted"):
        fit = fitted(MIXED, f"{response} ~ r", se)
    assert fit.reject().sum() == pytest.approx(plain.reject().sum(), rel=0.1)


def test_errors_that_were_converted_by_hand_under_their_old_unit_get_a_warning():
    with pytest.warns(ctg.FitWarning, match="already in 'km/s'"):
        ctg.TwoGroups("v ~ r", labelled(PLAIN, v="km/s", e="cm/s"), se="e")


def test_a_mask_that_another_reader_left_as_a_column_gets_a_warning():
    with pytest.warns(ctg.FitWarning, match="mask in 'v.mask', which is not applied"):
        ctg.TwoGroups("v ~ r", PLAIN.assign(**{"v.mask": RADIUS > 0.9}), se="e")


def test_errors_of_minus_999_are_missing(plain):
    table = pd.concat([PLAIN, pd.DataFrame({"v": [-999.0], "e": [-999.0], "r": [0.5]})])
    with pytest.warns(ctg.FitWarning, match="'e' has 1 error of -999"):
        fit = fitted(table)
    np.testing.assert_array_equal(fit.lfdr, [*plain.lfdr, np.nan])


def test_a_real_catalogues_placeholders_are_missing(real_data):
    stars = ctg.read_table(real_data("stars/leo_4.npz"))
    options = {"velocity": "V", "error": "sigma_eps", "radius": "R"}
    stars = stars[stars["V"].abs() < 700]  # The rest are galaxies.
    emptied = ctg.astro.find_members(
        stars.mask(stars == -999), **options, measurements={"FeH": "FeH_err"}
    )
    with pytest.warns(ctg.FitWarning) as heard:
        found = ctg.astro.find_members(stars, **options, measurements={"FeH": "FeH_err"})
    assert any("errors of -999" in str(warning.message) for warning in heard)
    np.testing.assert_array_equal(found.probability, emptied.probability)
