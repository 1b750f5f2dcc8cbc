"""From a spike sorter's output to the pairs of units that fire together."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from covtwogroups.neuro._find import find_synchrony
from covtwogroups.neuro._readers import read_spikes
from covtwogroups.neuro._simulation import simulate_spikes
from covtwogroups.neuro._spikes import Spikes
from covtwogroups.neuro._synchrony import Synchrony

if TYPE_CHECKING:
    from covtwogroups._widgets.synchrony import explore
    from covtwogroups.neuro import plots

__all__ = [
    "Spikes",
    "Synchrony",
    "explore",
    "find_synchrony",
    "plots",
    "read_spikes",
    "simulate_spikes",
]


def __getattr__(name: str) -> Any:
    """The figures and the explorer load on first use, since matplotlib is slow to import."""
    if name == "explore":
        return import_module("covtwogroups._widgets.synchrony").explore
    if name == "plots":
        return import_module(f"{__name__}.plots")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
