"""A fitted model, applied to one partition."""

from dataclasses import replace
from uuid import uuid4

import pandas as pd

from covtwogroups._distributed.design import batch_rows, unwhitened
from covtwogroups._estimators.problem import Estimate
from covtwogroups._model.prepared import Prepared
from covtwogroups._model.tables import predictions
from covtwogroups._numerics.threads import pieces


class Evaluator:
    """The prior and the lfdr of a table's rows. Equal rows get equal results, to the last bit."""

    def __init__(self, prepared: Prepared, estimate: Estimate) -> None:
        design, priors = prepared.design, prepared.problem.priors
        # Whitening is a matrix product, which rounds the last rows of each partition differently.
        self._design = unwhitened(design, design.centre)
        prior = priors.from_coefficients(priors.coefficients(estimate.prior) @ design.transform)
        self.signal = prepared.problem.signals.for_many_rows(estimate.signal)
        self._estimate = replace(estimate, prior=prior, signal=self.signal)
        self._options, self._null, self._token = prepared.options, prepared.null, uuid4().hex

    def __dask_tokenize__(self) -> str:
        return self._token

    def __call__(self, frame: pd.DataFrame) -> pd.DataFrame:
        return pd.concat(
            predictions(frame.iloc[at], self._design, self._options, self._null, self._estimate)
            for at in pieces(max(len(frame), 1), batch_rows(self._design))
        )
