import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.coordinates import SkyCoord
from astropy.table import Table

from covtwogroups import FitWarning, InputError
from covtwogroups.astro import find_members
from covtwogroups.astro._gaia.columns import read_astrometry, recognize
from tests.astro.gaia.cones import CENTER, MOTION, f1, find, small_cone

VIZIER = {
    "ra": "RA_ICRS",
    "dec": "DE_ICRS",
    "pmra": "pmRA",
    "pmdec": "pmDE",
    "parallax": "Plx",
    "pmra_error": "e_pmRA",
    "pmdec_error": "e_pmDE",
    "parallax_error": "e_Plx",
    "pmra_pmdec_corr": "pmRApmDEcor",
    "parallax_pmra_corr": "PlxpmRAcor",
    "parallax_pmdec_corr": "PlxpmDEcor",
    "radial_velocity": "RV",
    "radial_velocity_error": "e_RV",
    "phot_g_mean_mag": "Gmag",
    "bp_rp": "BP-RP",
}


@pytest.mark.parametrize("spell", [str, str.upper, str.lower, lambda name: name.replace("_", " ")])
def test_the_archives_and_viziers_names_are_found_in_any_case(spell):
    for names in ({name: name for name in VIZIER}, VIZIER):
        table = pd.DataFrame(columns=[*map(spell, names.values())])
        assert recognize(table, {}) == {key: spell(name) for key, name in names.items()}


def test_names_units_and_the_order_of_rows_change_nothing(cone, cluster):
    table = Table.from_pandas(cone[::-1].rename(columns=VIZIER | {"pmra": "mu_a"}))
    table["mu_a"] = table["mu_a"] / 1000 * units.arcsec / units.yr
    again = find(table, columns={"pmra": "mu_a"}, center=SkyCoord(*CENTER, unit="deg").galactic)
    np.testing.assert_allclose(again.probability[::-1], cluster.probability, atol=1e-4)
    assert dict(again.summary().facts)["Columns"].startswith("RA_ICRS, DE_ICRS, mu_a, pmDE")


def test_a_stars_covariance_is_built_from_its_errors_and_correlations(cone):
    read = read_astrometry(cone, recognize(cone, {}), np.zeros(len(cone)), None)
    star = cone.iloc[0]
    expected = star.parallax_pmdec_corr * star.parallax_error * star.pmdec_error
    np.testing.assert_allclose(read.covariance[0, [1, 2], [2, 1]], expected)
    assert read.covariance[0, 0, 0] == pytest.approx(star.pmra_error**2)


def test_stars_with_no_astrometry_keep_their_place_and_change_no_other(cone, cluster):
    empty = cone.iloc[:3][["ra", "dec", "phot_g_mean_mag"]]
    again = find(pd.concat([empty, cone.iloc[:1].assign(ra=np.nan), cone]))
    np.testing.assert_allclose(again.probability, [np.nan] * 4 + list(cluster.probability))
    assert not again.select().iloc[:4].any()
    assert dict(again.summary().facts)["Set aside"] == "3 with no astrometry, 1 with no position"


@pytest.mark.parametrize("center", [(0.01, 10), (200, 89.9), (0, -90)])
def test_a_field_across_zero_or_a_pole_is_like_any_other(center, cluster):
    found = find(small_cone(center=center), center=center)
    assert (found.member == cluster.member).mean() > 0.99
    np.testing.assert_allclose(found.proper_motion.value, MOTION, atol=0.1)


@pytest.mark.parametrize(
    ("dropped", "stand_in"),
    [
        (["pmra_error", "pmdec_error"], "in proportion to each star's parallax_error"),
        (["pmra_error", "pmdec_error", "parallax_error"], "typical errors at each star's magn"),
        (["radial_velocity_error"], "3 km/s for every star"),
    ],
)
def test_missing_errors_get_a_stated_stand_in(cone, dropped, stand_in):
    with pytest.warns(FitWarning, match=stand_in):
        found = find(cone.drop(columns=dropped))
    assert stand_in in found.warnings[0]
    assert f1(cone.true_member, found.member) > 0.9


def test_motions_alone_are_enough(cone):
    found = find(cone[["ra", "dec", "pmra", "pmdec", "pmra_error", "pmdec_error"]])
    assert f1(cone.true_member, found.member) > 0.9
    assert np.isnan(found.parallax)
    assert np.isnan(found.systemic_velocity)
    assert found.dispersion_upper_limit is None


def test_a_call_with_velocities_ignores_gaias_columns(stars, found):
    with_gaia = stars.assign(parallax=1.0, pmra_pmdec_corr=7.0, ra=1.0, dec=2.0)
    again = find_members(with_gaia, velocity="v", error="e_v", radius="R")
    assert again.probability.equals(found.probability)
    assert np.isnan(again.proper_motion_interval()).all()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({}, {"center": None}, "needs the object's center"),
        ({}, {"center": (120, -29.4)}, "outside the field"),
        ({}, {"center": (8, -30)}, "far outside the field"),
        ({}, {"center": (-30, 120)}, "right ascension, then declination"),
        ({}, {"position": ("dec", "ra")}, "right ascension, then declination"),
        ({"ra": lambda t: t.ra - 60}, {"center": (-30, 60)}, "swapped"),
        ({"pmra_pmdec_corr": 1.2}, {}, r"'pmra_pmdec_corr' .* lies in \[-1, 1\]"),
        (
            {"pmra_pmdec_corr": -0.9, "parallax_pmra_corr": 0.9, "parallax_pmdec_corr": 0.9},
            {},
            "cannot hold together",
        ),
        ({"pmra_error": -0.1}, {}, "standard deviation"),
        ({"pmra": np.nan}, {}, "0 stars with a position and a proper motion"),
        ({}, {"columns": {"pmra": None}}, "no column of pmra"),
        ({}, {"columns": {"pm_ra": "pmra"}}, "Did you mean 'pmra'"),
        ({"Plx": 1.0, "PLX": 2.0}, {"columns": ["parallax"]}, "must map"),
        ({}, {"prior": "plumer"}, "Did you mean 'plummer'"),
        ({}, {"release": "DR9"}, "no release"),
        ({}, {"astrometry": False}, "nothing to fit"),
        ({}, {"radius": "ra"}, "Leave it out of a cone search"),
        ({}, {"measurements": {"pmra": "pmra_error"}}, "used already"),
        ({}, {"velocity": "ra", "error": 1, "prior": "king"}, "Add astrometry=True"),
    ],
)
def test_bad_input_is_refused_with_its_cause(cone, change, options, message):
    with pytest.raises(InputError, match=message):
        find(cone.assign(**change), **options)


def test_a_unit_that_cannot_be_converted_is_refused(cone):
    cone.attrs["units"]["pmra"] = "km/s"
    with pytest.raises(InputError, match="'pmra' is in 'km/s', which cannot be converted"):
        find(cone)


def test_the_limit_on_stars_is_stated(cone, monkeypatch):
    monkeypatch.setattr("covtwogroups.astro._gaia.cone.MOST_STARS", 100)
    with pytest.raises(InputError, match="400 stars, and the limit is 100"):
        find(cone)
