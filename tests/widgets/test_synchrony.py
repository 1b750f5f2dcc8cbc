import numpy as np
import pandas as pd
import pytest

import covtwogroups as ctg
from covtwogroups._widgets.session import PYTHON, Session
from covtwogroups._widgets.sources import File
from covtwogroups._widgets.synchrony import TASK
from tests.widgets.driving import (
    fitted,
    page_text,
    pictures,
    run_shown_python,
    table_rows,
    verdict_text,
    words,
)
from tests.widgets.recordings import with_a_duplicate


@pytest.fixture(scope="module")
def spikes():
    return with_a_duplicate()


@pytest.fixture(scope="module")
def session(spikes):
    return explored(spikes, "spikes")


@pytest.fixture
def table(spikes):
    return pd.DataFrame({"unit": spikes.units, "sample": np.round(30_000 * spikes.times)})


def explored(data, variable=None):
    session = Session(TASK, background=False)
    session.open_tab(PYTHON)
    session.begin(data, variable)
    return session


def place(session, a, b):
    pairs = session.scene.table
    return int(np.flatnonzero((pairs["unit_a"] == a) & (pairs["unit_b"] == b))[0])


@pytest.mark.parametrize("rule", ["weighted", "by"])
def test_the_live_list_is_that_of_reject(session, rule):
    session.set_view("rule", rule)
    scene, found = session.scene, session.outcome.result
    for level in (0.001, 0.02, 0.3):
        assert list(scene.scores <= level) == list(found.reject(level, rule))
        assert list(scene.others["BH"] <= level) == list(found.reject(level, "bh"))
    assert ("BY" in scene.others) == (rule != "by")


def test_each_line_on_the_probe_joins_the_positions_of_its_two_units(session, spikes):
    (probe,) = (view for view in session.scene.views if view.title == "On the probe")
    row = session.scene.table.iloc[place(session, 2, 7)]
    ends = [{row[probe.x_a], row[probe.y_a]}, {row[probe.x_b], row[probe.y_b]}]
    assert ends == [set(spikes.unit_table.loc[unit, ["x", "y"]]) for unit in (2, 7)]


def test_a_click_shows_that_pairs_correlogram_and_its_flag(session, monkeypatch):
    drawn, session = [], explored(session.outcome.result)
    monkeypatch.setattr(ctg.neuro.plots, "correlogram", lambda _, a, b, ax: drawn.append((a, b)))
    session.go_live(True)
    session.open_tab("Pairs")
    assert "The strongest pair" in session.detail[1]
    session.click(place(session, 3, 8))
    session.set_view("level", 0.2)
    assert drawn[1:] == [(3, 8)]
    session.click(place(session, 0, 12))
    assert "flagged as duplicate" in session.detail[1].text
    assert np.isnan(session.scene.scores[place(session, 0, 12)])
    assert "Pairs set aside: 1 duplicate" in verdict_text(session)


def test_the_form_the_shown_python_and_the_api_agree(spikes):
    session = fitted(spikes, TASK, variable="mine", directed=True, window="0.02", keep_flagged=True)
    session.set_view("level", 0.2)
    session.select([3, 5])
    by_hand = ctg.neuro.find_synchrony(spikes, directed=True, window=0.02, keep_flagged=True)
    ran = run_shown_python(session, mine=spikes)
    assert ran["results"].equals(by_hand.to_frame(0.2))
    assert ran["selected"].equals(session.selected_rows())
    assert session.scene.views[0].directed
    assert "Flagged pairs may be discoveries: 2 duplicate" in verdict_text(session)


def test_a_given_result_fills_the_form_with_what_gives_it_again(spikes):
    found = ctg.neuro.find_synchrony(spikes, max_lag=0.003, formula="p ~ distance", rule="bh")
    session = explored(found, "found")
    assert session.outcome.result is found
    assert (session.view["rule"], session.outdated) == ("bh", False)
    session.fit()
    assert run_shown_python(session, found=found)["results"].equals(found.to_frame())


def test_without_a_live_view_every_tab_and_export_still_works(session, tmp_path):
    session.set_view("rule", "weighted")
    session.set_view("level", 0.1)
    count = session.outcome.result.reject(0.1).sum()
    session.open_tab("Pairs")
    assert words(session.headline).startswith(f"{count} synchronous pairs")
    assert (len(pictures(session)), table_rows(session)[-1][0]) == (2, str(count))
    session.open_tab("Figures")
    assert len(pictures(session)) == 4
    session.open_tab("Summary")
    assert "against jitter" in page_text(session)
    session.open_tab(PYTHON)
    for what, rows in (("all", 78), ("found", count)):
        session.set_export("what", what)
        session.set_export("path", str(tmp_path / f"{what}.csv"))
        session.save()
        assert len(pd.read_csv(tmp_path / f"{what}.csv")) == rows


def test_too_few_pairs_for_a_model_leave_the_rules_that_need_none(spikes):
    session = explored(ctg.neuro.Spikes(spikes.times, spikes.units % 3))
    assert [rule for _, rule in session.view_fields[1].options] == ["bh", "by"]
    assert [view.title for view in session.scene.views][1:] == ["Evidence"]


def test_an_upload_asks_for_its_sample_rate_by_its_own_name(table):
    session = explored(None)
    session.open_file(File("mouse.csv", table.to_csv(index=False).encode()))
    assert "sample_rate" in session.source_messages[0].text
    session.set_reading("sample_rate", "30000")
    assert len(session.scene.table) == 78
    assert 'read_spikes("mouse.csv", sample_rate=30000.0)' in session.source.code


def test_a_path_is_read_and_never_overwritten(table, tmp_path):
    path = tmp_path / "mouse.csv"
    table.to_csv(path, index=False)
    with pytest.raises(ctg.InputError, match=r"sample_rate.*explore\(read_spikes"):
        ctg.neuro.explore(path)
    pd.DataFrame({"unit": table["unit"], "time": table["sample"] / 30_000}).to_csv(path)
    session, before = explored(path), path.read_bytes()
    session.set_export("path", str(path))
    session.save()
    session.save()
    assert path.read_bytes() == before
    assert run_shown_python(session)["found"].pairs.equals(session.outcome.result.pairs)


def test_with_no_argument_it_shows_a_simulated_recording():
    explorer = ctg.neuro.explore(background=False)
    truth = ctg.neuro.simulate_spikes().truth["synchronous"]
    assert truth[explorer.fit.reject(0.1)].mean() > 0.8
    assert explorer.selected.empty
