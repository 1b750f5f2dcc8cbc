"""Families of signal densities, by the name that the user gives."""

from collections.abc import Callable
from typing import Any

from covtwogroups._signals.base import Signal, SignalFamily
from covtwogroups._signals.decreasing import DecreasingFamily, Exponentials, Steps
from covtwogroups._signals.mixture import GaussianMixture, MixtureFamily
from covtwogroups._signals.normal import NormalFamily, NormalSignal

SIGNALS: dict[str, type[SignalFamily]] = {
    "mixture": MixtureFamily,
    "decreasing": DecreasingFamily,
    "normal": NormalFamily,
}

_FITTED: dict[str, Callable[..., Signal]] = {
    kind._family: kind for kind in (GaussianMixture, Steps, Exponentials, NormalSignal)
}


def restore_signal(state: dict[str, Any]) -> Signal:
    fields = dict(state)
    return _FITTED[fields.pop("family")](**fields)
