"""What every estimator is given, and what it returns."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from covtwogroups._components import Observations
from covtwogroups._estimators.binned import Binned
from covtwogroups._numerics.cells import Cells
from covtwogroups._numerics.links import LOGIT
from covtwogroups._numerics.passes import LocalBlocks
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._numerics.threads import by_pieces
from covtwogroups._priors.base import Covariates, Prior, PriorFamily
from covtwogroups._priors.linked import LinkedFamily
from covtwogroups._rows import InMemory, Rows
from covtwogroups._signals.base import Signal, SignalFamily
from covtwogroups._typing import Floats, Integers
from covtwogroups.nulls._base import RowNull

_MANY_ROWS = 100_000


@dataclass(frozen=True)
class Estimate:
    prior: Prior
    signal: Signal
    converged: bool
    covariance: Floats | None = None  # of the coefficients, from an estimator that has its own


class Fitted(NamedTuple):
    """Some rows under an estimate."""

    problem: "Problem"
    prior: Floats
    lfdr: Floats
    loglik: float


@dataclass(frozen=True)
class Problem:
    """The usable rows, sorted by error band and value, and the families to choose from."""

    values: Floats
    errors: Floats | None
    priors: PriorFamily
    signals: SignalFamily
    stretch: Floats | None = None  # what a moving null divided each value by; only effects read it

    @property
    def rows(self) -> Rows["Problem"]:
        return InMemory(self)

    @property
    def held(self) -> "Problem":
        """The rows that are in this process: here, all."""
        return self

    @property
    def size(self) -> int:
        return len(self.values)

    @property
    def observations(self) -> Observations:
        return Observations(self.values, self.errors)

    @property
    def null(self) -> RowNull:
        return self.signals.null

    @cached_property
    def log_null(self) -> Floats:
        return self.null.log_density(self.observations)

    @cached_property
    def scores(self) -> Floats:
        """Standard normal in null rows."""
        return self.null.scores(self.values, self.errors)

    @cached_property
    def pvalues(self) -> Floats:
        if self.signals.for_pvalues:
            return self.values
        return np.asarray(2 * special.ndtr(-np.abs(self.scores)))

    @cached_property
    def _cells(self) -> tuple[Cells, Integers]:
        keys = self.cell_keys(self.size)
        cells = Cells.of(keys, self.values, self.errors)
        return cells, cells.index(keys).astype(np.int32)

    @property
    def cell_of_row(self) -> Integers:
        return self._cells[1]

    @cached_property
    def binned(self) -> Binned:
        cells, cell_of_row = self._cells
        covariates = self.priors.covariates
        if len(covariates.design) == 1:
            blocks = LocalBlocks.of_cells(cells.counts)
        else:
            blocks = LocalBlocks.of(covariates.design, cell_of_row)
        return Binned(cells, blocks, self.priors.link, covariates.groups, self.signals)

    def cell_keys(self, rows: int) -> Integers:
        """In a table of this many rows."""
        return self.signals.cell_keys(self.values, self.errors, rows)

    def without_covariates(self) -> "Problem":
        intercept = Groups(np.zeros(1, int), np.ones(1))
        covariates = Covariates(np.ones((1, self.size)), intercept)
        return replace(self, priors=LinkedFamily(covariates, LOGIT))

    def for_parts(self, estimate: Estimate) -> Estimate:
        return estimate

    def fitted(self, estimate: Estimate) -> Fitted:
        prior = self.prior_of(estimate)
        lfdr, loglik = self.evaluate(estimate, prior)
        return Fitted(self, prior, lfdr.copy(), loglik)

    def prior_of(self, estimate: Estimate) -> Floats:
        return estimate.prior(self.priors.covariates)

    def log_ratio(self, signal: Signal) -> Floats:
        return self._log_signal(signal) - self.log_null

    def evaluate(self, estimate: Estimate, prior: Floats | None = None) -> tuple[Floats, float]:
        """Each row's lfdr, and the log-likelihood, without binning. Pass `prior` if it is known."""
        prior = self.prior_of(estimate) if prior is None else prior
        lfdr, log_density = by_pieces(mix, prior, self._log_signal(estimate.signal), self.log_null)
        return lfdr, float(log_density.sum())

    def loglik(self, estimate: Estimate) -> float:
        return self.evaluate(estimate)[1]

    def _log_signal(self, signal: Signal) -> Floats:
        if len(self.values) >= _MANY_ROWS:
            signal = self.signals.for_many_rows(signal)
        return signal._log_density(self.values, self.errors)


def mix(prior: Floats, log_signal: Floats, log_null: Floats) -> Floats:
    """Two rows: the lfdr and the log density."""
    top = np.maximum(log_signal, log_null)
    null = (1 - prior) * np.exp(log_null - top)
    density = null + prior * np.exp(log_signal - top)
    return np.array([null / density, np.log(density) + top])
