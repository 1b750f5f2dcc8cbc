"""One normal signal, with its mean and sd fitted."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from covtwogroups._numerics.normal import log_normal
from covtwogroups._signals.base import Signal
from covtwogroups._signals.parametric import ParametricFamily
from covtwogroups._typing import Floats
from covtwogroups.nulls._base import Null

# Without errors the likelihood is unbounded as the sd shrinks onto one row; this is in null sds.
_LEAST_SD = 0.01
_SD_BRACKETS = 6


@dataclass(frozen=True, repr=False, eq=False)
class NormalSignal(Signal):
    """N(mean, sd^2). With per-row errors, `sd` is the spread that is left without them.

    The errors are then the null's: N(centre * se, (noise * se)^2).
    """

    sd: float
    centre: float = 0.0
    noise: float = 1.0

    _family = "normal"

    @property
    def mean(self) -> float:
        return float(self.atoms[0])

    def __repr__(self) -> str:
        return f"Normal(mean={self.mean:.5g}, sd={self.sd:.4g})"

    def _log_components(self, values: Floats, errors: Floats | None) -> Floats:
        if errors is None:
            return log_normal(values, self.atoms[:, None], self.sd)
        sd = np.hypot(self.sd, self.noise * errors)
        return log_normal(values - self.centre * errors, self.atoms[:, None], sd)

    def _effects(self, null: Null, per_row: bool) -> tuple[Floats, Floats, float]:
        if per_row:
            return self.atoms, self.weights, self.sd
        return self.atoms - null.mean, self.weights, max(self.sd**2 - null.sd**2, 0) ** 0.5


class NormalFamily(ParametricFamily):
    kinds = (NormalSignal,)

    def update(
        self, values: Floats, errors: Floats | None, posterior: Floats, current: Signal
    ) -> Signal:
        if errors is None:
            mean = float(np.average(values, weights=posterior))
            spread = float(np.sqrt(np.average((values - mean) ** 2, weights=posterior)))
            return self.member(mean, max(spread, _LEAST_SD * self.null.null.sd), None)

        unit = self.member(0.0, 0.0, errors)
        rows = _Noisy(values - unit.centre * errors, (unit.noise * errors) ** 2, posterior)
        sd = rows.best_sd()
        return self.member(rows.best_mean(sd), sd, errors)

    def member(self, mean: float, sd: float, errors: Floats | None) -> NormalSignal:
        null = self.null.null
        noise = (0.0, 1.0) if errors is None or self.null.measured else (null.mean, null.sd)
        return NormalSignal(np.array([mean]), np.ones(1), float(sd), *map(float, noise))


@dataclass(frozen=True)
class _Noisy:
    """Weighted draws from one normal, each with noise of a known variance."""

    values: Floats
    variances: Floats
    weights: Floats

    def best_mean(self, sd: float) -> float:
        return float(np.average(self.values, weights=self.weights / (sd**2 + self.variances)))

    def best_sd(self) -> float:
        """Unequal errors can give the likelihood one maximum at 0 and another inside."""
        least = float(np.sqrt(self.variances.min())) / 10
        grid = np.append(0, np.geomspace(least, least + np.ptp(self.values), _SD_BRACKETS))
        rising = [_slope(sd, self) > 0 for sd in grid]
        # A closure would keep the rows alive in a reference cycle inside SciPy.
        peaks = [
            brentq(_slope, grid[k], grid[k + 1], (self,), xtol=1e-6 * least, maxiter=500)
            for k in range(_SD_BRACKETS)
            if rising[k] and not rising[k + 1]
        ]
        return float(max([0.0, *peaks], key=self._loglik))

    def _loglik(self, sd: float) -> float:
        sds = np.sqrt(sd**2 + self.variances)
        return float(self.weights @ log_normal(self.values, self.best_mean(sd), sds))


def _slope(sd: float, rows: _Noisy) -> float:
    """Twice that of the likelihood in the variance, with the mean at its best."""
    precision = 1 / (sd**2 + rows.variances)
    excess = (rows.values - rows.best_mean(sd)) ** 2 * precision - 1
    return float((rows.weights * precision) @ excess)
