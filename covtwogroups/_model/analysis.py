"""Everything that is derived from an estimate, computed once."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from covtwogroups._diagnostics import prior_checks
from covtwogroups._diagnostics.findings import Finding, Findings, worst_first
from covtwogroups._diagnostics.identifiability import Identifiability, Path
from covtwogroups._diagnostics.intervals import Intervals
from covtwogroups._errors import recording, warn
from covtwogroups._estimators.problem import Estimate, Fitted, Problem
from covtwogroups._estimators.regularized import fit_regularized
from covtwogroups._model.answers import RankedRule, answer_in_memory, count_at
from covtwogroups._model.checks import data_findings
from covtwogroups._model.prepared import Prepared
from covtwogroups._priors.base import is_constant
from covtwogroups._results.result import Answer, PriorRange
from covtwogroups._rows import InMemory, Rows
from covtwogroups._rows.limits import Need
from covtwogroups._typing import Floats, Integers

#: From fitted rows to results for them, by name. It may be sent to a worker.
Columns = Callable[[Fitted], dict[str, Floats]]


@dataclass
class Analysis:
    """Its arrays are on `prepared.problem.held`, on Dask a sample. Its totals are exact."""

    prepared: Prepared
    estimate: Estimate
    method: str
    prior: Floats
    lfdr: Floats
    loglik: float
    default_rule: str
    warnings: list[str] = field(default_factory=list)  # of the model, the fit and what it derived
    answers: dict[str, Answer] = field(default_factory=dict)  # of the rules run in memory
    _ranked: dict[str, RankedRule] = field(default_factory=dict)  # the rules run on Dask

    @classmethod
    def of(cls, prepared: Prepared, estimate: Estimate, method: str) -> "Analysis":
        _, prior, lfdr, loglik = prepared.problem.held.fitted(estimate)
        found = cls(prepared, estimate, method, prior, lfdr, loglik, prepared.options.default_rule)
        found.loglik = float(found._totals[:, 0].sum()) + prepared.log_jacobian
        return found

    @property
    def local(self) -> bool:
        return self.prepared.problem.rows.local

    @cached_property
    def evaluate(self) -> Callable[[Problem], Fitted]:
        estimate = self.prepared.problem.for_parts(self.estimate)
        return partial(Problem.fitted, estimate=estimate)

    @property
    def fitted(self) -> Rows[Fitted]:
        problem = self.prepared.problem
        if self.local:
            return InMemory(Fitted(problem.held, self.prior, self.lfdr, self.loglik))
        return problem.rows.map(self.evaluate)

    @cached_property
    def _totals(self) -> Floats:
        def of_part(part: Fitted) -> list[Any]:
            prior = part.prior
            return [part.loglik, prior.sum(), prior.min(), prior.max(), np.sum(1 - part.lfdr)]

        return np.array(self.fitted.collect(of_part))

    @property
    def prior_range(self) -> PriorRange:
        _, sums, least, greatest, _ = self._totals.T
        mean = float(sums.sum()) / self.prepared.problem.size
        return PriorRange(mean, float(least.min()), float(greatest.max()))

    @property
    def expected_signals(self) -> float:
        return float(self._totals[:, -1].sum())

    def by_row(self, columns: Columns, names: Sequence[str], **attrs: Any) -> Any:
        """A table on the user's rows, lazy on Dask, with NaN in the rows that were set aside."""
        prepared = self.prepared
        if self.local:
            (found,) = self.fitted.collect(columns)
            on_table = {name: prepared.on_table(found[name]) for name in names}
            return _framed(on_table, prepared.frame.index, attrs)
        encoding, evaluate = prepared.encoding, self.evaluate

        def of_partition(frame: pd.DataFrame) -> pd.DataFrame:
            table = {name: np.full(len(frame), np.nan) for name in names}
            for positions, problem in encoding.batches(frame):
                found = columns(evaluate(problem))
                for name in names:
                    table[name][positions] = found[name]
            return _framed(table, frame.index, attrs)

        return prepared.table.apply(of_partition, prepared.labels)

    def answer(self, rule: str) -> Answer:
        """For rows in memory."""
        if rule not in self.answers:
            with recording(self.warnings):
                self.answers[rule] = answer_in_memory(rule, self.prepared, self.lfdr, self.answer)
        return self.answers[rule]

    def ranked(self, rule: str) -> RankedRule:
        """For rows on Dask."""
        if rule not in self._ranked:
            self._ranked[rule] = RankedRule(rule, self.prepared.problem, self.fitted)
        return self._ranked[rule]

    def qvalues(self, rule: str, levels: Sequence[float] = ()) -> Callable[[Fitted], Floats]:
        """On Dask they may be rounded up, but never across one of `levels`."""
        if self.local:
            return lambda _: self.answer(rule).qvalues
        return self.ranked(rule).qvalues(levels)

    def discoveries(self, levels: Sequence[float] | Floats, rule: str) -> Integers:
        if self.local:
            return count_at(levels, self.answer(rule).qvalues)
        return self.ranked(rule).exact_at(levels).discoveries(levels)

    @cached_property
    def path(self) -> Path:
        return Path(self.prepared.problem, self.estimate)

    @cached_property
    def intervals(self) -> Intervals:
        self.prepared.problem.rows.whole(Need.INTERVALS)
        if self.prepared.folds is not None:
            warn("Intervals for the prior treat the rows as independent, so they may be too short.")
        return Intervals(self.path)

    def identifiability(self, level: float) -> Identifiability:
        with recording(self.warnings):
            return self.path.report(level, self.prepared.log_jacobian)

    @cached_property
    def findings_at_hand(self) -> list[Finding]:
        """Those that need no further fit, and no pass over a Dask table."""
        with recording(self.warnings):
            found = list(data_findings(self.prepared, self.prior, self.lfdr))
        return found + [prior_checks.not_converged(self.method)] * (not self.estimate.converged)

    @cached_property
    def headline_findings(self) -> Findings:
        """Those that a summary shows."""
        with recording(self.warnings):
            return worst_first([*self.findings_at_hand, *self._prior_findings()])

    @cached_property
    def findings(self) -> Findings:
        """A weak prior cannot harm a cautious fit, so only `check` pays for the path."""
        if not self._cautious or self._unidentified:
            return self.headline_findings
        weak = prior_checks.weakly_identified(self.identifiability(0.1), cautious=True)
        return worst_first([*self.headline_findings, weak])

    @property
    def _cautious(self) -> bool:
        return self.method == "regularized"

    @property
    def _unidentified(self) -> str | None:
        problem = self.prepared.problem
        return problem.priors.scalable if problem.signals.nonparametric else None

    def _prior_findings(self) -> Iterator[Finding | None]:
        problem, default = self.prepared.problem, self
        if not self._cautious:
            default = Analysis.of(self.prepared, fit_regularized(problem), "regularized")
        if len(problem.priors.covariates.design) > 1 and is_constant(default.prior_range):
            yield prior_checks.useless_covariates(problem.size, dropped=self._cautious)
        if self._unidentified:
            yield prior_checks.unidentified(self._unidentified, self._cautious)
        elif not self._cautious:
            weak = prior_checks.weakly_identified(self.identifiability(0.1), cautious=False)
            yield weak or prior_checks.rests_on_link(
                *(int(fit.discoveries([0.1], "lfdr")[0]) for fit in (self, default))
            )


def _framed(columns: dict[str, Floats], index: pd.Index, attrs: dict[str, Any]) -> pd.DataFrame:
    table = pd.DataFrame(columns, index, copy=False)
    table.attrs.update(attrs)
    return table
