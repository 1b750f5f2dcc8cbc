"""Fits in format 1, whose masked q-values could not be trusted on tied p-values."""

from dataclasses import replace

import numpy as np

from covtwogroups._diagnostics.findings import Finding, worst_first
from covtwogroups._model.analysis import Analysis
from covtwogroups._model.answers import obstacle_to
from covtwogroups._model.checks import data_findings
from covtwogroups._rules.masked import gap_in_proof
from covtwogroups._typing import Floats

_UNMASKED = (0.2, 0.37)  # the p-values by which the writers of format 1 told that all were rounded


def review(analysis: Analysis) -> None:
    """Add what the file's writer could not know. Every number stays as it was saved."""
    prepared, saved = analysis.prepared, analysis.headline_findings
    raised = {finding.name for finding in saved if finding.serious}
    current = list(data_findings(prepared, analysis.prior, analysis.lfdr))
    missed = [f for f in current if f.serious and f.name not in raised]
    # Format 1's advice on ties was to trust the masked rule.
    advice = {f.name: f for f in current if f.name == "pvalues_discrete" and not f.serious}
    analysis.headline_findings = worst_first([*(advice.get(f.name, f) for f in saved), *missed])

    reason = obstacle_to("masked", prepared)
    if reason is None and _was_jittered(prepared.problem.held.pvalues):
        reason = "The p-values are rounded, which let that rule see what it should have hidden."
    reason = reason or gap_in_proof(prepared.problem.held.pvalues)
    if reason:
        caveat = Finding(
            "masked_on_ties",
            "This fit was saved by a version whose masked rule could report noise on tied "
            f"p-values. {reason}",
            "Its saved discoveries are unchanged. Pass rule='weighted' for ones that hold their "
            "level, or fit the table again.",
            serious=True,
            options={"rule": "weighted"},
        )
        analysis.answers["masked"] = replace(analysis.answers["masked"], caveat=caveat)


def _was_jittered(pvalues: Floats) -> bool:
    between = pvalues[(pvalues > _UNMASKED[0]) & (pvalues < _UNMASKED[1])]
    sizes = np.unique(between, return_counts=True)[1]
    return len(sizes) > 1 and bool(np.mean(sizes > 1) > 0.5)
