"""The summary of a search for synchrony: its verdict, and its facts."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from covtwogroups._diagnostics.findings import Finding, Findings, worst_first
from covtwogroups._errors import counted
from covtwogroups._model.fit import Fit
from covtwogroups._results.summary import Summary
from covtwogroups._results.verdict import UNRELIABLE, judged
from covtwogroups._rules import RULES
from covtwogroups.neuro._artefacts import FLAGS, kept_out
from covtwogroups.neuro._spikes import Spikes
from covtwogroups.neuro._timeline import Timeline

_NOT_A_SYNAPSE = Finding(
    "not_a_synapse",
    "Synchrony is not a synapse: shared input, a fast rhythm or a sharp response to a stimulus "
    "gives it too.",
    "",
    serious=False,
)


def summarize(
    fit: Fit | None,
    discoveries: Mapping[str, int],
    level: float,
    rule: str,
    facts: list[tuple[str, str]],
) -> Summary:
    """`discoveries` holds the counts of `rule`, "bh" and "by"."""
    promise, findings = _promise(level, rule, discoveries["by"]), Findings()
    warnings = () if fit is None else fit.results.warnings
    if fit is not None:
        # The checks of where p-values came from, and of their shape, are for a stranger's tests.
        about_model = (finding for finding in fit.results.findings if finding.about_model)
        caveat = None if rule == "by" else fit.results.answer(rule, quiet=True).caveat
        findings = worst_first([caveat, *about_model])
    verdict = judged(promise, "bh" if rule == "by" else rule, [*findings, _NOT_A_SYNAPSE], warnings)
    found = f"{counted(discoveries[rule], 'synchronous pair')} at level {level:g}"
    if verdict.objections:
        found += f", {UNRELIABLE}"
    return Summary.of(
        f"{found} (Benjamini-Hochberg, BH, finds {discoveries['bh']:,})", facts, verdict
    )


def _promise(level: float, rule: str, proved: int) -> str:
    if rule == "by":
        return (
            f"Guarantee: the FDR is at most {level:g} however the pairs depend on each other, "
            "assuming the jitter null for the pairs that are not synchronous."
        )
    if not RULES[rule].proved:
        rests = "is only as good as the fitted model, which these discrete p-values may not suit"
    else:
        rests = (
            f"is about {level:g} or less by measurement, not by proof: the rule's proof needs "
            "independent rows, and pairs share units"
        )
    return (
        f"Each p-value is valid under the jitter null. The FDR {rests}. With rule='by', which is "
        f"proved under any dependence, {counted(proved, 'pair is', 'pairs are')} found."
    )


def describe_test(spikes: Spikes, timeline: Timeline) -> Iterator[tuple[str, str]]:
    jitter = timeline.jitter
    first, last, window = (
        1e3 * jitter.bin_size * n for n in (jitter.first, jitter.last, jitter.width)
    )
    used = f"{counted(len(timeline.times), 'spike')} in {np.diff(timeline.blocks).sum():,.1f} s"
    if spikes.trials is not None:
        used += f" of {counted(len(spikes.trials), 'trial')}"
    unused = len(spikes.times) - len(timeline.times)
    if unused and (spikes.trials is not None or spikes.observed is not None):
        used += f"; {unused:,} more lie outside the trials or the observed intervals"
    left_out = (f"{count:,} left out ({why})" for why, count in spikes.left_out.items())
    lags = f"within {last:g} ms"
    if jitter.directed:
        lags = f"with unit_b {first:g} to {last:g} ms after unit_a"
    yield "Units", "; ".join([f"{timeline.units:,}", *left_out])
    yield "Spikes", used
    yield "Test", f"coincidences {lags}, against jitter in windows of {window:g} ms"


def describe_pairs(pairs: pd.DataFrame, keep_flagged: bool) -> Iterator[tuple[str, str]]:
    flagged = pairs["flag"].value_counts()
    kept = [flag for flag in FLAGS if flag not in kept_out(keep_flagged)]
    text = f"{sum(flagged.get(flag, 0) for flag in ['', *kept]):,} tested, of {len(pairs):,}"
    if "distance" in pairs and (unknown := pairs["distance"].isna().sum()):
        text += f"; the median distance stands in for {unknown:,} that are unknown"
    yield "Pairs", text
    for flag, meaning in FLAGS.items():
        count = flagged.get(flag, 0)
        fate = "kept in" if flag in kept else "kept out"
        yield flag.capitalize(), f"{counted(count, 'pair')} {fate}: {meaning}" if count else "none"
