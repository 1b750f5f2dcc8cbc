import numpy as np
import pandas as pd
import pytest

import covtwogroups as ctg
from covtwogroups._widgets.session import PYTHON, Session
from covtwogroups._widgets.stars import TASK
from tests.astro.fields import simulate
from tests.widgets.driving import (
    fitted,
    opened,
    page_text,
    pictures,
    run_shown_python,
    shown_python,
    table_rows,
    verdict_text,
    words,
)


@pytest.fixture(scope="module")
def stars():
    field = simulate(40, 60, velocity=130)[["v", "e_v", "R", "FeH", "e_FeH"]]
    angle = np.random.default_rng(0).uniform(0, 2 * np.pi, len(field))
    east, north = field["R"] / 60 * np.sin(angle), field["R"] / 60 * np.cos(angle)
    return field.assign(RA=east % 360, Dec=north, member="unknown")


@pytest.fixture(scope="module")
def session(stars):
    return fitted(stars, TASK, distance="radius", further=("FeH",))


@pytest.fixture(scope="module")
def cone():
    return ctg.astro.simulate_cone(100, 700)


@pytest.fixture(scope="module")
def in_cone(cone):
    return explored(cone)


def explored(table):
    session = Session(TASK, background=False)
    session.open_tab(PYTHON)
    session.begin(table)
    return session


def titles(session):
    return [view.title for view in session.scene.views]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("stars/walker2015_ret2_table1.csv", ["Vlos", "e_Vlos", "RAJ2000", "DEJ2000"]),
        ("stars/walker2009_stars.csv", ["<HV>", "e_<HV>", "RAJ2000", "DEJ2000"]),
    ],
)
def test_the_columns_of_published_catalogues_are_recognised(real_data, name, expected):
    choices = opened(real_data(name), TASK).choices
    assert [choices[key] for key in ("velocity", "error", "ra", "dec")] == expected


def test_the_proposed_centre_is_among_the_stars_where_right_ascension_wraps(stars):
    ra, dec = map(float, opened(stars, TASK).choices["center"].split(","))
    assert np.hypot((ra + 180) % 360 - 180, dec) < 0.1


@pytest.mark.filterwarnings("ignore:The table already has a column 'member'")
def test_the_form_the_shown_python_and_the_api_agree(stars, tmp_path):
    sample = np.random.default_rng(0).normal(60, 90, 2_000).round(2)
    np.savetxt(tmp_path / "model.txt", sample, "%.2f")
    typed = {"center": "00:00:00, +00:00:00", "ellipticity": "0.2", "position_angle": "30"}
    typed |= {"error": None, "shared_error": "2", "max_dispersion": "15"}
    session = fitted(stars, TASK, foreground=str(tmp_path / "model.txt"), **typed)
    by_hand = ctg.astro.find_members(
        stars,
        velocity="v",
        error=2.0,
        position=("RA", "Dec"),
        center=(0, 0),
        ellipticity=0.2,
        position_angle=30,
        foreground=sample,
        max_dispersion=15,
    )
    session.set_view("level", 0.01)
    ran = run_shown_python(session, table=stars)
    assert session.outcome.result.probability.equals(by_hand.probability)
    assert ran["found"].probability.equals(by_hand.probability)
    assert words(session.headline).startswith(
        f"{len(ran['members'])} members at contamination 0.01"
    )


def test_the_python_of_the_example_makes_the_same_table():
    (source, _), variables = TASK.form.example(), {"ctg": ctg}
    exec(source.code, variables)
    assert variables["table"].equals(source.table)


@pytest.mark.filterwarnings("ignore:The table already has a column 'member'")
def test_the_slider_moves_the_count_the_plots_the_table_and_the_export(session, tmp_path):
    found = session.outcome.result
    session.set_view("level", 0.2)
    session.open_tab("Members")
    before, members = pictures(session), found.select(0.02)
    session.set_view("level", 0.02)
    assert 0 < members.sum() < found.select(0.2).sum()
    assert words(session.headline).startswith(f"{members.sum()} members")
    assert [old != new for old, new in zip(before, pictures(session), strict=True)] == [True] * 2
    last = found.probability[members].idxmin()
    assert table_rows(session)[-1][:2] == [str(members.sum()), str(last)]
    session.set_export("path", str(tmp_path / "stars.csv"))
    session.save()
    saved = pd.read_csv(tmp_path / "stars.csv")
    assert list(saved["member"]) == list(members)
    assert set(saved["member_input"]) == {"unknown"}


def test_a_list_that_is_filled_up_with_unlikely_stars_says_so(session):
    found = session.outcome.result
    session.set_view("level", 0.3)
    unlikely = (found.select(0.3) & ~found.member).sum()
    assert f"{unlikely} have a probability below 0.5" in verdict_text(session)


def test_a_cone_search_is_fitted_without_a_click_about_its_own_centre(cone, in_cone):
    ra, dec = map(float, in_cone.choices["center"].split(","))
    assert np.hypot(ra - 120, dec + 30) < 0.02
    assert (in_cone.outcome.result.member == cone["true_member"]).mean() > 0.95
    assert titles(in_cone) == ["Sky", "Proper motion", "Colour-magnitude", "Velocity"]
    assert in_cone.verdict[-1].remedy.asks == "center"
    assert not {"star_id", "foreground", "gradient"} & {field.name for field in in_cone.fields}


