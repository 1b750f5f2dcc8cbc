"""A signal family that the library does not have: all that a new one needs."""

from dataclasses import dataclass

import numpy as np

from covtwogroups._signals.base import Signal
from covtwogroups._signals.parametric import ParametricFamily


@dataclass(frozen=True, eq=False)
class Laplace(Signal):
    scale: float

    _family = "laplace"

    def _log_components(self, values, errors):
        return -np.abs(values - self.atoms[:, None]) / self.scale - np.log(2 * self.scale)


class LaplaceFamily(ParametricFamily):
    kinds = (Laplace,)

    def member(self, mean, sd, errors):
        return Laplace(np.array([mean]), np.ones(1), float(sd) / 2**0.5)

    def update(self, values, errors, posterior, current):
        median = np.quantile(values, 0.5, weights=posterior, method="inverted_cdf")
        scale = np.average(np.abs(values - median), weights=posterior)
        return self.member(median, max(2**0.5 * scale, 0.01), errors)
