"""Separate signal from background when each observation comes with covariates.

The public names are those in ``__all__`` here, and in `nulls`, `plots`, `astro` and `neuro`.
Anything with a leading underscore, or inside a module that has one, may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from covtwogroups import nulls
from covtwogroups._diagnostics.independence import independence_test
from covtwogroups._errors import FitWarning, InputError
from covtwogroups._loading import load
from covtwogroups._model.fit import Fit
from covtwogroups._model.model import TwoGroups
from covtwogroups._simulation import simulate
from covtwogroups._tables import read_table
from covtwogroups._two_sample import two_sample_z
from covtwogroups._version import __version__

if TYPE_CHECKING:
    from covtwogroups import astro, neuro, plots
    from covtwogroups._widgets import explore

__all__ = [
    "Fit",
    "FitWarning",
    "InputError",
    "TwoGroups",
    "__version__",
    "astro",
    "explore",
    "independence_test",
    "load",
    "neuro",
    "nulls",
    "plots",
    "read_table",
    "simulate",
    "two_sample_z",
]


def __getattr__(name: str) -> Any:
    """Figures, widgets and the front ends load on first use: they are slow to import."""
    if name in ("astro", "neuro", "plots"):
        return import_module(f"{__name__}.{name}")
    if name == "explore":
        return import_module(f"{__name__}._widgets").explore
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
