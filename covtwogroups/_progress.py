"""Long work reports here; whoever is watching shows it, or stops it by raising."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Watcher = Callable[[str], None]

_QUIET_SECONDS = 2.0  # work that ends sooner shows nothing
_REDRAW_SECONDS = 0.5
_LINE = "{desc}: step {n} [{elapsed}]"
_KERNELS = ("ipykernel", "pyodide_kernel", "marimo")  # packages whose streams lead to a notebook
_watcher: ContextVar[Watcher | None] = ContextVar("watcher", default=None)


def tick(stage: str) -> None:
    """Say that one more step of `stage` is done. The watcher may raise to cancel the work."""
    if watcher := _watcher.get():
        watcher(stage)


@contextmanager
def watching(watcher: Watcher) -> Iterator[None]:
    """Send this thread's ticks to `watcher`."""
    token = _watcher.set(watcher)
    try:
        yield
    finally:
        _watcher.reset(token)


def on_screen() -> bool:
    """Whether standard error is a terminal or a notebook, and not a file or a pipe."""
    if type(sys.stderr).__module__.partition(".")[0] in _KERNELS:
        return True
    try:
        return sys.stderr.isatty()
    except (AttributeError, ValueError):  # there is none, or it is closed
        return False


@contextmanager
def shown() -> Iterator[None]:
    """Show ticks on the screen once the work has run long, unless someone already watches."""
    if _watcher.get() or not on_screen():
        yield
        return
    began, line = time.monotonic(), None

    def show(stage: str) -> None:
        nonlocal line
        if line is None and time.monotonic() - began > _QUIET_SECONDS:
            from tqdm import tqdm

            # Any delay leaves the first drawing to update(). Ctrl-C while the constructor draws
            # would leave half a bar, which older tqdm reports with a traceback.
            line = tqdm(leave=False, delay=1e-9, mininterval=0, bar_format=_LINE)
        if line is not None:
            line.set_description_str(stage, refresh=False)
            line.update()
            line.mininterval = _REDRAW_SECONDS

    try:
        with watching(show):
            yield
    finally:
        if line is not None:
            line.close()
