"""Write a file so that it is either wholly new or wholly as it was."""

import os
import secrets
import shutil
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias

from covtwogroups._errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

_TERMINATIONS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def atomic_write(path: PathLike, *, protect: PathLike | None = None) -> Iterator[Path]:
    """Yield an empty temporary file, which replaces `path` if the block succeeds.

    The temporary file has the target's extension. `protect` is a file that must not be replaced.
    """
    target = check_target(path, protect=protect)
    temporary = target.with_name(f".partial-{secrets.token_hex(6)}{Path(path).suffix}")
    with _cleaning_up_before_termination():
        try:
            temporary.touch(exist_ok=False)
            if target.exists():
                shutil.copymode(target, temporary)
            yield temporary
            with temporary.open("rb+") as written:
                os.fsync(written.fileno())  # Some file systems report a full disk only now.
            temporary.replace(target)
        except OSError as error:
            raise _cannot_write(path, f"{error.strerror or error}. Nothing was changed") from error
        finally:
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def _cleaning_up_before_termination() -> Iterator[None]:
    """Let a signal that would end the process at once first unwind the block, and then end it.

    A handler of the program's own is left alone. Only the main thread can set one.
    """
    received: list[int] = []

    def unwind(number: int, _: object) -> None:
        received.append(number)
        if len(received) == 1:  # A second signal must not cut the cleaning short.
            raise SystemExit(128 + number)

    in_main = threading.current_thread() is threading.main_thread()
    fatal = [n for n in _TERMINATIONS if in_main and signal.getsignal(n) == signal.SIG_DFL]
    try:
        for number in fatal:
            signal.signal(number, unwind)
        yield
    finally:
        for number in fatal:
            signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def check_target(path: PathLike, *, protect: PathLike | None = None) -> Path:
    """The real file behind `path`, once it is known that it may be written."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Give the name of a file to write, not {path!r:.80}.")
    try:
        target = Path(path).expanduser().resolve()
        kept = None if protect is None else Path(protect).expanduser()
        if kept and kept.exists() and target.exists() and target.samefile(kept):
            raise _cannot_write(path, "it is the input file. Choose another name")
        if target.exists() and not target.is_file():
            kind = "a folder" if target.is_dir() else "not an ordinary file"
            raise _cannot_write(path, f"it is {kind}. Give the name of a file")
        if not target.parent.is_dir():
            raise _cannot_write(path, f"there is no folder '{target.parent}'. Create it first")
        if not all(os.access(part, os.W_OK) for part in (target.parent, target) if part.exists()):
            raise _cannot_write(path, "it or its folder is read-only. Choose another place")
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError) as error:  # A loop of links, a name too long.
        raise _cannot_write(path, str(getattr(error, "strerror", None) or error)) from error
    return target


def _cannot_write(path: PathLike, cause: str) -> InputError:
    return InputError(f"Cannot write '{os.fspath(path)}': {cause}.")
