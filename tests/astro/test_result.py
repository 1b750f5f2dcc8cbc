import io
import pickle
import subprocess
import sys

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

from covtwogroups import FitWarning, InputError, astro
from tests.astro.fields import COLUMNS, simulate

ODD_NAME = r"<b>$\oops$"


@pytest.fixture(scope="module")
def mapped():
    stars = simulate(40, 60).rename(columns={"v": ODD_NAME, "FeH": "<i>"})
    angle = np.random.default_rng(0).uniform(0, 2 * np.pi, len(stars))
    stars = stars.assign(ra=30 + stars.R * np.sin(angle) / 60, dec=stars.R * np.cos(angle) / 60)
    sky = {"position": ("ra", "dec"), "center": (30, 0)}
    return astro.find_members(
        stars, velocity=ODD_NAME, error="e_v", measurements={"<i>": "e_FeH"}, **sky
    )


def test_to_frame_adds_the_computed_radius_with_its_unit(mapped):
    frame = mapped.to_frame()
    np.testing.assert_allclose(frame.radius, frame.R, rtol=1e-4)
    assert frame.attrs["units"]["radius"] == "arcmin"


def test_a_radius_of_the_users_keeps_its_unit_under_its_new_name(stars):
    table = stars.assign(ra=100 + stars["R"] / 60, dec=0.0, radius=1.0)
    table.attrs["units"] = {"radius": "kpc"}
    found = astro.find_members(
        table, velocity="v", error="e_v", position=("ra", "dec"), center=(100, 0)
    )
    with pytest.warns(UserWarning, match="radius_input"):
        units = found.to_frame().attrs["units"]
    assert units == {"radius_input": "kpc", "radius": "arcmin"}


def test_to_frame_never_overwrites_the_users_column(stars):
    found = astro.find_members(stars.assign(member="yes"), **COLUMNS)
    with pytest.warns(UserWarning, match="'member'. It is kept as 'member_input'"):
        frame = found.to_frame()
    assert (frame.member_input == "yes").all()
    assert frame.member.equals(frame.probability >= 0.5)


def test_later_edits_do_not_reach_the_result(stars):
    found = astro.find_members(stars, **COLUMNS)
    before = found.to_frame()
    stars.loc[:, ["v", "R"]] = 0.0
    probability = found.probability
    probability[:] = 0.0
    pd.testing.assert_frame_equal(found.to_frame(), before)


def test_a_result_survives_pickling(found):
    assert str(pickle.loads(pickle.dumps(found))) == str(found)


def test_html_escapes_column_names(mapped):
    assert "&lt;i&gt;" in mapped._repr_html_()
    assert "<i>" not in mapped._repr_html_()


def test_the_overview_draws_odd_names_and_leaves_the_style_alone(mapped):
    before = mpl.rcParams.copy()
    figure = mapped.plot()
    assert figure._repr_png_().startswith(b"\x89PNG")
    velocity, sky, _colorbar = figure.axes
    assert velocity.get_ylabel() == f"{ODD_NAME} (km/s)"
    assert velocity.get_xlabel() == "radius (arcmin)"
    assert sky.xaxis_inverted()
    assert dict.items(before) == dict.items(mpl.rcParams)


@pytest.mark.parametrize("panel", [astro.plot_velocity, astro.plot_sky])
def test_a_panel_colours_every_star_by_probability_on_the_given_axes(mapped, panel):
    ax = Figure().add_subplot()
    assert panel(mapped, ax=ax) is ax
    assert ax.get_title().endswith("?")
    np.testing.assert_array_equal(ax.collections[0].get_array(), np.sort(mapped.probability))


def test_an_empty_field_with_no_radius_still_plots():
    with pytest.warns(FitWarning, match="No galaxy"):
        figure = astro.find_members(simulate(0, 50), velocity="v", error="e_v").plot()
    figure.savefig(io.BytesIO())
    assert "None found" in figure.axes[0].get_title()


def test_a_sky_map_without_positions_is_refused(found):
    with pytest.raises(InputError, match="needs positions"):
        astro.plot_sky(found)


def test_importing_astro_loads_neither_astropy_nor_matplotlib():
    code = "import sys, covtwogroups.astro; print({'astropy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
