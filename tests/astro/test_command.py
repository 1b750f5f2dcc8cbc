import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from covtwogroups import InputError
from covtwogroups._cli.members import members
from covtwogroups.astro import find_members
from tests.astro.fields import milky_way


@pytest.fixture
def run(stars, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stars["ra"], stars["dec"] = 100.5, -51 + stars.R / 60
    stars.to_csv("stars.csv", index=False)
    app = typer.Typer()
    app.command()(members)
    return lambda options: CliRunner().invoke(
        app, f"stars.csv --velocity v {options}", catch_exceptions=False
    )


def test_the_command_prints_and_writes_what_the_function_gives(run, stars):
    result = run(
        "--error e_v --position ra dec --center 06:42:00 -51 --ellipticity 0.3 "
        "--position-angle 60 --measurement FeH=e_FeH --measurement pmra=0.3 --out members.csv"
    )
    found = find_members(
        stars,
        velocity="v",
        error="e_v",
        position=("ra", "dec"),
        center=(100.5, -51),
        ellipticity=0.3,
        position_angle=60,
        measurements={"FeH": "e_FeH", "pmra": 0.3},
    )
    assert result.stdout == f"{found}\n"
    np.testing.assert_allclose(pd.read_csv("members.csv").probability, found.probability, atol=1e-6)


def test_the_foreground_comes_from_a_file(run):
    model = milky_way(np.random.default_rng(0), 3000)
    model.to_csv("model.csv", index=False)
    np.savetxt("bare.txt", model.v)
    named = run("--error 2 --foreground model.csv --foreground-column v").stdout
    assert "velocities from a sample" in named
    assert run("--error 2 --foreground bare.txt").stdout == named


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--error e_vv", "Did you mean 'e_v'"),
        ("--error e_v --measurement FeH", "needs its errors"),
        ("--error e_v --foreground stars.csv", "--foreground-column"),
        ("--error e_v --foreground-column v", "needs --foreground"),
        ("--error e_v --out stars.csv", "stars.csv"),
    ],
)
def test_bad_options_are_refused(run, options, message):
    with pytest.raises(InputError, match=message):
        run(options)


def test_repeats_and_a_gradient_have_flags(run, stars):
    table = stars.assign(ra=100.5 + np.sin(stars.index) / 60, name=stars.index)
    pd.concat([table, table[:1].assign(v=260)]).to_csv("stars.csv", index=False)
    result = run("--error e_v --position ra dec --center 100.5 -51 --star-id name --gradient")
    assert "1 star, left out" in result.stdout
    assert "Gradient north" in result.stdout
