import numpy as np
import pytest

import covtwogroups as ctg
from case_studies.dwarfs.fields import CENTER, COLUMNS, foreground, group, observe, stream
from covtwogroups import FitWarning
from covtwogroups.astro import _solve, find_members


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def pair(rng):
    neighbour = group(rng, 40, 330, 4, scale=1.5, east=7, name="neighbour")
    return observe(rng, group(rng, 12, 200, 4, scale=1.5), neighbour, foreground(rng, 100))


def test_the_centre_decides_which_group_is_the_galaxy(pair, tmp_path):
    found = find_members(pair, **COLUMNS)
    assert (found.member != (pair.truth == "galaxy")).sum() <= 2
    (other,) = found.other_groups.itertuples()
    assert (other.stars, other.velocity, other.dispersion) == pytest.approx((40, 330, 4), abs=2)
    assert (other.east, other.north) == pytest.approx((7, 0), abs=1)
    assert "Other cold group" in str(found)
    found.save(tmp_path / "pair.ctg")
    assert ctg.load(tmp_path / "pair.ctg").other_groups.equals(found.other_groups)

    there = CENTER[0] + 7 / 60 / np.cos(np.radians(CENTER[1])), CENTER[1]
    found = find_members(pair, **{**COLUMNS, "center": there})
    assert found.systemic_velocity.value == pytest.approx(330, abs=2)
    assert found.other_groups.velocity.tolist() == pytest.approx([200], abs=4)


def test_a_radius_alone_finds_the_central_group(pair):
    pair["R"] = np.hypot(pair.east, pair.north)
    found = find_members(pair, velocity="v", error="e_v", radius="R")
    assert found.systemic_velocity.value == pytest.approx(200, abs=4)


def test_a_group_away_from_the_centre_is_not_the_galaxy(pair):
    with pytest.warns(FitWarning, match="No galaxy was found at the centre"):
        found = find_members(pair[pair.truth != "galaxy"], **COLUMNS)
    assert not found.member.any()
    assert found.other_groups.velocity.tolist() == pytest.approx([330], abs=2)


def test_two_groups_with_no_positions_raise_a_doubt(rng):
    stars = observe(rng, group(rng, 25, -300, 4), group(rng, 50, 330, 4), foreground(rng, 60))
    with pytest.warns(FitWarning, match="2 cold groups"):
        find_members(stars, velocity="v", error="e_v")


def test_a_centre_that_is_a_little_off_still_finds_a_rich_galaxy(rng):
    stars = observe(rng, group(rng, 150, 200, 6, east=2), foreground(rng, 100))
    found = find_members(stars, **COLUMNS)
    assert found.systemic_velocity.value == pytest.approx(200, abs=2)
    assert found.other_groups.empty


def test_a_stream_beside_the_galaxy_stays_out_of_its_dispersion(rng):
    parts = group(rng, 40, 200, 4, scale=1.5), stream(rng, 40, 228, 4), foreground(rng, 100)
    found = find_members(observe(rng, *parts), **COLUMNS)
    assert found.dispersion.value == pytest.approx(4, abs=1.5)
    assert found.other_groups.velocity.tolist() == pytest.approx([228], abs=3)


def test_a_small_sample_that_is_mostly_members_is_detected(rng):
    stars = observe(rng, group(rng, 9, 200, 3), foreground(rng, 3))
    assert find_members(stars, **COLUMNS).member.equals(stars.truth.eq("galaxy").rename("member"))


def test_searching_a_part_of_a_large_field_gives_the_same_fit(pair, monkeypatch):
    whole = find_members(pair, **COLUMNS)
    monkeypatch.setattr(_solve, "_SEARCHED_STARS", 100)
    part = find_members(pair, **COLUMNS)
    assert part.dispersion.value == pytest.approx(whole.dispersion.value, rel=0.05)
    assert part.other_groups.stars.tolist() == pytest.approx([40], abs=2)


def test_a_galaxy_that_a_part_of_the_field_misses_is_found_in_the_whole(rng, monkeypatch):
    monkeypatch.setattr(_solve, "_SEARCHED_STARS", 40)
    stars = observe(rng, stream(rng, 14, 400, 3), foreground(rng, 400))
    assert find_members(stars, **COLUMNS).systemic_velocity.value == pytest.approx(400, abs=4)


def test_a_large_empty_field_is_searched_in_full_only_in_part(rng, monkeypatch):
    sizes, survey = [], _solve.survey
    monkeypatch.setattr(_solve, "_SEARCHED_STARS", 100)
    monkeypatch.setattr(_solve, "survey", lambda f, *rest: sizes.append(f.size) or survey(f, *rest))
    with pytest.warns(FitWarning):
        assert not find_members(observe(rng, foreground(rng, 400)), **COLUMNS).detected
    assert max(sizes) <= 100


def test_choosing_the_populations_from_some_members_leaves_the_fit_to_all(rng, monkeypatch):
    monkeypatch.setattr(_solve, "_ENOUGH_MEMBERS", 50)
    stars = observe(rng, group(rng, 160, 600, 8), foreground(rng, 100))
    found = find_members(stars, **{**COLUMNS, "error": 1.0})
    members = stars.v[stars.truth == "galaxy"]
    assert found.dispersion.value == pytest.approx(np.sqrt(members.var(ddof=0) - 1), rel=0.01)


def test_a_galaxy_too_faint_for_that_part_is_found_in_the_whole(rng, monkeypatch):
    monkeypatch.setattr(_solve, "_SEARCHED_STARS", 40)
    stars = observe(rng, group(rng, 15, 400, 3), foreground(rng, 400))
    found = find_members(stars, velocity="v", error="e_v")
    assert found.systemic_velocity.value == pytest.approx(400, abs=4)
