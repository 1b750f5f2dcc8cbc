"""Whether a rule's discoveries can be relied on. Every summary, report and panel asks here."""

from collections.abc import Iterable

import numpy as np
from scipy import special

from covtwogroups._diagnostics.findings import Finding, Findings, worst_first
from covtwogroups._results.result import Result, Results, Sample
from covtwogroups._results.summary import Verdict
from covtwogroups._rules import RULES
from covtwogroups._rules.masked import gap_in_proof
from covtwogroups._typing import Floats
from covtwogroups.nulls import Empirical

UNRELIABLE = "a result that cannot be relied on"


def verdict_on(results: Results, level: float, rule: str | None) -> Verdict:
    answer = results.answer(rule, quiet=True)
    findings = worst_first([answer.caveat, *results.findings])
    promise = guarantee(level, answer.rule, results.model)
    if answer.rule == "masked" and (gap := gap_in_proof(_pvalues(results.sample))):
        promise = (
            f"No guarantee: {gap} That the FDR stays at most {level:g} there is measured only. "
            "rule='weighted' is proved for them."
        )
    return judged(promise, answer.rule, findings, results.warnings)


def _pvalues(sample: Sample) -> Floats:
    if sample.scores is None:
        return sample.values
    return np.asarray(2 * special.ndtr(-np.abs(sample.scores)))


def judged(promise: str, rule: str, findings: list[Finding], warnings: Iterable[str]) -> Verdict:
    """`promise` is what `rule` offers unless a serious finding breaks one of its assumptions."""
    proved = RULES[rule].proved
    objections = Findings(f for f in findings if f.serious and not (proved and f.about_model))
    others = Findings(f for f in findings if f not in objections)
    if any(finding.serious for finding in others):
        promise += " The doubts about the model bear on the prior and the lfdr, not on this."
    return Verdict("" if objections else promise, objections, unsaid(warnings, findings), others)


def unsaid(warnings: Iterable[str], findings: list[Finding]) -> tuple[str, ...]:
    """The warnings that none of these findings repeats, each once."""
    return tuple(w for w in dict.fromkeys(warnings) if not any(f.evidence in w for f in findings))


def guarantee(level: float, rule: str, model: Result) -> str:
    """One sentence on what the discoveries are promised, and on what that rests."""
    given = model.given
    condition, empirical = RULES[rule].condition, isinstance(given.null, Empirical)
    null = "the estimated null is exact" if empirical else "the null is right"
    if given.min_effect is not None:
        null = "the estimates and their errors are right"
    elif condition and given.statistic == "p" and given.null is None:
        null = condition
    elif condition and given.statistic != "p" and not empirical:
        null = "each tail of the null is right"
    units = "rows" if given.blocks is None else "blocks"
    assuming = f"assuming that the {units} are independent and that {null} whatever the covariates"
    if given.total is not None:
        assuming += f", and that these are the smallest of {given.total:,} p-values"
    if condition and empirical:
        return (
            "No guarantee: the rule's proof needs a null that is known beforehand, and this one "
            f"was estimated from the same rows. The FDR is about {level:g} or less, {assuming}."
        )
    if condition and given.blocks is not None:
        harmonic = float(special.digamma((given.total or model.rows) + 1) + np.euler_gamma)
        return (
            f"No guarantee at this level: the FDR is about {level:g} or less in simulations of "
            f"correlated blocks, {assuming}. Whatever the dependence within blocks, it is proved "
            f"to be at most {harmonic:.3g} times the level."
        )
    if condition:
        return (
            f"Guarantee: the FDR is at most {level:g} at any sample size, however wrong the "
            f"model, {assuming}."
        )
    if given.method == "regularized":
        signal = ", and that signals are normal" if given.signal == "normal" else ""
        return (
            f"Guarantee: the FDR is about {level:g} or less, by the model's estimate and not by "
            f"proof, {assuming}{signal}."
        )
    return (
        f"No guarantee: the FDR is near {level:g} only if the null and the prior's form are "
        "exactly right and the data pin down the prior, and it can otherwise be several times that."
    )
