"""One summary, as text and as HTML."""

from dataclasses import dataclass
from html import escape
from textwrap import fill

import numpy as np

from covtwogroups._diagnostics.findings import Findings
from covtwogroups._errors import counted
from covtwogroups._model.options import STATISTICS, Options
from covtwogroups._priors.base import is_constant
from covtwogroups._results.analysis import Analysis
from covtwogroups.nulls import Empirical
from covtwogroups.nulls._base import Null

_WIDTH = 88
_FEW_ROWS = 1_000


class Summary(str):
    """Text, which a notebook renders as a table."""

    _html: str

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


@dataclass(frozen=True)
class Page:
    headline: str
    facts: dict[str, str]
    guarantee: str
    findings: Findings

    def rendered(self) -> Summary:
        margin = max(map(len, self.facts)) + 4
        facts = [
            fill(
                fact,
                _WIDTH,
                initial_indent=f"  {label}".ljust(margin),
                subsequent_indent=" " * margin,
            )
            for label, fact in self.facts.items()
        ]
        parts = [self.headline, "\n".join(facts), fill(self.guarantee, _WIDTH)]
        summary = Summary("\n\n".join(parts + ([repr(self.findings)] if self.findings else [])))
        rows = "".join(
            f'<tr><th style="text-align:left">{escape(label)}</th>'
            f'<td style="text-align:left">{escape(fact)}</td></tr>'
            for label, fact in self.facts.items()
        )
        # The two classes keep MathJax 2 and 3 from reading a $ in a column's name as maths.
        summary._html = (
            '<div class="tex2jax_ignore mathjax_ignore" style="max-width:52em">'
            f'<p><b>{escape(self.headline)}</b></p><table style="margin-left:0">{rows}</table>'
            f"<p>{escape(self.guarantee)}</p>"
            f"{self.findings._repr_html_() if self.findings else ''}</div>"
        )
        return summary


def summarize(analysis: Analysis, level: float, rule: str) -> Summary:
    found, by_bh = (int(np.sum(q <= level)) for q in (analysis.qvalues(rule), analysis.bh_qvalues))
    facts = describe(analysis) | {"Rule": rule}
    promise = guarantee(level, rule, analysis.method, analysis.prepared.options)
    return Page(
        headline(found, by_bh, level), facts, promise, analysis.headline_findings
    ).rendered()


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


def headline(found: int, by_bh: int, level: float) -> str:
    discoveries = counted(found, "discovery", "discoveries")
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


def guarantee(level: float, rule: str, method: str, options: Options) -> str:
    """One sentence on what the discoveries are promised, and on what that rests."""
    null = "the null is right"
    if isinstance(options.null, Empirical):
        null = "the estimated null is exact"
    if rule == "masked" and options.statistic == "p" and options.null is None:
        null = "null p-values are uniform or lean towards 1"
    assuming = f"assuming that the rows are independent and that {null} whatever the covariates"
    if rule == "masked":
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
