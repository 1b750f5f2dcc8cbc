"""Progress, cancelling, and the order of work that overlaps."""

import threading
import warnings

import pytest

import covtwogroups as ctg
from covtwogroups._errors import warn
from covtwogroups._estimators import METHODS
from covtwogroups._progress import tick
from covtwogroups._widgets import lanes
from tests.widgets.driving import PATIENCE, fitted, opened, verdict_text, words


class Held:
    """An estimator that waits to be released, with or without ticks."""

    def __init__(self, estimator):
        self.estimator, self.ticks, self.ended = estimator, False, False
        self.entered, self.released = threading.Event(), threading.Event()

    def __call__(self, problem):
        estimate = self.estimator(problem)
        self.entered.set()
        while not self.released.wait(0.005):
            if self.ticks:
                tick("Holding")
        self.ended = True
        return estimate


@pytest.fixture
def held(monkeypatch):
    """It stands behind the name "joint". With no checks to tick, a stale fit runs to its end."""
    estimator = Held(METHODS["regularized"])
    monkeypatch.setitem(METHODS, "joint", estimator)
    monkeypatch.setattr("covtwogroups._model.analysis.Analysis.headline_findings", [])
    yield estimator
    estimator.released.set()


def begin_held_fit(session, held):
    session.choose("method", "joint")
    session.fit()
    assert held.entered.wait(PATIENCE)


def test_a_stale_fit_never_delays_or_overwrites_a_newer_one(table, held):
    session, landed = opened(table, background=True), threading.Event()
    session.changed = lambda: session.outcome and landed.set()
    begin_held_fit(session, held)
    session.choose("method", "regularized")
    session.fit()
    assert landed.wait(PATIENCE)
    held.released.set()
    assert session.wait(PATIENCE)
    assert held.ended
    assert session.outcome.result.method == "regularized"


def test_a_fit_of_the_last_table_never_lands_on_a_new_one(table, held):
    session = opened(table, background=True)
    begin_held_fit(session, held)
    session.open_example()
    held.released.set()
    assert session.wait(PATIENCE)
    assert (session.outcome.source.name, session.outcome.result.method) == (
        "Simulated genes",
        "regularized",
    )


@pytest.mark.parametrize("ticks", [True, False])
def test_cancel_answers_at_once_and_keeps_the_last_result(table, held, ticks):
    session = fitted(table, background=True)
    last, held.ticks = session.outcome, ticks
    begin_held_fit(session, held)
    assert session.progress
    session.cancel()
    assert (session.progress, session.fit_messages[0].text) == ("", "Cancelled.")
    if not ticks:
        held.released.set()
    assert session.wait(PATIENCE)
    assert held.ended is not ticks
    assert session.outcome is last


def test_the_slider_works_during_a_fit_and_does_not_cancel_it(table, held):
    session, moved = fitted(table, background=True), threading.Event()
    begin_held_fit(session, held)
    session.changed = lambda: "level 0.03" in session.headline and moved.set()
    session.set_view("level", 0.03)
    assert moved.wait(PATIENCE)
    held.released.set()
    assert session.wait(PATIENCE)
    assert session.outcome.result.method == "joint"
    assert "level 0.03" in session.headline


def test_a_drag_ends_on_its_last_level(fit):
    session = opened(fit, background=True)
    session.open_tab("Discoveries")
    for percent in range(1, 20):
        session.set_view("level", percent / 100)
    assert session.wait(PATIENCE)
    assert words(session.headline).startswith(f"{fit.reject(0.19).sum()} discoveries at level 0.19")


def test_without_a_background_all_runs_on_the_callers_thread_and_shows_progress(table, monkeypatch):
    monkeypatch.setattr(lanes, "_REPORT_SECONDS", 0)
    session, threads, reports = opened(table, covariates=("x1",)), set(), []
    session.changed = lambda: (threads.add(threading.get_ident()), reports.append(session.progress))
    session.fit()
    assert session.outcome
    assert threads == {threading.get_ident()}
    assert any(": step 2," in report for report in reports)


def raising(error):
    def estimator(problem):
        raise error

    return estimator


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        (KeyboardInterrupt(), "Cancelled."),
        (MemoryError(), "not enough memory"),
        (ZeroDivisionError("oops"), "failed unexpectedly (ZeroDivisionError: oops)"),
    ],
)
def test_any_failure_is_put_in_words_and_the_next_fit_works(table, monkeypatch, error, expected):
    monkeypatch.setitem(METHODS, "joint", raising(error))
    session = opened(table, method="joint")
    session.fit()
    assert expected in session.fit_messages[0].text
    session.choose("method", "regularized")
    session.fit()
    assert session.outcome
    assert not session.fit_messages


def test_a_warning_is_shown_with_every_fit_that_it_concerns(table):
    session = opened(table, formula="z ~ x1 + dof")
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        for _ in range(2):
            session.fit()
            assert verdict_text(session).count("is constant") == 1


def test_a_fit_in_the_background_leaves_the_users_own_warnings_alone(table, held):
    with warnings.catch_warnings(record=True) as caught:
        session, show = opened(table, background=True), warnings.showwarning
        before = list(warnings.filters)
        begin_held_fit(session, held)
        warn("from another cell")
        warnings.simplefilter("ignore", BytesWarning, lineno=7)
        held.released.set()
        assert session.wait(PATIENCE)
        assert warnings.showwarning is show
        assert warnings.filters == [("ignore", None, BytesWarning, None, 7), *before]
    assert [warning.category for warning in caught] == [ctg.FitWarning]
    assert "another cell" not in verdict_text(session)
