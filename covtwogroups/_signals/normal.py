"""One normal signal, with its mean and sd fitted."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.optimize import brentq

from covtwogroups._numerics.cells import Cells
from covtwogroups._numerics.normal import log_normal
from covtwogroups._signals.base import Signal, SignalFamily
from covtwogroups._typing import Floats
from covtwogroups.nulls._base import Null

# Without errors the likelihood is unbounded as the sd shrinks onto one row; this is in null sds.
LEAST_SD = 0.01
_STARTS, _COMMON_PRIORS, _TAIL = 3, np.array([0.02, 0.2, 0.7]), 0.005
_MOST_GAIN, _RARE_EVIDENCE = 6.1, 20.0  # log units: of one row, and of a start in the tails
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
        centred, sd = self._centred(values, errors)
        return log_normal(centred, self.atoms[:, None], sd)

    def _scores(self, values: Floats, errors: Floats | None) -> Floats:
        """The log density's derivatives in the mean and in the variance, by row."""
        centred, sd = self._centred(values, errors)
        by_mean = (centred - self.mean) / sd**2
        return np.array([by_mean, (by_mean**2 - 1 / sd**2) / 2])

    def _centred(self, values: Floats, errors: Floats | None) -> tuple[Floats, Floats | float]:
        """The values less their noise's mean, and their sd."""
        if errors is None:
            return values, self.sd
        return values - self.centre * errors, np.hypot(self.sd, self.noise * errors)

    def _effects(self, null: Null, per_row: bool) -> tuple[Floats, Floats, float]:
        if per_row:
            return self.atoms, self.weights, self.sd
        return self.atoms - null.mean, self.weights, max(self.sd**2 - null.sd**2, 0) ** 0.5


@dataclass(frozen=True)
class NormalFamily(SignalFamily):
    nonparametric: ClassVar[bool] = False

    def dictionary(self, cells: Cells) -> Signal:
        return self.starts(cells)[0]

    def starts(self, cells: Cells) -> list[Signal]:
        """Of normals at many places and widths, those that add most to the null alone."""
        log_null = self.null.log_density(cells.values, cells.errors)

        def places(shares: Floats) -> Floats:
            return np.quantile(cells.values, shares, weights=cells.counts, method="inverted_cdf")

        def best(means: Floats, sds: Floats, priors: Floats) -> tuple[float, Signal]:
            def gain(signal: Signal) -> float:
                log_ratio = signal._log_components(cells.values, cells.errors)[0] - log_null
                # Capped, so that one wild row cannot choose the start.
                ratio = np.exp(np.clip(log_ratio, -50, _MOST_GAIN - np.log(priors.min())))
                return float(np.max(np.log1p(np.outer(priors, ratio - 1)) @ cells.counts))

            tried = (self._member(mean, sd, cells.errors) for mean in means for sd in sds)
            return max(((gain(signal), signal) for signal in tried), key=lambda pair: pair[0])

        body = places(np.linspace(_TAIL, 1 - _TAIL, 40))
        spread = max(body[-5] - body[4], np.ptp(cells.values) * 1e-9)
        widths = spread * np.geomspace(0.02, 1.5, 2 * _STARTS)
        found = [best(body, pair, _COMMON_PRIORS) for pair in widths.reshape(_STARTS, 2)]
        # A rare signal lies beyond all of those.
        rare = np.geomspace(min(3 / cells.counts.sum(), _TAIL), _TAIL, 6)
        outer = best(places(np.append(rare, 1 - rare)), widths[2:], rare)
        if outer[0] > max(_RARE_EVIDENCE, *(gain for gain, _ in found)):
            found.append(outer)
        return [signal for _, signal in sorted(found, key=lambda pair: -pair[0])]

    def update(
        self, values: Floats, errors: Floats | None, posterior: Floats, current: Signal
    ) -> Signal:
        if errors is None:
            mean = float(np.average(values, weights=posterior))
            spread = float(np.sqrt(np.average((values - mean) ** 2, weights=posterior)))
            return self._member(mean, max(spread, LEAST_SD * self.null.null.sd), None)

        unit = self._member(0.0, 0.0, errors)
        rows = _Noisy(values - unit.centre * errors, (unit.noise * errors) ** 2, posterior)
        sd = rows.best_sd()
        return self._member(rows.best_mean(sd), sd, errors)

    def like_null(self, errors: Floats | None) -> Signal:
        if errors is None or self.null.measured:
            return self._member(self.null.null.mean, self.null.null.sd, errors)
        return self._member(0.0, 0.0, errors)

    def _member(self, mean: float, sd: float, errors: Floats | None) -> NormalSignal:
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
