"""Find the member stars of a dwarf galaxy or a cluster behind the Milky Way's foreground."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from covtwogroups.astro._find import find_members
from covtwogroups.astro._membership import Membership
from covtwogroups.astro._plots import (
    plot_cmd,
    plot_parallax,
    plot_profile,
    plot_proper_motion,
    plot_sky,
    plot_velocity,
)
from covtwogroups.astro._simulation import simulate_cone

if TYPE_CHECKING:
    from covtwogroups._widgets.stars import explore

__all__ = [
    "Membership",
    "explore",
    "find_members",
    "plot_cmd",
    "plot_parallax",
    "plot_profile",
    "plot_proper_motion",
    "plot_sky",
    "plot_velocity",
    "simulate_cone",
]


def __getattr__(name: str) -> Any:
    """The explorer loads on first use, since it brings matplotlib and ipywidgets."""
    if name == "explore":
        return import_module("covtwogroups._widgets.stars").explore
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
