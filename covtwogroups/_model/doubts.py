"""What is wrong enough with a new fit to interrupt the user, who may never read its summary."""

from collections.abc import Iterator

import numpy as np

from covtwogroups._diagnostics import prior_checks
from covtwogroups._model.analysis import Analysis
from covtwogroups._model.response import row_name
from covtwogroups._signals.normal import NormalSignal

# One row widens a normal signal when it is this many sds out and has this share of the variance.
_OUTLYING_SCORE, _OUTLYING_SHARE = 4.0, 0.1
_NO_PRIOR = 1e-6
_LONE_PVALUE = 0.01  # after Bonferroni's correction


def doubts(analysis: Analysis) -> Iterator[str]:
    prepared, estimate = analysis.prepared, analysis.estimate
    if not estimate.converged:
        finding = prior_checks.not_converged(analysis.method)
        yield f"{finding.evidence} {finding.remedy}"
    if prepared.problem.priors.linear:
        coefficients = prepared.problem.priors.coefficients(estimate.prior)
        if found := prior_checks.separation(analysis.prior, coefficients, prepared.design.term_of):
            yield found
    if isinstance(estimate.signal, NormalSignal) and analysis.prior.max() < _NO_PRIOR:
        yield from _lone_signal(analysis)
    elif isinstance(estimate.signal, NormalSignal):
        yield from _outlying_signal(analysis, estimate.signal)


def _lone_signal(analysis: Analysis) -> Iterator[str]:
    """A fit that finds no normal signal must not pass over a row that the null cannot explain."""
    prepared = analysis.prepared
    pvalues = prepared.problem.pvalues
    if pvalues.min() * len(pvalues) < _LONE_PVALUE:
        row = row_name(prepared.frame.index, int(prepared.order[np.argmin(pvalues)]))
        yield (
            f"One value of {prepared.response!r}, in {row}, is far from the null, but one row "
            "cannot establish a normal signal, and none was found. Remove it if it is an error, "
            "or use signal='mixture'."
        )


def _outlying_signal(analysis: Analysis, signal: NormalSignal) -> Iterator[str]:
    """A mixture gives a far row an atom of its own. One normal has to stretch to reach it."""
    prepared, posterior = analysis.prepared, 1 - analysis.lfdr
    values, errors = prepared.problem.values, prepared.problem.errors
    sd = signal.sd if errors is None else np.hypot(signal.sd, errors)
    squares = posterior * ((values - signal.mean) / sd) ** 2
    worst = int(np.argmax(squares))
    if squares[worst] > max(_OUTLYING_SCORE**2, _OUTLYING_SHARE * squares.sum()):
        row = row_name(prepared.frame.index, int(prepared.order[worst]))
        yield (
            f"One value of {prepared.response!r}, in {row}, is so far out that it widens the "
            "normal signal and changes every lfdr. Remove it, or use signal='mixture'."
        )
