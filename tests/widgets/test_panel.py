"""The widgets, worked from Python. These pass under ipywidgets 7 and 8."""

import subprocess
import sys

import ipywidgets
import pytest

import covtwogroups as ctg
from covtwogroups._widgets.session import Session
from tests.widgets.driving import run_shown_python, words


def pick(form, name, label):
    """As the browser does it."""
    widget = form.controls[name].input
    widget.set_state({"index": [text for text, _ in widget.options].index(label)})


def upload(panel, name, content):
    described = {"name": name, "type": "", "size": len(content), "last_modified": 0}
    if ipywidgets.__version__.startswith("7"):
        state = {"metadata": [described], "data": [memoryview(content)], "_counter": 1}
    else:
        state = {"value": [{**described, "content": memoryview(content)}]}
    panel.upload.button.set_state(state)


def descendants(widget):
    return [widget, *(w for child in getattr(widget, "children", ()) for w in descendants(child))]


def test_an_upload_some_clicks_and_the_slider_give_the_count_of_the_api(table):
    explorer = ctg.explore(background=False)
    panel = explorer._panel
    upload(panel, "tests.csv", table.to_csv(index=False).encode())
    for name in ("x2", "group", "x1"):
        pick(panel.form, "covariates", name)
    panel.form.controls["covariates"]._chips.children[1].click()
    pick(panel.advanced, "prior", "probit")
    assert explorer.fit.results.model.given.formula.text == "z ~ 1"
    panel.fit.click()
    pick(panel.static_view, "level", "0.05")

    expected = ctg.TwoGroups("z ~ s(x2) + s(x1)", table, prior="probit").fit()
    assert explorer.fit.lfdr.equals(expected.lfdr)
    assert words(panel.headline.value).startswith(f"{expected.reject(0.05).sum()} discoveries")
    shown = descendants(panel.root)
    assert sum(str(getattr(widget, "value", "")).startswith("<img") for widget in shown) == 1

    pick(panel.form, "response", "p")
    assert panel.folds["model"].description == "z ~ s(x2) + s(x1) · z-scores · probit prior"
    panel.folds["model"].value = True
    assert panel.form.controls["statistic"].input.label == "p-values"
    assert "Press Fit" in panel.fit_messages.value
    panel.tabs.value = "Python"
    (script,) = panel.page.box.children
    assert "TwoGroups" in script.value
    upload(panel, "unknown.csv", b"a,b\n1,2\n3,4\n")
    assert (explorer.fit, panel.results.layout.display) == (None, "none")


def test_an_upload_that_is_too_large_is_announced_and_still_opens_if_it_arrives():
    panel = ctg.explore(background=False)._panel
    first = panel.upload.button
    panel.upload.announcement.set_state({"files": [{"name": "big.csv", "size": 25_000_000}]})
    assert "'big.csv' is 25.0 MB" in words(panel.source_messages.value)
    assert panel.upload.button is not first
    panel.upload.button = first
    upload(panel, "big.csv", b"z,x\n1,2\n3,4\n")
    assert panel.folds["table"].description == "big.csv, 2 rows"
    assert panel.source_messages.value == ""


def test_an_error_in_a_callback_appears_in_the_panel(table, monkeypatch):
    monkeypatch.setattr(Session, "choose", lambda *_: 1 / 0)
    panel = ctg.explore(table, background=False)._panel
    pick(panel.advanced, "prior", "probit")
    assert "ZeroDivisionError" in panel.source_messages.value


def test_a_report_of_progress_does_not_pull_the_slider_back(fit):
    explorer = ctg.explore(fit, background=False)
    slider = explorer._panel.static_view.controls["level"].input
    slider.unobserve_all("index")  # the move has reached the widget, and not yet the session
    slider.index = 0
    explorer._session.changed()
    assert slider.index == 0


def test_the_python_uses_the_callers_name_for_the_table(table):
    variables = {"ctg": ctg, "_": table, "pairs": table}
    exec("explorer = ctg.explore(pairs, background=False)", variables)
    explorer = variables["explorer"]
    assert run_shown_python(explorer._session, pairs=table)["fit"].lfdr.equals(explorer.fit.lfdr)


def test_colab_gets_no_background_thread(monkeypatch):
    assert ctg.explore()._session.background
    monkeypatch.setitem(sys.modules, "google.colab", object())
    assert not ctg.astro.explore()._session.background


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("absent.csv", "no such file"),
        ([1, 2], "not list"),
        ({"z": []}, "empty"),
        ({"gene": ["a", "b"]}, "no column of numbers"),
    ],
)
def test_a_bad_argument_raises(data, expected):
    with pytest.raises(ctg.InputError, match=expected):
        ctg.explore(data)


def test_a_dask_table_is_refused_with_the_way_out(table):
    lazy = pytest.importorskip("dask.dataframe").from_pandas(table, 2)
    with pytest.raises(ctg.InputError, match=r"table\.compute\(\)"):
        ctg.explore(lazy)


def test_fit_and_selected_are_the_only_public_attributes():
    assert [name for name in dir(ctg.explore()) if not name.startswith("_")] == ["fit", "selected"]


def test_the_astronomy_module_loads_no_widgets_until_they_are_used():
    code = "import sys, covtwogroups.astro; print({'ipywidgets', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
