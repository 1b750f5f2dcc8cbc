"""Each row's p-value under the fit's null, a partition at a time."""

import numpy as np
import pandas as pd
from scipy import special

from covtwogroups._distributed.evaluation import Evaluator
from covtwogroups._estimators.problem import Estimate
from covtwogroups._model.prepared import Prepared
from covtwogroups._model.response import read_response, with_finite_values


class PvalueEvaluator(Evaluator):
    """Adds the column ``pvalue``, which is NaN in the rows that were set aside."""

    def __init__(self, prepared: Prepared, estimate: Estimate) -> None:
        super().__init__(prepared, estimate)
        self._response = prepared.formula.response

    def __call__(self, frame: pd.DataFrame) -> pd.DataFrame:
        results, options, null = super().__call__(frame), self._options, self._null
        rows, pvalues = np.flatnonzero(results["lfdr"].notna()), np.full(len(frame), np.nan)
        response = read_response(self._response, frame, options)
        errors = None if response.errors is None else response.errors[rows]
        values = with_finite_values(
            response.values[rows], None if options.measured else errors, null
        )
        if options.statistic != "p":
            values = 2 * special.ndtr(-np.abs(options.row_null(null).scores(values, errors)))
        pvalues[rows] = values
        return results.assign(pvalue=pvalues)
