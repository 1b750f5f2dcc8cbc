"""Everything that is derived from an estimate, as arrays on the problem's rows, computed once."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from covtwogroups._diagnostics import prior_checks
from covtwogroups._diagnostics.findings import Finding, Findings, worst_first
from covtwogroups._diagnostics.identifiability import Identifiability, Path
from covtwogroups._diagnostics.intervals import Intervals
from covtwogroups._errors import recording
from covtwogroups._estimators.problem import Estimate
from covtwogroups._estimators.regularized import fit_regularized
from covtwogroups._model.answers import apply_rule, obstacle_to, replaced
from covtwogroups._model.checks import data_findings
from covtwogroups._model.prepared import Prepared
from covtwogroups._priors.base import is_constant
from covtwogroups._results.result import Answer
from covtwogroups._rules import RULES, STAND_IN
from covtwogroups._rules.running_mean import lfdr_qvalues
from covtwogroups._typing import Floats


@dataclass
class Analysis:
    prepared: Prepared
    estimate: Estimate
    method: str
    prior: Floats
    lfdr: Floats
    loglik: float
    default_rule: str
    warnings: list[str] = field(default_factory=list)  # of the model, the fit and what it derived
    answers: dict[str, Answer] = field(default_factory=dict)  # of the rules that have been run

    @classmethod
    def of(cls, prepared: Prepared, estimate: Estimate, method: str) -> "Analysis":
        prior = prepared.problem.prior_of(estimate)
        lfdr, loglik = prepared.problem.evaluate(estimate, prior)
        loglik += prepared.log_jacobian
        rule = prepared.options.default_rule
        return cls(prepared, estimate, method, prior, lfdr.copy(), loglik, rule)

    def answer(self, rule: str) -> Answer:
        if rule not in self.answers:
            if reason := obstacle_to(rule, self.prepared):
                answer = Answer(self.qvalues(STAND_IN), STAND_IN, replaced(rule, STAND_IN, reason))
            else:
                with recording(self.warnings):
                    answer = Answer(apply_rule(RULES[rule], self.prepared, self.lfdr), rule)
            self.answers[rule] = answer
        return self.answers[rule]

    def qvalues(self, rule: str) -> Floats:
        return self.answer(rule).qvalues

    @cached_property
    def path(self) -> Path:
        return Path(self.prepared.problem, self.estimate)

    @cached_property
    def intervals(self) -> Intervals:
        return Intervals(self.path)

    def identifiability(self, level: float) -> Identifiability:
        with recording(self.warnings):
            return self.path.report(level, self.prepared.log_jacobian)

    @cached_property
    def headline_findings(self) -> Findings:
        """Those that a summary shows."""
        with recording(self.warnings):
            of_data = data_findings(self.prepared, self.estimate, self.prior)
            return worst_first([*of_data, *self._prior_findings()])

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
        problem = self.prepared.problem
        if not self.estimate.converged:
            yield prior_checks.not_converged(self.method)
        default = self.estimate if self._cautious else fit_regularized(problem)
        if len(problem.priors.covariates.design) > 1 and is_constant(problem.prior_of(default)):
            yield prior_checks.useless_covariates(len(self.prior), dropped=self._cautious)
        if self._unidentified:
            yield prior_checks.unidentified(self._unidentified, self._cautious)
        elif not self._cautious:
            weak = prior_checks.weakly_identified(self.identifiability(0.1), cautious=False)
            by_default = int(np.sum(lfdr_qvalues(problem.evaluate(default)[0]) <= 0.1))
            yield weak or prior_checks.rests_on_link(
                int(np.sum(self.qvalues("lfdr") <= 0.1)), by_default
            )
