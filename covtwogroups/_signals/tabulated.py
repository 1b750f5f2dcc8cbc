"""A smooth signal's density from a table, so that a row costs one cubic and not every atom."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from covtwogroups._numerics.threads import by_pieces
from covtwogroups._signals.base import Signal
from covtwogroups._typing import Floats
from covtwogroups.nulls._base import Null

_REACH, _STEP = 10.0, 2e-3  # in null sds
_ACCURACY = 1e-12  # of the log density; where the table misses this, the atoms are used


@dataclass(frozen=True, repr=False, eq=False)
class Tabulated(Signal):
    exact: Signal
    first: float
    step: float
    cubics: Floats  # by interval; NaN where the spline is not accurate, and in an extra one

    @classmethod
    def of(cls, signal: Signal, null: Null) -> "Tabulated":
        turns = np.arange(round(2 * _REACH / _STEP) + 1.0)
        first, step = null.mean - _REACH * null.sd, _STEP * null.sd
        spline = CubicSpline(turns, signal._log_density(first + step * turns, None))
        middles = turns[:-1] + 0.5
        misses = np.abs(spline(middles) - signal._log_density(first + step * middles, None))
        cubics = np.where(misses < _ACCURACY, spline.c, np.nan)
        cubics = np.pad(cubics, ((0, 0), (0, 1)), constant_values=np.nan)
        return cls(signal.atoms, signal.weights, signal, first, step, cubics)

    def _log_components(self, values: Floats, errors: Floats | None) -> Floats:
        return self.exact._log_components(values, errors)

    def _log_density(self, values: Floats, errors: Floats | None) -> Floats:
        logs = by_pieces(self._looked_up, values)
        rest = np.isnan(logs)
        logs[rest] = self.exact._log_density(values[rest], errors)
        return logs

    def _looked_up(self, values: Floats) -> Floats:
        turns = np.clip((values - self.first) / self.step, -1, self.cubics.shape[1] - 1)
        interval = np.floor(turns)
        a, b, c, d = np.take(self.cubics, interval.astype(np.intp), axis=1)
        past = turns - interval
        return np.asarray(((a * past + b) * past + c) * past + d)
