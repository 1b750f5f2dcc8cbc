import warnings

import numpy as np
import pytest
from matplotlib.path import Path

from covtwogroups import FitWarning, astro
from tests.astro.fields import simulate
from tests.plots.drawn import points


@pytest.fixture(scope="module")
def stars():
    stars = simulate(60, 200)
    angle = np.random.default_rng(0).uniform(0, 2 * np.pi, len(stars))
    return stars.assign(ra=30 + stars.R * np.sin(angle) / 60, dec=stars.R * np.cos(angle) / 60)


@pytest.fixture(scope="module")
def found(stars):
    sky = {"position": ("ra", "dec"), "center": (30, 0), "ellipticity": 0.5, "position_angle": 60}
    return astro.find_members(stars, velocity="v", error="e_v", **sky)


def test_each_star_is_at_its_offset_on_the_sky_in_its_own_colour(stars, found):
    dots = astro.plot_sky(found).collections[0]
    drawn = np.column_stack([dots.get_offsets(), dots.get_array()])
    expected = np.column_stack([60 * (stars.ra - 30), 60 * stars.dec, found.probability])
    in_order = (rows[np.argsort(rows[:, 0])] for rows in (drawn, expected))
    np.testing.assert_allclose(*in_order, atol=0.01)


def test_the_ellipse_lies_along_the_position_angle_and_holds_half_the_members(stars, found):
    east, north = points(astro.plot_sky(found), "half")
    reach = np.hypot(east, north)
    tip = reach.argmax()
    assert np.degrees(np.arctan(east[tip] / north[tip])) == pytest.approx(60, abs=1)
    assert reach.min() / reach.max() == pytest.approx(0.5, abs=0.01)
    members = 60 * (stars[["ra", "dec"]] - [30, 0])[found.member]
    inside = Path(np.column_stack([east, north])).contains_points(members)
    assert inside.sum() == pytest.approx(len(members) / 2, abs=1)


def test_every_usable_star_is_at_its_radius_and_velocity(stars):
    holed = stars.assign(v=np.r_[np.nan, stars.v[1:]])
    with warnings.catch_warnings(action="ignore", category=FitWarning):
        found = astro.find_members(holed, velocity="v", error="e_v", radius="R")
    ax = astro.plot_velocity(found)
    drawn = ax.collections[0].get_offsets().tolist()
    assert sorted(drawn) == sorted(stars[["R", "v"]][1:].to_numpy().tolist())
    assert points(ax, "systemic")[1, 0] == pytest.approx(stars.v[stars.truth].mean(), abs=2)
