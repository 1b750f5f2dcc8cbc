"""The checks of the data that a fit runs."""

from collections.abc import Iterator

import numpy as np

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._diagnostics.null_checks import check_central_matching, check_null
from covtwogroups._diagnostics.pvalue_checks import check_pvalues
from covtwogroups._diagnostics.scale_checks import check_lumps, check_scale
from covtwogroups._estimators.problem import Estimate, mix
from covtwogroups._model.options import Options
from covtwogroups._model.prepared import Prepared
from covtwogroups._model.response import is_signed, thinned
from covtwogroups._numerics.lumps import surplus
from covtwogroups._typing import Floats
from covtwogroups.nulls import Empirical
from covtwogroups.nulls._moving import as_moving


def data_findings(prepared: Prepared, estimate: Estimate, prior: Floats) -> Iterator[Finding]:
    problem, term_of = prepared.problem.held, prepared.design.term_of
    design = problem.priors.covariates.design
    if problem.signals.for_pvalues:
        found = check_pvalues(problem.values, prepared.response, design, term_of)
        yield from (finding for finding in found if not _expected(finding, prepared.options))
        return
    if is_signed(prepared.options) and (
        mistake := check_scale(*thinned(problem.values, problem.errors))
    ):
        yield mistake  # it is the cause of whatever the other checks would find
        return
    extra = surplus(problem.values)
    yield from check_lumps(problem.values, problem.scores, extra)
    rows = ~extra if extra.any() else slice(None)
    log_ratio = mix(prior, problem.log_ratio(estimate.signal), np.zeros(1))[1]
    empirical, scores = isinstance(prepared.options.null, Empirical), problem.scores[rows]
    yield from check_null(scores, prior[rows], log_ratio[rows], design[:, rows], term_of, empirical)
    given = prepared.options.null
    if isinstance(given, Empirical) and given.method == "central" and not as_moving(prepared.null):
        yield from check_central_matching(scores)


def _expected(finding: Finding, options: Options) -> bool:
    """The top of a list is rich in signals, and effects well inside `min_effect` give p near 1."""
    if options.total is not None:
        return finding.name == "null_misfit"
    piled = finding.name in ("pvalues_piled", "null_varies") and not finding.serious
    return piled and options.min_effect is not None
