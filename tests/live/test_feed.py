"""What Python sends to the browser, and what it makes of the replies."""

import json

import numpy as np
import pandas as pd
import pytest

from covtwogroups._live.scene import Scatter, Scene, Slider
from covtwogroups._live.wire import Wire
from covtwogroups._widgets import live


def scene(**columns):
    table = pd.DataFrame({"x": [1.0, 2, 3], "y": [4, 5, 6], **columns})
    slider = Slider("Level", 0.1, 0, 0.5)
    return Scene(table, (), np.zeros(3), slider, ("star", "stars"), [Scatter("", "x", "y")])


def decoded(sent):
    if "values" in sent:
        return [None if np.isnan(value) else value for value in np.frombuffer(sent["values"])]
    labels = [*json.loads(sent["labels"]), None]
    return [labels[code] for code in np.frombuffer(sent["codes"], "<i4")]


@pytest.mark.parametrize(
    ("column", "cells"),
    [
        (pd.array([1, None, 3], "Int8"), [1, None, 3]),
        (pd.array([0.5, None, 3], "double[pyarrow]"), [0.5, None, 3]),
        (np.array([0, 1, 2], np.uint8), [0, 1, 2]),
        (np.array([0.5, 1, 2], ">f4"), [0.5, 1, 2]),
        (np.array([2**53 + 1, 1, 2], ">i8"), ["9007199254740993", "1", "2"]),
        (pd.array([2**53 + 1, None, 3], "Int64"), ["9007199254740993", None, "3"]),
        (np.array([1.5, None, 3], object), [1.5, None, 3]),
        ([True, False, True], ["True", "False", "True"]),
        (pd.Categorical(["b", None, "a"]), ["b", None, "a"]),
        (["a", 1, None], ["a", "1", None]),
        ([[1], None, {}], ["[1]", None, "{}"]),
    ],
)
def test_a_column_of_any_type_arrives_with_its_digits_and_its_gaps(column, cells):
    wire = Wire(scene(theirs=column))
    (sent,) = wire.cells([wire.place("theirs")]).values()
    assert decoded(sent) == cells


def test_the_sliders_stops_are_the_floats_that_a_user_would_type():
    assert list(Slider("", 0.1, 0, 0.5).stops) == [float(f"0.{k:02}") for k in range(51)]
    assert {0.003, 0.07, 0.123, 0.3} <= set(Slider("", 0.123, 0.001, 0.3, log=True).stops)


def test_a_large_tables_other_columns_are_sent_only_on_request(monkeypatch):
    monkeypatch.setattr(live, "_MOST_CELLS_AT_ONCE", 5)
    view, sent = live.LiveView(scene(gene=["a", "b", "c"])), []
    monkeypatch.setattr(view, "send", lambda *message: sent.append(message))
    opening = view.get_state()["_opening"]
    assert [opening["columns"][int(place)]["name"] for place in opening["cells"]] == ["x", "y"]
    request = {"id": "7", "scene": opening["number"], "columns": [3], "rows": [2, 0]}
    view._handle_custom_msg(request, [])
    ((answer, buffers),) = sent
    parts = [part for _, part in answer["paths"]]
    assert decoded(dict(zip(parts, buffers, strict=True))) == ["c", "a"]
    view.show(scene())
    view._handle_custom_msg(request, [])
    assert len(sent) == 1


def test_the_browsers_selection_becomes_positions_until_the_next_scene():
    view = live.LiveView(scene())
    view.set_state({"selected": {"rows": np.array([0, 2, 9], "<i4").tobytes()}, "clicked": 2})
    assert (list(view.selected), view.clicked) == ([0, 2], 2)
    view.show(scene())
    assert (list(view.selected), view.clicked) == ([], None)
