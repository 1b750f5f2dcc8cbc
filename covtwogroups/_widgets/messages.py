"""Errors and warnings as words for the panel. In a callback they would vanish into a log."""

import threading
import traceback
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, Literal

from covtwogroups._errors import FitWarning, InputError


@dataclass(frozen=True)
class Remedy:
    """A button's label, and the changes that it makes to the form and to the view.

    A change of the form is fitted at once, unless it `asks` the user for the value of a field.
    """

    label: str
    choices: Mapping[str, Any] = field(default_factory=dict, hash=False)
    view: Mapping[str, Any] = field(default_factory=dict, hash=False)
    asks: str | None = None


@dataclass(frozen=True)
class Message:
    kind: Literal["error", "objection", "warning", "promise", "note", "done"]
    text: str
    detail: str = ""
    remedy: Remedy | None = None


def explain(error: Exception) -> Message:
    if isinstance(error, InputError):
        return Message("error", str(error))
    if isinstance(error, MemoryError):
        return Message("error", "There is not enough memory. Use fewer rows or fewer covariates.")
    text = (
        f"covtwogroups failed unexpectedly ({type(error).__name__}: {error}). "
        "Try other options, and please report this with the details."
    )
    return Message("error", text, "".join(traceback.format_exception(error)))


class _Router:
    """Stands in for `warnings.showwarning` while any thread listens.

    `warnings.catch_warnings` acts on every thread, so during a fit in the background it would take
    the warnings of the user's other cells, and then undo the filters that they had set.
    """

    _ALWAYS = ("always", None, FitWarning, None, 0)

    def __init__(self) -> None:
        self.heard: ContextVar[list[Message] | None] = ContextVar("heard", default=None)
        self._lock, self._listeners = threading.Lock(), 0
        self._show, self._had_filter = warnings.showwarning, False

    def __call__(self, message: Warning | str, *where: Any, **more: Any) -> None:
        if (heard := self.heard.get()) is None:
            self._show(message, *where, **more)
        elif (worded := Message("warning", str(message))) not in heard:
            heard.append(worded)

    def __enter__(self) -> None:
        with self._lock:
            if not self._listeners:
                self._had_filter = self._ALWAYS in warnings.filters
            self._listeners += 1
            if warnings.showwarning is not self:
                self._show, warnings.showwarning = warnings.showwarning, self
            # By default Python shows a warning once, and a second fit would seem to be clean.
            warnings.simplefilter("always", FitWarning)

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._listeners -= 1
            if not self._listeners and warnings.showwarning is self:
                warnings.showwarning = self._show
            if not self._listeners and not self._had_filter:
                with suppress(ValueError):
                    warnings.filters.remove(self._ALWAYS)  # type: ignore[attr-defined]


_ROUTER = _Router()


@contextmanager
def listening() -> Iterator[list[Message]]:
    """Collect this thread's warnings, each once, and no other thread's."""
    heard: list[Message] = []
    token = _ROUTER.heard.set(heard)
    try:
        with _ROUTER:
            yield heard
    finally:
        _ROUTER.heard.reset(token)
