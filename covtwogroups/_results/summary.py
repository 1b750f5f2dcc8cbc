"""One summary, as text and as HTML."""

from dataclasses import dataclass
from html import escape
from textwrap import fill

import numpy as np

from covtwogroups._diagnostics.findings import Finding, Findings
from covtwogroups._errors import counted
from covtwogroups._model.analysis import Analysis
from covtwogroups._model.options import STATISTICS, Options
from covtwogroups._priors.base import is_constant
from covtwogroups._results.verdict import UNRELIABLE, Verdict
from covtwogroups.nulls import Empirical
from covtwogroups.nulls._base import Null

_WIDTH = 88
_FEW_ROWS = 1_000
_ALERT = "border-left:4px solid #d55e00;background:#d55e001a;padding:0.1em 0.9em;margin:0.6em 0"


class Summary(str):
    """Text, which a notebook renders as a table."""

    _html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


@dataclass(frozen=True)
class Page:
    """The verdict, then the facts, then whatever else was noticed."""

    headline: str
    verdict: Verdict
    facts: dict[str, str]

    def rendered(self) -> Summary:
        summary = Summary(self._text())
        # The two classes keep MathJax 2 and 3 from reading a $ in a column's name as maths.
        summary._html = (
            '<div class="tex2jax_ignore mathjax_ignore" style="max-width:52em">'
            f"{self.verdict_html()}{self.facts_html()}"
            f"{self.remarks._repr_html_() if self.remarks else ''}</div>"
        )
        return summary

    @property
    def remarks(self) -> Findings:
        """The warnings, in the form of findings, and then the findings that the verdict leaves."""
        warned = [Finding("warning", text, "", serious=True) for text in self.verdict.warnings]
        return Findings([*warned, *self.verdict.findings])

    def verdict_html(self) -> str:
        lead = f"<p><b>{escape(self.headline)}</b></p>"
        if not self.verdict.objections:
            return f"{lead}<p>{escape(self.verdict.promise)}</p>"
        reasons = "".join(
            f"<p><b>Why:</b> {escape(f.evidence)}<br><b>What to do:</b> {escape(f.remedy)}</p>"
            for f in self.verdict.objections
        )
        return f'<div role="alert" style="{_ALERT}">{lead}{reasons}</div>'

    def facts_html(self) -> str:
        rows = "".join(
            f'<tr><th style="text-align:left">{escape(label)}</th>'
            f'<td style="text-align:left">{escape(fact)}</td></tr>'
            for label, fact in self.facts.items()
        )
        return f'<table style="margin-left:0">{rows}</table>'

    def _text(self) -> str:
        parts = [
            self.headline,
            fill(self.verdict.promise, _WIDTH),
            *(
                _columns({"Why:": f.evidence, "What to do:": f.remedy})
                for f in self.verdict.objections
            ),
            _columns(self.facts),
            repr(self.remarks) if self.remarks else "",
        ]
        return "\n\n".join(filter(None, parts))


def _columns(texts: dict[str, str]) -> str:
    margin = max(map(len, texts)) + 4
    return "\n".join(
        fill(
            text, _WIDTH, initial_indent=f"  {label}".ljust(margin), subsequent_indent=" " * margin
        )
        for label, text in texts.items()
    )


def summarize(analysis: Analysis, level: float, rule: str) -> Page:
    found, by_bh = (int(np.sum(analysis.qvalues(name) <= level)) for name in (rule, "bh"))
    verdict, used = analysis.verdict(level, rule), analysis.answer(rule).rule
    facts = describe(analysis) | {"Rule": rule if used == rule else f"{used}, in place of {rule}"}
    return Page(headline(found, by_bh, level, verdict), verdict, facts)


def describe(analysis: Analysis) -> dict[str, str]:
    prepared, prior = analysis.prepared, analysis.prior
    options = prepared.options
    spread = describe_prior(prior.mean(), prior.min(), prior.max(), options)
    if len(prior) < _FEW_ROWS and not is_constant(prior):  # a constant one gets a finding
        spread += f"; {len(prior)} rows can show only a strong effect of the covariates"
    return {
        "Formula": prepared.formula.text,
        "Rows": describe_rows(len(prior), prepared.set_aside, options),
        "Null": describe_null(prepared.null, options),
        "Signal": repr(analysis.estimate.signal),
        "Prior": spread,
        "Method": analysis.method + ("" if analysis.estimate.converged else " (did not converge)"),
        "Log-likelihood": f"{analysis.loglik:.1f}",
    }


def describe_prior(mean: float, low: float, high: float, options: Options) -> str:
    if is_constant([low, high]):
        return f"constant, {mean:.3g}"
    return f"{options.prior}, mean {mean:.3g}, from {low:.2g} to {high:.2g}"


def headline(found: int, by_bh: int, level: float, verdict: Verdict) -> str:
    discoveries = counted(found, "discovery", "discoveries")
    if verdict.objections:
        return f"{discoveries} at level {level:g}, {UNRELIABLE} (BH finds {by_bh:,})"
    return f"{discoveries} at level {level:g} (Benjamini-Hochberg, BH, finds {by_bh:,})"


def describe_rows(used: int, set_aside: dict[str, int], options: Options) -> str:
    kind = STATISTICS[options.statistic]
    if options.se is not None:
        kind = f"values with errors in {options.se}"
    reasons = (f"{count:,} set aside for {reason}" for reason, count in set_aside.items())
    return "; ".join([f"{used:,} {kind}", *reasons])


def describe_null(null: Null, options: Options) -> str:
    if isinstance(options.null, Empirical):
        return f"{null!r}, empirical ({options.null.method})"
    return repr(null)
