"""One normal signal, with its mean and sd fitted."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.optimize import minimize_scalar

from covtwogroups._numerics.cells import Cells
from covtwogroups._numerics.normal import log_normal
from covtwogroups._signals.base import Signal, SignalFamily
from covtwogroups._typing import Floats
from covtwogroups.nulls._base import Null

# Without errors the likelihood is unbounded as the sd shrinks onto one row; this is in null sds.
_LEAST_SD = 0.01
_STARTS = 3


@dataclass(frozen=True, repr=False, eq=False)
class NormalSignal(Signal):
    """N(mean, sd^2). With per-row errors, `sd` is the spread that is left without them."""

    sd: float

    _family = "normal"

    @classmethod
    def of(cls, mean: float, sd: float) -> "NormalSignal":
        return cls(np.array([mean]), np.ones(1), float(sd))

    @property
    def mean(self) -> float:
        return float(self.atoms[0])

    def __repr__(self) -> str:
        return f"Normal(mean={self.mean:.5g}, sd={self.sd:.4g})"

    def _log_components(self, values: Floats, errors: Floats | None) -> Floats:
        sd = self.sd if errors is None else np.hypot(self.sd, errors)
        return log_normal(values, self.atoms[:, None], sd)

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
        shares = np.linspace(0.005, 0.995, 40)
        places = np.quantile(cells.values, shares, weights=cells.counts, method="inverted_cdf")
        spread = max(places[-5] - places[4], np.ptp(cells.values) * 1e-9)
        log_null = self.null.log_density(cells.values, cells.errors)

        def gain(signal: Signal) -> float:
            log_ratio = signal._log_components(cells.values, cells.errors)[0] - log_null
            # Capped, so that one wild row cannot choose the start.
            ratio = np.exp(np.clip(log_ratio, -50, 10))
            return max(cells.counts @ np.log1p(prior * (ratio - 1)) for prior in (0.02, 0.2, 0.7))

        widths = spread * np.geomspace(0.02, 1.5, 2 * _STARTS).reshape(_STARTS, 2)
        best = [
            max((NormalSignal.of(place, sd) for place in places for sd in pair), key=gain)
            for pair in widths
        ]
        return sorted(best, key=gain, reverse=True)

    def update(
        self, values: Floats, errors: Floats | None, posterior: Floats, current: Signal
    ) -> Signal:
        mean = float(np.average(values, weights=posterior))
        spread = float(np.sqrt(np.average((values - mean) ** 2, weights=posterior)))
        if errors is None:
            return NormalSignal.of(mean, max(spread, _LEAST_SD * self.null.null.sd))

        def centre(sd: float) -> float:
            return float(np.average(values, weights=posterior / (sd**2 + errors**2)))

        def loss(sd: float) -> float:
            return -float(posterior @ log_normal(values, centre(sd), np.hypot(sd, errors)))

        widest = 2 * spread + float(errors.min())
        sd = minimize_scalar(loss, bounds=(0, widest), options={"xatol": 1e-8 * widest}).x
        return NormalSignal.of(centre(sd), sd)
