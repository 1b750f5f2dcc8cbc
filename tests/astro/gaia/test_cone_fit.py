import numpy as np
import pandas as pd
import pytest
from astropy import units
from astropy.coordinates import SkyCoord

from case_studies.gaia.measure import agreement, planted_group
from covtwogroups import FitWarning, _progress
from covtwogroups.astro import simulate_cone
from tests.astro.gaia.cones import CENTER, MOTION, PARALLAX, f1, find, small_cone


def test_the_cluster_its_motion_and_its_velocity_are_found(cone, cluster):
    assert f1(cone.true_member, cluster.member) > 0.95
    assert (cluster.converged, cluster.warnings) == (True, ())
    for truth, (low, high) in (
        (MOTION * units.mas / units.yr, cluster.proper_motion_interval(0.99)),
        (PARALLAX * units.mas, cluster.parallax_interval(0.99)),
        (25 * units.km / units.s, cluster.velocity_interval(0.99)),
        (0.7 * units.km / units.s, cluster.dispersion_interval(0.99)),
    ):
        assert np.all((low < truth) & (truth < high))


def test_intervals_hold_the_floor_and_the_members_own_error(cone, cluster):
    members = cone[cone.true_member]
    formal = np.sum(1 / (members.pmra_error**2 + (0.7 / 4.74) ** 2)) ** -0.5
    for found, floor in ((cluster, 0.026), (find(cone, release="DR2"), 0.066)):
        half = np.ptp(found.proper_motion_interval().value[:, 0]) / 2
        assert half == pytest.approx(np.hypot(formal, floor), rel=0.08)


def test_select_is_the_longest_list_within_the_contamination(cluster):
    chosen, lfdr = cluster.select(0.1), 1 - cluster.probability
    assert lfdr[chosen].mean() <= 0.1 < np.append(lfdr[chosen], lfdr[~chosen].min()).mean()
    assert lfdr[chosen].max() <= lfdr[~chosen].min()
    completeness = cluster.probability[chosen].sum() / cluster.probability.sum()
    line = dict(cluster.summary(0.1).facts)["select(0.1)"]
    assert line.startswith(f"{chosen.sum()} stars")
    assert f"{completeness:.0%} completeness" in line


@pytest.mark.parametrize("prior", ["plummer", "king", "isotonic"])
def test_each_prior_falls_with_radius_and_finds_the_members(cone, prior):
    found = find(cone, prior=prior, ellipticity=0.2, position_angle=30)
    assert f1(cone.true_member, found.member) > 0.95
    assert (np.diff(found.to_frame().sort_values("radius").prior) < 1e-12).all()
    assert ("decreasing" if prior == "isotonic" else prior.title()) in str(found)
    assert found.results.sky.ellipticity == pytest.approx(0.2)


def test_the_profiles_size_and_flattening_are_recovered():
    stars = simulate_cone(600, 600)
    members = stars.true_member
    stars.loc[members, "dec"] = CENTER[1] + (stars.dec[members] - CENTER[1]) / 2
    found = find(stars, prior="plummer")
    sky = found.results.sky
    assert sky.ellipticity == pytest.approx(0.5, abs=0.08)
    assert np.degrees(sky.position_angle) == pytest.approx(90, abs=8)
    assert found.to_frame().radius[members].median() == pytest.approx(4, rel=0.12)


def test_a_wrong_velocity_counts_against_a_star(cone, cluster):
    star = cone[cone.true_member].radial_velocity_error.idxmin()
    cone.loc[star, "radial_velocity"] = 70
    doubt = 1 - find(cone).probability[star]
    assert doubt > 20 * (1 - cluster.probability[star])


def test_a_spectroscopic_sample_takes_the_astrometry_too():
    stars = simulate_cone(40, 80)
    rng = np.random.default_rng(0)
    stars["v"] = rng.normal(25, np.where(stars.true_member, 5, 40))
    alone, both = (
        find(stars, velocity="v", error=1, position=("ra", "dec"), astrometry=astrometry)
        for astrometry in (False, True)
    )
    assert f1(stars.true_member, both.member) > f1(stars.true_member, alone.member)
    np.testing.assert_allclose(both.proper_motion.value, MOTION, atol=0.12)
    low, high = both.dispersion_interval(0.99).value
    assert low < np.sqrt(24) < high


def test_an_empty_field_has_no_members():
    with pytest.warns(FitWarning, match="No cluster or galaxy was found"):
        found = find(simulate_cone(0, 500))
    assert not found.detected
    assert (found.probability == 0).all()
    assert not found.select().any()
    assert np.isnan(found.proper_motion).all()


def test_a_cluster_elsewhere_is_not_the_one_asked_for(cone):
    with pytest.warns(FitWarning, match=r"found at the center, but .* -1[45]\.\d arcmin north"):
        assert not find(cone, center=(120, -29.75)).detected


def test_of_two_clusters_the_one_at_the_centre_is_found(cone):
    there = SkyCoord(120, -29.85, unit="deg")
    richer = simulate_cone(400, 0, center=there, proper_motion=(2, -1), parallax=2, seed=1)
    found = find(pd.concat([cone, richer]))
    np.testing.assert_allclose(found.proper_motion.value, MOTION, atol=0.1)


def test_a_cluster_that_fills_the_cone_is_found_with_a_warning():
    stars = simulate_cone(1_000, 3_000)
    distance = SkyCoord(*CENTER, unit="deg").separation(
        SkyCoord(stars[["ra", "dec"]].to_numpy(), unit="deg")
    )
    core = stars[distance.arcmin < 2]
    with pytest.warns(FitWarning, match="fills the cone"):
        assert f1(core.true_member, find(core).member) > 0.95


def test_a_fit_that_stops_early_says_so(monkeypatch):
    monkeypatch.setattr("covtwogroups._estimators.em._MOST_CYCLES", 1)
    with pytest.warns(FitWarning, match="did not converge"):
        assert not find(small_cone()).converged


def test_a_watcher_can_cancel_the_search(cone):
    def cancel(stage):
        raise KeyboardInterrupt(stage)

    with _progress.watching(cancel), pytest.raises(KeyboardInterrupt, match="Fitting the field"):
        find(cone)


# The best F1 of a trial of this model, ASteCA's fastMP and HDBSCAN.
@pytest.mark.parametrize(("name", "best"), [("NGC 2447", 0.94), ("Tucana II", 0.81)])
def test_published_members_and_motions_are_matched(name, best, real_data):
    real_data("gaia")
    scores = agreement(name)
    assert scores["F1"] >= best - 0.03
    assert max(abs(scores["errors off, east"]), abs(scores["errors off, north"])) < 2


def test_members_planted_in_the_blank_field_are_calibrated(real_data):
    real_data("gaia")
    assert agreement("blank")["members"] == 0
    sums = pd.DataFrame([planted_group("blank", 300, seed) for seed in range(3)]).sum()
    stated = sums["stated false 0.2"]
    assert sums["detected"] == 3
    assert sums["false 0.2"] == pytest.approx(stated, abs=3 * np.sqrt(stated))
