"""A console that cannot print a character must not cost the results."""

import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress


@contextmanager
def escaping_unprintable() -> Iterator[None]:
    r"""Print whatever the console's encoding lacks as an escape, such as \u03c3 for a sigma."""
    with ExitStack() as restore:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                restore.callback(_set_errors, stream, stream.errors)
                _set_errors(stream, "backslashreplace")
        yield


def _set_errors(stream: io.TextIOWrapper, errors: str | None) -> None:
    with suppress(OSError, ValueError):  # It is closed, or its reader has gone.
        stream.reconfigure(errors=errors)
