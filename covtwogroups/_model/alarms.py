"""What is wrong enough with a new fit to interrupt the user, who may never read its summary."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from covtwogroups._diagnostics import prior_checks
from covtwogroups._estimators.problem import Fitted
from covtwogroups._model.analysis import Analysis
from covtwogroups._model.response import row_name
from covtwogroups._priors.ceiling import CeilingPrior
from covtwogroups._signals.normal import NormalSignal
from covtwogroups._typing import Floats

# One row widens a normal signal when it is this many sds out and has this share of the variance.
_OUTLYING_SCORE, _OUTLYING_SHARE = 4.0, 0.1
_NO_PRIOR = 1e-6
_TAIL = 0.05  # a covariate made from the response leaves its null side no p-values below this
_LONE_PVALUE = 0.01  # after Bonferroni's correction


def alarms(analysis: Analysis) -> Iterator[str]:
    prepared, estimate = analysis.prepared, analysis.estimate
    if not estimate.converged:
        finding = prior_checks.not_converged(analysis.method)
        yield f"{finding.evidence} {finding.remedy}"
    if prepared.problem.priors.linear and not _outlines_a_region(analysis):
        coefficients = prepared.problem.priors.coefficients(estimate.prior)
        if found := prior_checks.separation(analysis.prior, coefficients, prepared.design.term_of):
            yield found
    if isinstance(estimate.signal, NormalSignal) and analysis.prior_range.greatest < _NO_PRIOR:
        yield from _lone_signal(analysis)
    elif isinstance(estimate.signal, NormalSignal):
        yield from _outlying_signal(analysis, estimate.signal)


def _outlines_a_region(analysis: Analysis) -> bool:
    """A smooth may rightly part signal from null, if the null side keeps its own small p-values."""
    if not isinstance(analysis.estimate.prior, CeilingPrior):
        return False
    outside = analysis.prepared.problem.held.pvalues[analysis.prior < analysis.prior.mean()]
    return bool(np.sum(outside < _TAIL) > _TAIL * len(outside) / 2)


def _lone_signal(analysis: Analysis) -> Iterator[str]:
    """A fit that finds no normal signal must not pass over a row that the null cannot explain."""
    prepared = analysis.prepared
    least = min(prepared.problem.rows.collect(lambda part: part.pvalues.min()))
    if least * prepared.problem.size < _LONE_PVALUE:
        row = _row_with_most(analysis, lambda part: -part.problem.pvalues)
        yield (
            f"One value of {prepared.response!r}, in {row}, is far from the null, but one row "
            "cannot establish a normal signal, and none was found. Remove it if it is an error, "
            "or use signal='mixture'."
        )


def _outlying_signal(analysis: Analysis, signal: NormalSignal) -> Iterator[str]:
    """A mixture gives a far row an atom of its own. One normal has to stretch to reach it."""
    prepared = analysis.prepared

    def squares(part: Fitted) -> Floats:
        values, errors = part.problem.values, part.problem.errors
        sd = signal.sd if errors is None else np.hypot(signal.sd, errors)
        return np.asarray((1 - part.lfdr) * ((values - signal.mean) / sd) ** 2)

    found = analysis.fitted.map(squares).collect(lambda each: (each.max(), each.sum()))
    largest, sums = zip(*found, strict=True)
    if max(largest) > max(_OUTLYING_SCORE**2, _OUTLYING_SHARE * sum(sums)):
        row = _row_with_most(analysis, squares)
        yield (
            f"One value of {prepared.response!r}, in {row}, is so far out that it widens the "
            "normal signal and changes every lfdr. Remove it, or use signal='mixture'."
        )


def _row_with_most(analysis: Analysis, measure: Callable[[Fitted], Floats]) -> str:
    """Its name. This reads the table again, since only the table has the rows' labels."""
    prepared, encoding, evaluate = analysis.prepared, analysis.prepared.encoding, analysis.evaluate

    def of_frame(frame: pd.DataFrame) -> tuple[float, str]:
        most = (-np.inf, "")
        for positions, problem in encoding.batches(frame):
            values = measure(evaluate(problem))
            most = max(most, (values.max(), row_name(frame.index, int(positions[values.argmax()]))))
        return most

    found = prepared.table.rows(prepared.labels).collect(of_frame)
    return max(found)[1] + ("" if analysis.local else f", of partition {found.index(max(found))}")
