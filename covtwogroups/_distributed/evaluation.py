"""A fitted model, applied to one partition."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd

from covtwogroups._distributed.design import unwhitened
from covtwogroups._estimators.problem import Estimate
from covtwogroups._model.prepared import Prepared
from covtwogroups._numerics.links import Link
from covtwogroups._numerics.threads import PIECE_ROWS, by_pieces, pieces
from covtwogroups._priors.base import Covariates
from covtwogroups._results.tables import predictions
from covtwogroups._signals.base import Signal
from covtwogroups._typing import Floats


class Evaluator:
    """The prior and the lfdr of a table's rows. Equal rows get equal results, to the last bit.

    A matrix product rounds a row differently at the end of an array than in its middle. Every
    partition has an end, so that would split ties, and here each sum is taken term by term.
    """

    def __init__(self, prepared: Prepared, estimate: Estimate) -> None:
        design, priors = prepared.design, prepared.problem.priors
        prior = _TermwisePrior(priors.link, priors.coefficients(estimate.prior) @ design.transform)
        signal = _TermwiseSignal(estimate.signal.atoms, estimate.signal.weights, estimate.signal)
        self._design = unwhitened(design, design.centre)
        self._options, self._null = prepared.options, prepared.null
        self._estimate = Estimate(prior, signal, estimate.converged)
        self._token = uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self._token

    def __call__(self, frame: pd.DataFrame) -> pd.DataFrame:
        return pd.concat(
            predictions(frame.iloc[at], self._design, self._options, self._null, self._estimate)
            for at in pieces(max(len(frame), 1), 2 * PIECE_ROWS)
        )


@dataclass(frozen=True)
class _TermwisePrior:
    link: Link
    coefficients: Floats

    def __call__(self, covariates: Covariates) -> Floats:
        return self.link(_weighted_sum(self.coefficients, covariates.design))[0]

    def state(self) -> dict[str, Any]:
        return {"link": self.link.name, "coefficients": self.coefficients}


@dataclass(frozen=True, repr=False, eq=False)
class _TermwiseSignal(Signal):
    fitted: Signal

    def _log_components(self, values: Floats, errors: Floats | None) -> Floats:
        return self.fitted._log_components(values, errors)

    def _log_density(self, values: Floats, errors: Floats | None) -> Floats:
        def mixed(values: Floats, errors: Floats | None) -> Floats:
            logs = self._log_components(values, errors)
            top = logs.max(axis=0, initial=-1e300)
            shares = np.exp(np.maximum(logs - top, -700))
            return np.asarray(np.log(_weighted_sum(self.weights, shares)) + top)

        return by_pieces(mixed, values, errors, size=PIECE_ROWS // 8)


def _weighted_sum(weights: Iterable[float], terms: Floats) -> Floats:
    total = np.zeros(terms.shape[1])
    for weight, term in zip(weights, terms, strict=True):
        total += weight * term
    return total
