"""Silence another library's warnings, and leave the filters as they were."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

# catch_warnings restores what it saw on entry, so two that overlap in threads would leave the
# first one's filters in force for good.
_TURNS = threading.RLock()


@contextmanager
def ignoring(package: str) -> Iterator[None]:
    """Real files bend the standards in their units, keywords and styles, to no harm."""
    with _TURNS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=package)
        if package == "astropy":  # It attributes some of its warnings to the caller.
            from astropy.utils.exceptions import AstropyWarning

            warnings.simplefilter("ignore", AstropyWarning)
        yield


@contextmanager
def overhearing() -> Iterator[list[warnings.WarningMessage]]:
    """Collect every warning, and show none."""
    with _TURNS, warnings.catch_warnings(record=True, action="always") as heard:
        yield heard
