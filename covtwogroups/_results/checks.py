"""The checks of the data that a fit runs."""

from collections.abc import Iterator

import numpy as np

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._diagnostics.null_checks import check_central_matching, check_null
from covtwogroups._diagnostics.pvalue_checks import check_pvalues
from covtwogroups._estimators.problem import Estimate, mix
from covtwogroups._model.prepared import Prepared
from covtwogroups._typing import Floats
from covtwogroups.nulls import Empirical


def data_findings(prepared: Prepared, estimate: Estimate, prior: Floats) -> Iterator[Finding]:
    problem, term_of = prepared.problem, prepared.design.term_of
    design = problem.priors.covariates.design
    if problem.signals.for_pvalues:
        yield from check_pvalues(problem.values, design, term_of)
        return
    log_ratio = mix(prior, problem.log_ratio(estimate.signal), np.zeros(1))[1]
    empirical = isinstance(prepared.options.null, Empirical)
    yield from check_null(problem.scores, prior, log_ratio, design, term_of, empirical)
    if prepared.options.null == Empirical("central"):
        yield from check_central_matching(problem.scores)
