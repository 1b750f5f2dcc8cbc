import io
import sys

import pytest

from covtwogroups._progress import on_screen


def test_a_notebook_is_a_screen_though_it_is_no_terminal(monkeypatch):
    stream = pytest.importorskip("ipykernel.iostream").OutStream
    monkeypatch.setattr(sys, "stderr", type("Out", (), {"__module__": stream.__module__})())
    assert on_screen()


def test_a_log_a_closed_stream_and_no_stream_are_not_screens(monkeypatch):
    closed = io.StringIO()
    closed.close()
    for stream in (io.StringIO(), closed, None):
        monkeypatch.setattr(sys, "stderr", stream)
        assert not on_screen()
