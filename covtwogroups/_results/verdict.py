"""Whether a rule's discoveries can be relied on. Every summary, report and panel asks here."""

from collections.abc import Iterable
from dataclasses import dataclass

from covtwogroups._diagnostics.findings import Finding, Findings
from covtwogroups._model.options import Options
from covtwogroups._rules import RULES
from covtwogroups.nulls import Empirical

UNRELIABLE = "a result that cannot be relied on"


@dataclass(frozen=True)
class Verdict:
    """Each thing that the user must be told is in exactly one of the fields."""

    promise: str  # one or two sentences; empty if there are objections
    objections: Findings  # serious findings that break an assumption of the rule
    warnings: list[str]  # FitWarnings that no finding repeats
    findings: Findings  # the others

    @classmethod
    def of(
        cls, promise: str, rule: str, findings: Iterable[Finding], warnings: Iterable[str]
    ) -> "Verdict":
        """`promise` is what `rule` offers if nothing objects."""
        findings, proved = list(findings), RULES[rule].proved
        objections = Findings(f for f in findings if f.serious and not (proved and f.about_model))
        others = Findings(f for f in findings if f not in objections)
        if any(finding.serious for finding in others):
            promise += " The doubts about the model bear on the prior and the lfdr, not on this."
        return cls("" if objections else promise, objections, unsaid(warnings, findings), others)


def unsaid(warnings: Iterable[str], findings: list[Finding]) -> list[str]:
    """The warnings that none of these findings repeats, each once."""
    return [w for w in dict.fromkeys(warnings) if not any(f.evidence in w for f in findings)]


def guarantee(level: float, rule: str, method: str, options: Options) -> str:
    """One sentence on what the discoveries are promised, and on what that rests."""
    condition, empirical = RULES[rule].condition, isinstance(options.null, Empirical)
    null = "the estimated null is exact" if empirical else "the null is right"
    if condition and options.statistic == "p" and options.null is None:
        null = condition
    elif condition and options.statistic != "p" and not empirical:
        null = "each tail of the null is right"
    assuming = f"assuming that the rows are independent and that {null} whatever the covariates"
    if condition and empirical:
        return (
            "No guarantee: the rule's proof needs a null that is known beforehand, and this one "
            f"was estimated from the same rows. The FDR is about {level:g} or less, {assuming}."
        )
    if condition:
        return (
            f"Guarantee: the FDR is at most {level:g} at any sample size, however wrong the "
            f"model, {assuming}."
        )
    if method == "regularized":
        signal = ", and that signals are normal" if options.signal == "normal" else ""
        return (
            f"Guarantee: the FDR is about {level:g} or less, by the model's estimate and not by "
            f"proof, {assuming}{signal}."
        )
    return (
        f"No guarantee: the FDR is near {level:g} only if the null and the prior's form are "
        "exactly right and the data pin down the prior, and it can otherwise be several times that."
    )
