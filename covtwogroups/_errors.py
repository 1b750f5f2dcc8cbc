"""The one error and the one warning that users meet, and helpers that word them."""

import difflib
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from inspect import currentframe
from numbers import Integral
from typing import TypeVar

T = TypeVar("T")

_MOST_LISTED = 16
_record: ContextVar[list[str] | None] = ContextVar("record", default=None)


class InputError(ValueError):
    """The data or the options cannot be used. The message names the cause and the way out.

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> ctg.simulate(prior="E")
    Traceback (most recent call last):
    covtwogroups.InputError: There is no prior 'E'. Choose from 'A', 'B', 'C', 'D'.
    """

    __module__ = "covtwogroups"


class FitWarning(UserWarning):
    """The fit went ahead, but something about it needs a look.

    Examples
    --------
    >>> import warnings, covtwogroups as ctg
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", ctg.FitWarning)  # stop at the first doubt
    """

    __module__ = "covtwogroups"


def warn(message: str) -> None:
    """Issue a FitWarning that points at the caller's line, however deep we are."""
    if (record := _record.get()) is not None and message not in record:
        record.append(message)
    frame, depth = currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("covtwogroups."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(message, FitWarning, stacklevel=depth)


@contextmanager
def recording(record: list[str]) -> Iterator[None]:
    """Also note this thread's FitWarnings in `record`, each once, whatever the filters hide."""
    token = _record.set(record)
    try:
        yield
    finally:
        _record.reset(token)


def unknown(kind: str, name: object, known: Iterable[object]) -> InputError:
    """The error for a misspelt name, with the nearest matches."""
    names = [str(option) for option in known]
    folded = {option.casefold(): option for option in names}
    near = difflib.get_close_matches(str(name).casefold(), folded, n=3)
    hint = f" Did you mean {' or '.join(repr(folded[match]) for match in near)}?" if near else ""
    listed = ", ".join(map(repr, names[:_MOST_LISTED]))
    if len(names) > _MOST_LISTED:
        listed += f" and {len(names) - _MOST_LISTED} more"
    return InputError(f"There is no {kind} {name!r}.{hint} Choose from {listed}.")


def choose(kind: str, name: object, options: Mapping[str, T]) -> T:
    """Look an option up by name, or refuse it."""
    if not isinstance(name, str) or name not in options:
        raise unknown(kind, name, options)
    return options[name]


def check_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """'1 row', '1,200 rows'."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"
