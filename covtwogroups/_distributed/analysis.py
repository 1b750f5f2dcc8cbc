"""What is derived from an estimate on a Dask table: totals at once, and the rows lazily."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from covtwogroups._diagnostics import prior_checks
from covtwogroups._diagnostics.findings import Finding, Findings, worst_first
from covtwogroups._distributed import tasks
from covtwogroups._distributed.blocks import Layout
from covtwogroups._distributed.estimators import fit_regularized
from covtwogroups._distributed.evaluation import Evaluator
from covtwogroups._distributed.pvalues import PvalueEvaluator
from covtwogroups._distributed.ranking import Ranking, count_by_bh
from covtwogroups._distributed.rows import Rows
from covtwogroups._distributed.source import Source
from covtwogroups._errors import recording
from covtwogroups._estimators.problem import Estimate
from covtwogroups._model.analysis import Analysis
from covtwogroups._model.checks import data_findings
from covtwogroups._model.publish import Published
from covtwogroups._priors.base import is_constant
from covtwogroups._results.description import describe
from covtwogroups._results.result import PriorRange
from covtwogroups._typing import Floats


class Totals(NamedTuple):
    loglik: float = 0.0
    prior: float = 0.0
    least_prior: float = 1.0
    greatest_prior: float = 0.0


@dataclass
class ClusterAnalysis:
    source: Source
    sample: Analysis  # the same estimate, on the source's sample

    @cached_property
    def evaluate(self) -> Evaluator:
        return Evaluator(self.source.sample, self.sample.estimate)

    @cached_property
    def totals(self) -> Totals:
        binned = self.source.binned
        estimate = replace(self.sample.estimate, signal=self.evaluate.signal)
        found = tasks.each(_totals, binned.parts, layout=binned.layout, estimate=estimate)
        totals: Totals = tasks.compute("Summing the likelihood", tasks.merged(_merged, found))
        return totals._replace(loglik=totals.loglik + self.source.census.log_jacobian)

    @cached_property
    def ranking(self) -> Ranking:
        lfdr = tasks.each(_column, self.source.frames, evaluate=self.evaluate, name="lfdr")
        return Ranking.of(lfdr, self.source.census.usable)

    @cached_property
    def with_pvalues(self) -> Evaluator:
        return PvalueEvaluator(self.source.sample, self.sample.estimate)

    @cached_property
    def pvalue_ranking(self) -> Ranking:
        pvalues = tasks.each(_column, self.source.frames, evaluate=self.with_pvalues, name="pvalue")
        return Ranking.of(pvalues, self.source.census.usable)

    def discoveries(self, level: float) -> int:
        return int(
            tasks.compute("Finding the threshold", self.ranking.threshold(level)).discoveries
        )

    def discoveries_by_bh(self, level: float) -> int:
        binned = self.source.binned
        pvalues = tasks.each(_pvalues, binned.parts, layout=binned.layout)
        return count_by_bh(pvalues, self.source.census.usable, level)

    @cached_property
    def facts(self) -> dict[str, str]:
        census, totals = self.source.census, self.totals
        model = replace(
            Published(self.sample, {}).model,
            rows=census.usable,
            set_aside=census.set_aside,
            prior=PriorRange(totals.prior / census.usable, *totals[2:]),
            loglik=totals.loglik,
        )
        return dict(describe(model))

    @cached_property
    def local_findings(self) -> Findings:
        """Those that need no pass over the table."""
        sample = self.sample
        with recording(sample.warnings):
            findings = list(data_findings(sample.prepared, sample.estimate, sample.prior))
        if not sample.estimate.converged:
            findings.append(prior_checks.not_converged(sample.method))
        if sample._unidentified:
            findings.append(prior_checks.unidentified(sample._unidentified, sample._cautious))
        return worst_first(findings)

    @cached_property
    def findings(self) -> Findings:
        return worst_first([*self.local_findings, *self._against_the_default()])

    def _against_the_default(self) -> Iterator[Finding | None]:
        source, cautious, default = self.source, self.sample._cautious, self
        if len(source.sample.design.transform) == 1:
            return
        if not cautious:
            estimate = fit_regularized(source)
            default = ClusterAnalysis(source, Analysis.of(source.sample, estimate, "regularized"))
        if is_constant([default.totals.least_prior, default.totals.greatest_prior]):
            yield prior_checks.useless_covariates(source.census.usable, dropped=cautious)
        if not cautious and not self.sample._unidentified:
            yield prior_checks.rests_on_link(self.discoveries(0.1), default.discoveries(0.1))


def _totals(rows: Rows, layout: Layout, estimate: Estimate) -> Totals:
    found = [Totals()]
    for problem in map(layout.problem, layout.batches(rows)):
        prior = problem.prior_of(estimate)
        found.append(Totals(problem.loglik(estimate), prior.sum(), prior.min(), prior.max()))
    return _merged(found)


def _merged(parts: list[Totals]) -> Totals:
    loglik, prior, least, greatest = zip(*parts, strict=True)
    return Totals(sum(loglik), sum(prior), min(least), max(greatest))


def _column(frame: pd.DataFrame, evaluate: Evaluator, name: str) -> Floats:
    return np.array(evaluate(frame)[name], dtype=float)


def _pvalues(rows: Rows, layout: Layout) -> Floats:
    return layout.problem(rows, with_design=False).pvalues