def test_the_live_list_is_that_of_select_at_every_stop(in_cone):
    scene, found = in_cone.scene, in_cone.outcome.result
    lists = [scene.scores <= stop for stop in scene.slider.stops]
    assert [*map(list, lists)] == [list(found.select(stop)) for stop in scene.slider.stops]
    assert 0.04 < (1 - found.probability[scene.scores <= 0.05]).mean() <= 0.05


def test_the_options_of_a_cone_search_reach_the_fit_and_the_python(cone):
    table = cone.rename(columns={"pmra": "mu_a"})
    choices = {"astrometry": True, "velocity": None, "pmra": "mu_a", "center": "120, -30"}
    # A choice that a cone search hides must not reach it.
    session = fitted(table, TASK, star_id="ra", **choices, prior="king", release="DR2")
    by_hand = ctg.astro.find_members(
        table, center=(120, -30), columns={"pmra": "mu_a"}, prior="king", release="DR2"
    )
    assert session.outcome.result.summary() == by_hand.summary()
    assert 'columns={"pmra": "mu_a"}' in shown_python(session)
    assert "centre is a guess" not in verdict_text(session)


def test_a_star_with_several_spectra_is_shown_and_counted_once(stars):
    once = stars[["v", "e_v", "R"]].assign(star_id=[f"s{n}" for n in range(len(stars))])
    table = pd.concat([once[:30], once.assign(v=once["v"] + 0.5)], ignore_index=True)
    session = explored(table)
    chosen = session.outcome.result.select(0.05)
    assert sorted(session.scene.table["star_id"]) == sorted(once["star_id"])
    assert words(session.headline).startswith(f"{table['star_id'][chosen].nunique()} members")
    assert session.scene.table["Velocity (km/s)"].iloc[0] == pytest.approx(once["v"][0] + 0.25)
    session.select([0, 35])
    assert list(session.selected_rows()["star_id"]) == ["s0", "s35"]
    ran = run_shown_python(session, table=table)
    assert ran["selected"].equals(session.selected_rows())
    assert list(ran["members"].index) == list(table.index[chosen])


def test_a_catalogues_own_bands_make_a_colour_magnitude_diagram(stars):
    table = stars[["v", "e_v"]].assign(gmag=[999999, *[20.0] * 99], rmag=19.25)
    session = explored(table)
    assert titles(session) == ["Velocity", "Colour-magnitude"]
    assert session.scene.table["g - r (mag)"].fillna(0).tolist() == [0, *[0.75] * 99]


def test_stars_in_several_fields_or_with_no_errors_wait_for_the_user(stars):
    apart = stars.assign(RA=stars["RA"] + 60 * (stars.index % 2))
    for table in (apart, stars.drop(columns="e_v")):
        session = explored(table)
        assert session.outcome is None
        assert "model" in session.unfolded


def test_the_comparison_adds_one_thing_at_a_time(stars, session):
    session.set_view("level", 0.05)
    session.open_tab("Compare")
    alone = ctg.astro.find_members(stars, velocity="v", error="e_v")
    rows = table_rows(session)
    assert [row[0] for row in rows] == ["velocity alone", "+ distance from the centre", "+ FeH"]
    assert rows[0][1] == str(alone.select(0.05).sum())
    assert rows[-1][1:3] == [str(session.outcome.result.select(0.05).sum())] * 2


@pytest.mark.filterwarnings("ignore:The table already has a column 'member'")
def test_a_given_result_is_shown_without_claiming_that_the_form_made_it(session):
    found = session.outcome.result
    given = opened(found, TASK, variable="carina")
    assert TASK.form.line(given.choices).startswith("Your own fit")
    assert run_shown_python(given, carina=found)["found"] is found
    for tab, text in (("Summary", "Systemic velocity"), ("Compare", "press Fit")):
        given.open_tab(tab)
        assert text in page_text(given)
    given.open_tab("Figures")
    assert len(pictures(given)) == 1
    given.open_tab(PYTHON)
    given.fit()
    assert TASK.form.line(given.outcome.choices).startswith("Members from v around")


def test_a_field_with_no_galaxy_is_reported_as_that():
    session = fitted(simulate(0, 60)[["v", "e_v"]], TASK)
    session.open_tab("Members")
    assert words(session.headline) == "No galaxy among 60 stars."
    assert session.verdict[0].kind == "warning"
    assert page_text(session) == "No star is a member."


@pytest.mark.parametrize(
    ("choices", "expected"),
    [
        ({"velocity": None}, "Choose the column of the velocities"),
        ({"error": None}, "The error needs a number"),
        ({"center": "Carina"}, "The centre needs a right ascension and a declination"),
        ({"ellipticity": "0,3"}, "Ellipticity needs a number such as 2.5, and has '0,3'"),
        ({"further": ("R",)}, "Choose the column of the errors of 'R'"),
        ({"foreground": "absent.txt"}, "Cannot read 'absent.txt'"),
    ],
)
def test_an_unfinished_form_says_what_it_lacks(stars, choices, expected):
    session = opened(stars, TASK, **choices)
    session.fit()
    assert expected in session.fit_messages[0].text
