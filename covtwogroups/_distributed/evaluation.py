"""A fitted model, applied to one partition."""

from dataclasses import dataclass, replace
from uuid import uuid4

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from covtwogroups._distributed.design import batch_rows, unwhitened
from covtwogroups._estimators.problem import Estimate
from covtwogroups._model.prepared import Prepared
from covtwogroups._numerics.threads import pieces
from covtwogroups._results.tables import predictions
from covtwogroups._signals.base import Signal
from covtwogroups._typing import Floats

# The table of a signal's log density: its reach and its step in null sds, and its accuracy.
_REACH, _STEP, _ACCURACY = 10.0, 2e-3, 1e-12


class Evaluator:
    """The prior and the lfdr of a table's rows. Equal rows get equal results, to the last bit."""

    def __init__(self, prepared: Prepared, estimate: Estimate) -> None:
        design, priors = prepared.design, prepared.problem.priors
        # Whitening is a matrix product, which rounds the last rows of each partition differently.
        self._design = unwhitened(design, design.centre)
        prior = priors.from_coefficients(priors.coefficients(estimate.prior) @ design.transform)
        self.signal = _Tabulated.of(estimate.signal, prepared)
        self._estimate = replace(estimate, prior=prior, signal=self.signal)
        self._options, self._null, self._token = prepared.options, prepared.null, uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self._token

    def __call__(self, frame: pd.DataFrame) -> pd.DataFrame:
        return pd.concat(
            predictions(frame.iloc[at], self._design, self._options, self._null, self._estimate)
            for at in pieces(max(len(frame), 1), batch_rows(self._design))
        )


@dataclass(frozen=True, repr=False, eq=False)
class _Tabulated(Signal):
    """The same density, from a spline wherever that is accurate. A row then costs one atom."""

    exact: Signal
    first: float
    step: float
    cubics: Floats  # by interval; NaN where the spline is not accurate, and in an extra one

    @classmethod
    def of(cls, signal: Signal, prepared: Prepared) -> Signal:
        if prepared.problem.errors is not None or prepared.problem.signals.for_pvalues:
            return signal
        null = prepared.null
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
        turns = np.clip((values - self.first) / self.step, -1, self.cubics.shape[1] - 1)
        interval = np.floor(turns)
        a, b, c, d = np.take(self.cubics, interval.astype(np.intp), axis=1)
        past = turns - interval
        logs: Floats = ((a * past + b) * past + c) * past + d
        rest = np.isnan(logs)
        logs[rest] = self.exact._log_density(values[rest], errors)
        return logs
