import numpy as np
import pandas as pd
import pytest

import covtwogroups as ctg
from covtwogroups._widgets.stars import TASK
from tests.astro.fields import simulate
from tests.widgets.driving import (
    fitted,
    opened,
    page_text,
    pictures,
    run_shown_python,
    table_rows,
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
    session.set_view("cut", 0.9)
    ran = run_shown_python(session, table=stars)
    assert session.outcome.result.probability.equals(by_hand.probability)
    assert ran["found"].probability.equals(by_hand.probability)
    assert words(session.headline).startswith(f"{len(ran['members'])} members at probability 0.9")


def test_the_python_of_the_example_makes_the_same_table():
    session, variables = opened(task=TASK), {}
    session.open_example()
    exec(session.source.code, variables)
    assert pd.DataFrame(variables["table"]).equals(session.source.table)


def test_the_cut_moves_the_count_the_plots_the_table_and_the_export(session, tmp_path):
    probability = session.outcome.result.probability
    session.set_view("cut", 0.5)
    session.open_tab("Members")
    before, members = pictures(session), probability >= 0.99
    session.set_view("cut", 0.99)
    assert members.sum() < np.sum(probability >= 0.5)
    assert words(session.headline).startswith(f"{members.sum()} members")
    assert [old != new for old, new in zip(before, pictures(session), strict=True)] == [True] * 2
    assert table_rows(session)[-1][:2] == [str(members.sum()), str(probability[members].idxmin())]
    session.set_export("path", str(tmp_path / "stars.csv"))
    session.save()
    saved = pd.read_csv(tmp_path / "stars.csv")
    assert list(saved["member"]) == list(members)
    assert set(saved["member_input"]) == {"unknown"}


def test_the_comparison_adds_one_thing_at_a_time(stars, session):
    session.set_view("cut", 0.5)
    session.open_tab("Compare")
    alone = ctg.astro.find_members(stars, velocity="v", error="e_v")
    rows = table_rows(session)
    assert [row[0] for row in rows] == ["velocity alone", "+ distance from the centre", "+ FeH"]
    assert rows[0][1] == str(alone.member.sum())
    assert rows[-1][1:3] == [str(session.outcome.result.member.sum())] * 2


@pytest.mark.filterwarnings("ignore:The table already has a column 'member'")
def test_a_given_result_is_shown_without_claiming_that_the_form_made_it(session):
    found = session.outcome.result
    given = opened(found, TASK, variable="carina")
    assert given.outdated
    assert run_shown_python(given, carina=found)["found"] is found
    for tab, text in (("Checks", "Systemic velocity"), ("Compare", "press Fit")):
        given.open_tab(tab)
        assert text in page_text(given)
    given.open_tab("Figures")
    assert len(pictures(given)) == 1


def test_a_field_with_no_galaxy_is_reported_as_that():
    session = fitted(simulate(0, 60)[["v", "e_v"]], TASK)
    session.open_tab("Members")
    assert words(session.headline).startswith("No galaxy among 60 stars. Warning:")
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
