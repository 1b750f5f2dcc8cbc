import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import covtwogroups as ctg
from covtwogroups import InputError, astro
from covtwogroups._cli import main
from covtwogroups._widgets.stars import TASK
from tests.widgets.driving import opened, page_text

INTERVALS = ("velocity", "dispersion", "proper_motion", "parallax")


@pytest.fixture(params=["cluster", "found"])
def either(request):
    """From a cone search, and from velocities."""
    return request.getfixturevalue(request.param)


def test_a_saved_membership_opens_whole(either, tmp_path):
    either.save(tmp_path / "saved.ctg")
    loaded = ctg.load(tmp_path / "saved.ctg")
    pd.testing.assert_frame_equal(loaded.to_frame(), either.to_frame())
    assert loaded.summary() == either.summary()
    for name in INTERVALS:
        ours, theirs = (getattr(each, f"{name}_interval") for each in (loaded, either))
        np.testing.assert_array_equal(ours(0.95), theirs(0.95))
        np.testing.assert_allclose(ours(0.8).value, theirs(0.8).value, atol=0.02)
    with pytest.raises(InputError, match=r"up to a confidence of 0\.999"):
        loaded.velocity_interval(0.99999)


def test_a_file_of_the_first_format_opens():
    loaded = ctg.load(Path(__file__).with_name("format1.ctg"))
    assert (loaded.member == loaded.to_frame().true_member).mean() > 0.9
    np.testing.assert_allclose(loaded.proper_motion.value, (-4, 3), atol=0.15)
    assert "Completeness" in loaded.summary()


def test_a_membership_survives_pickling(either):
    assert pickle.loads(pickle.dumps(either)).summary() == either.summary()


@pytest.mark.parametrize(
    ("panel", "x", "y"),
    [
        (astro.plot_proper_motion, "pmra", "pmdec"),
        (astro.plot_parallax, "phot_g_mean_mag", "parallax"),
        (astro.plot_cmd, "bp_rp", "phot_g_mean_mag"),
    ],
)
def test_a_panel_draws_the_likeliest_star_last_and_where_it_is(cluster, cone, panel, x, y):
    points = panel(cluster).collections[0]
    best = cone.loc[cluster.probability[::-1].idxmax()]
    np.testing.assert_allclose(points.get_offsets()[-1], [best[x], best[y]], atol=0.03)
    assert points.get_array()[-1] == cluster.probability.max()


def test_the_profile_shows_the_fields_true_density(cluster):
    field = astro.plot_profile(cluster).containers[0].lines[0].get_ydata()
    assert np.mean(field[-3:]) == pytest.approx(320 / (np.pi * 30**2), rel=0.2)


def test_a_panel_that_the_table_does_not_allow_says_what_it_needs(found):
    with pytest.raises(InputError, match="astrometry=True"):
        astro.plot_cmd(found)


def test_the_command_needs_only_the_centre_and_writes_every_file(
    cone, cluster, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    cone.rename(columns={"true_member": "<b>"}).iloc[:, ::-1].to_parquet("cone.parquet")
    files = "--select 0.1 --out out.csv --report report.html --save saved.ctg"
    with pytest.raises(SystemExit, match="0"):
        main(f"members cone.parquet --center 120 -30 {files}".split())
    assert capsys.readouterr().out == f"{cluster.summary(0.1)}\n"
    assert pd.read_csv("out.csv").selected.tolist() == cluster.select(0.1).tolist()
    assert ctg.load("saved.ctg").member.equals(cluster.member)
    page = Path("report.html").read_text("utf-8")
    assert len(re.findall("<img", page)) == 6
    assert "&lt;b&gt;" in page
    assert f"at most 10% had {cluster.select(0.1).sum()}." in page


def test_velocities_are_reported_too(found, tmp_path):
    found.report(tmp_path / "report.html")
    assert "profile likelihood" in (tmp_path / "report.html").read_text("utf-8")


def test_the_explorer_shows_a_cone_search(cluster):
    session = opened(cluster, TASK, variable="cluster")
    session.open_tab("Members")
    assert "probability" in page_text(session)
