"""Families of signal densities, by the name that the user gives."""

from typing import Any

from covtwogroups._signals.base import Signal, SignalFamily
from covtwogroups._signals.decreasing import DecreasingFamily
from covtwogroups._signals.mixture import MixtureFamily
from covtwogroups._signals.normal import NormalFamily

SIGNALS: dict[str, type[SignalFamily]] = {
    "mixture": MixtureFamily,
    "decreasing": DecreasingFamily,
    "normal": NormalFamily,
}


def restore_signal(state: dict[str, Any]) -> Signal:
    fields = dict(state)
    kinds = {kind._family: kind for family in SIGNALS.values() for kind in family.kinds}
    return kinds[fields.pop("family")](**fields)
