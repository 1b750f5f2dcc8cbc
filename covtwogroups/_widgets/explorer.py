"""The object that users hold."""

import inspect
import sys
from typing import Any

import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups._widgets.session import Session
from covtwogroups._widgets.sources import variable_name
from covtwogroups._widgets.task import Task

_LOADING_SECONDS = 3


class Explorer:
    """A panel for a notebook. It shows when it is a cell's last line."""

    __slots__ = ("_panel", "_session")

    def __init__(self, session: Session) -> None:
        from covtwogroups._widgets.panel import Panel  # the logic alone needs no ipywidgets

        self._session, self._panel = session, Panel(session)

    @property
    def fit(self) -> Any:
        """The result on show, or None if there is none yet."""
        outcome = self._session.outcome
        return None if outcome is None else outcome.result

    @property
    def selected(self) -> pd.DataFrame:
        """The rows that are selected in the panel, with their results at the level on show."""
        return self._session.selected_rows()

    def __repr__(self) -> str:
        return repr(self._panel.root)

    def _ipython_display_(self) -> None:
        from IPython.display import display

        display(self._panel.root)


def start(task: Task, data: object, background: bool | None) -> Explorer:
    if not isinstance(background, bool | None):
        raise InputError(f"background must be True, False or None, not {background!r}.")
    if background is None:
        # Colab shows no update that a background thread makes, and JupyterLite has no threads.
        background = "google.colab" not in sys.modules and sys.platform != "emscripten"
    session = Session(task, background=background, patience=_LOADING_SECONDS if background else 0)
    explorer = Explorer(session)  # first, so that no thread draws while IPython is half imported
    session.begin(data, variable_name(data, _callers_variables()))
    return explorer


def _callers_variables() -> dict[str, object]:
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith("covtwogroups._widgets."):
        frame = frame.f_back
    return frame.f_globals if frame else {}
