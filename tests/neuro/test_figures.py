import re

import numpy as np
import pytest

from covtwogroups import InputError
from covtwogroups.neuro import Spikes, find_synchrony, plots
from tests.neuro.toy import poisson, recording


def line(ax, label):
    return next(one for one in ax.lines if label in one.get_label())


def test_the_correlogram_is_of_the_strongest_pair_and_draws_its_table(found):
    pairs = found.to_frame().sort_values(["qvalue", "p"])
    a, b, observed = pairs[["unit_a", "unit_b", "observed"]].iloc[0]
    ax, table = plots.correlogram(found), found.correlogram(a, b)
    counts, tested, band = (patch.get_data() for patch in ax.patches)
    assert ax.get_title() == f"Do units {a} and {b} fire together?"
    assert counts.values.tolist() == table["count"].tolist()
    assert tested.values.sum() == observed
    assert (band.baseline.tolist(), band.values.tolist()) == (
        table["low"].tolist(),
        table["high"].tolist(),
    )


def test_the_probe_joins_the_units_of_each_discovery(found):
    places = found.spikes.unit_table[["y", "x"]].to_numpy()
    ends = [path[[0, -1]] for path in plots.probe(found).collections[0].get_segments()]
    np.testing.assert_allclose(ends, places[found.pairs[found.reject()][["unit_a", "unit_b"]]])


def test_the_matrix_is_in_order_of_position_and_marks_the_discoveries(found):
    ax, pairs = plots.matrix(found), found.to_frame()
    place = found.spikes.unit_table["y"].rank().to_numpy(int) - 1
    z = ax.images[0].get_array()
    np.testing.assert_allclose(z[place[pairs["unit_a"]], place[pairs["unit_b"]]], pairs["z"])
    x, y = line(ax, "discoveries").get_xydata().astype(int).T
    np.testing.assert_allclose(z[y, x], pairs["z"][pairs["discovery"]])


def test_the_prior_falls_with_distance_as_the_planted_chance_does(found):
    distance, prior = line(plots.prior(found), "mean prior").get_data()
    assert np.all(np.diff(distance) > 0)
    assert prior[0] > 5 * prior[-1]


def test_a_raster_has_the_chosen_units_spikes_in_their_rows(found):
    times, rows = plots.raster(found, [7, 2], start=10, stop=20).lines[0].get_data()
    for row, unit in enumerate([7, 2]):
        train = found.spikes.train(unit)
        assert times[rows == row].tolist() == train[(train >= 10) & (train <= 20)].tolist()


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (plots.probe, "no positions"),
        (plots.prior, "no model was fitted"),
        (lambda found: plots.correlogram(found, 0), "both units"),
        (lambda found: plots.correlogram(found, 0, 0), "two different units"),
        (lambda found: plots.correlogram(found, 0, 9), "no unit 9"),
        (lambda found: plots.correlogram(found, 0, 1, reach=30), "in seconds"),
        (lambda found: plots.raster(found, start=5, stop=1), "stop after its start"),
    ],
)
def test_what_cannot_be_drawn_is_refused(draw, message):
    with pytest.raises(InputError, match=message):
        draw(find_synchrony(recording(poisson(3))))


def test_the_report_stands_alone_and_tells_the_methods(found, tmp_path):
    found.report(tmp_path / "pairs.html", level=0.05)
    page = (tmp_path / "pairs.html").read_text("utf-8")
    assert f"This gave {found.reject(0.05).sum()} synchronous pairs" in page
    assert "We tested 435 pairs of 30 units" in page
    assert len(re.findall('<img[^>]* src="data:', page)) == page.count("<img") == 6


def test_a_report_of_nothing_testable_is_still_written_and_escapes_names(tmp_path):
    found = find_synchrony(Spikes([0.1, 0.5, 0.9], ["<u>", "$x^$", "<u>"]))
    found.report(tmp_path / "pairs.html")
    page = (tmp_path / "pairs.html").read_text("utf-8")
    assert "No pair could be tested" in page
    assert "<u>" not in page
    found.plot().savefig(tmp_path / "pairs.png", dpi=30)
