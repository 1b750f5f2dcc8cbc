"""Opening and exporting."""

import base64
import re
from pathlib import Path

import pandas as pd
import pytest

import covtwogroups as ctg
from covtwogroups._widgets.sources import File
from tests.widgets.driving import fitted, opened


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (File("paper.pdf", b"%PDF-1.7"), "Cannot read 'paper.pdf'. It is a PDF."),
        (File("empty.csv", b""), "Cannot read 'empty.csv'."),
        (File("absent.csv"), "There is no such file"),
    ],
)
def test_a_bad_file_is_explained_and_the_result_on_show_stays(fit, file, expected):
    session = opened(fit)
    session.open_file(file)
    assert expected in session.source_messages[0].text
    assert session.outcome.result is fit


def test_a_path_may_be_pasted_with_its_quotes(table):
    table.to_csv("tests.csv", index=False)
    session = opened()
    session.open_path(' "tests.csv" ')
    assert session.source.table.shape == table.shape


def test_file_options_do_not_carry_over_to_another_file():
    session = opened()
    session.open_file(File("first.csv", b"z,x\n1,2\n3,4\n"))
    session.set_reading("sheet", "Results")
    assert "no sheet 'Results'" in session.source_messages[0].text
    session.open_file(File("second.csv", b"z,x\n1,2\n3,4\n"))
    assert (session.source.name, session.source_messages) == ("second.csv", [])


def test_the_export_is_the_apis_table_at_the_level_on_show(fit):
    session = opened(fit)
    session.set_view("level", 0.04)
    session.save()
    saved = pd.read_csv("results.csv")
    pd.testing.assert_frame_equal(saved, fit.to_frame(0.04), check_dtype=False, rtol=1e-9, atol=0)
    linked = base64.b64decode(re.search('base64,(.*?)"', session.export.download)[1])
    assert linked == Path("results.csv").read_bytes()
    session.set_view("level", 0.05)
    assert not session.export.download


def test_the_discoveries_the_report_and_the_fit_can_be_exported(table, fit):
    session = opened(fit)
    session.set_view("level", 0.04)
    for what in ("found", "report", "fit"):
        session.set_export("what", what)
        session.save()
    best_first = fit.lfdr[fit.reject(0.04)].sort_values().index
    saved = pd.read_csv("discoveries.csv", index_col="index")
    assert list(saved["gene"].items()) == list(table["gene"][best_first].items())
    assert f"{len(best_first)} discoveries at level 0.04" in Path("report.html").read_text("utf-8")
    assert ctg.load("fit.ctg").lfdr.equals(fit.lfdr)


def test_a_file_is_replaced_only_at_the_second_asking(fit):
    precious = Path("results.csv")
    precious.write_text("precious")
    session = opened(fit)
    session.save()
    assert precious.read_text() == "precious"
    assert "exists" in session.export.messages[0].text
    session.save()
    assert precious.read_text().startswith("x1,")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("tests.csv", "it is the input file"),
        ("nowhere/results.csv", "there is no folder"),
        ("results.doc", "extension must name the format"),
        (" ", "Type a name"),
    ],
)
def test_a_bad_target_is_refused_however_often_it_is_asked_for(table, name, expected):
    Path("tests.csv").write_text(original := table[["z"]].to_csv(index=False))
    session = fitted("tests.csv")
    session.set_export("path", name)
    for _ in range(2):
        session.save()
        assert expected in session.export.messages[0].text
    assert [path.read_text() for path in Path().iterdir()] == [original]
