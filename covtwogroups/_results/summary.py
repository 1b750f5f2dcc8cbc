"""The one form of summary, as text and as HTML, for fits and memberships alike."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from textwrap import fill
from typing import Self

from markupsafe import Markup

from covtwogroups import _markup
from covtwogroups._diagnostics.findings import LINE_WIDTH, Finding, Findings
from covtwogroups._markup import tag

# These classes keep MathJax 2 and 3 from reading a $ in a column's name as maths.
_NO_MATHS = "tex2jax_ignore mathjax_ignore"
_ALERT = "border-left:4px solid #d55e00;background:#d55e001a;padding:0.1em 0.9em;margin:0.6em 0"


@dataclass(frozen=True)
class Verdict:
    """Each thing that the user must be told is in exactly one of the fields."""

    promise: str = ""  # one or two sentences; empty if there are objections
    objections: Findings = field(default_factory=Findings)  # they break an assumption of the rule
    warnings: tuple[str, ...] = ()  # FitWarnings that no finding repeats
    findings: Findings = field(default_factory=Findings)  # the others

    @property
    def remarks(self) -> Findings:
        """The warnings, in the form of findings, and then the findings that do not object."""
        warned = [Finding("warning", text, "", serious=True) for text in self.warnings]
        return Findings([*warned, *self.findings])


class Summary(str):
    """Text, which a notebook renders as a table: a headline, a verdict, facts and remarks."""

    headline: str
    facts: tuple[tuple[str, str], ...]
    verdict: Verdict

    @classmethod
    def of(cls, headline: str, facts: Iterable[tuple[str, str]], verdict: Verdict) -> Self:
        facts, remarks = tuple(facts), verdict.remarks
        parts = [
            headline,
            fill(verdict.promise, LINE_WIDTH),
            *(_columns(_reasons(objection)) for objection in verdict.objections),
            _columns(facts),
            repr(remarks) if remarks else "",
        ]
        summary = cls("\n\n".join(filter(None, parts)))
        summary.headline, summary.facts, summary.verdict = headline, facts, verdict
        return summary

    def html(self, *, with_remarks: bool) -> Markup:
        lead, promise = tag("p", tag("b", self.headline)), self.verdict.promise
        for objection in self.verdict.objections:
            lines = (tag("b", label) + f" {text}" for label, text in _reasons(objection))
            lead += tag("p", tag("br").join(lines))
        if self.verdict.objections:
            lead = tag("div", lead, role="alert", style=_ALERT)
        remarks = self.verdict.remarks
        parts = lead, promise and tag("p", promise), _markup.facts(self.facts)
        rest = remarks.html() if remarks and with_remarks else ""
        return tag("div", *parts, rest, class_=_NO_MATHS, style="max-width:52em")

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return str(self.html(with_remarks=True))


def _reasons(objection: Finding) -> tuple[tuple[str, str], ...]:
    return ("Why:", objection.evidence), ("What to do:", objection.remedy)


def _columns(pairs: tuple[tuple[str, str], ...]) -> str:
    margin = max(len(label) for label, _ in pairs) + 4
    indent = " " * margin
    return "\n".join(
        fill(text, LINE_WIDTH, initial_indent=f"  {label}".ljust(margin), subsequent_indent=indent)
        for label, text in pairs
    )
