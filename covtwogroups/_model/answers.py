"""Running a rule: directly on rows in memory, and through a ranking on rows in parts."""

from collections.abc import Callable, Sequence

import numpy as np

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._estimators.partitioned import AnyProblem
from covtwogroups._estimators.problem import Fitted, Problem
from covtwogroups._model.prepared import Prepared
from covtwogroups._results.result import Answer
from covtwogroups._rows import Rows
from covtwogroups._rows.limits import Need
from covtwogroups._rules import RULES, STAND_IN, Rule
from covtwogroups._rules.ranking import Ranking, finite_sorted
from covtwogroups._typing import Floats, Integers


def answer_in_memory(
    name: str, prepared: Prepared, lfdr: Floats, answer_of: Callable[[str], Answer]
) -> Answer:
    if not (reason := obstacle_to(name, prepared)):
        return Answer(_qvalues(RULES[name], prepared.problem.held, prepared.order, lfdr), name)
    caveat = Finding(
        "rule_replaced",
        f"rule={name!r} cannot hold its level here. {reason}",
        f"These discoveries and q-values are those of rule={STAND_IN!r}.",
        serious=False,
    )
    return Answer(answer_of(STAND_IN).qvalues, STAND_IN, caveat)


def obstacle_to(name: str, prepared: Prepared) -> str | None:
    obstacle = RULES[name].obstacle
    return obstacle(prepared.problem.held.pvalues) if obstacle else None


def count_at(levels: Sequence[float] | Floats, qvalues: Floats) -> Integers:
    """How many q-values are at most each of these rising levels."""
    first_passed = np.searchsorted(levels, qvalues[qvalues <= levels[-1]])
    return np.bincount(first_passed, minlength=len(levels)).cumsum()


def _qvalues(rule: Rule, problem: Problem, order: Integers, lfdr: Floats) -> Floats:
    if rule.reads != "covariates":
        return rule.qvalues(lfdr if rule.reads == "lfdr" else problem.pvalues)
    # The problem's rows are sorted by their responses, which the rule must not see.
    back = np.argsort(order)
    signs = None if problem.signals.for_pvalues else np.copysign(1, problem.scores[back])
    covariates, qvalues = problem.priors.covariates, np.empty(len(back))
    design = np.take(covariates.design, back, axis=1)
    qvalues[back] = rule.qvalues(problem.pvalues[back], signs, design, covariates.groups)
    return qvalues


class RankedRule:
    """A rule on rows in parts. The workers keep each part's scores, sorted."""

    def __init__(self, name: str, problem: AnyProblem, fitted: Rows[Fitted]) -> None:
        if (threshold := RULES[name].threshold) is None:
            raise Need.MASKING.refusal()
        self.score = score = threshold.scorer(problem)
        self._ordered = fitted.map(lambda part: finite_sorted(score(part))).keep()
        self.ranking = Ranking.of(self._ordered, threshold.estimate, problem.size)

    def exact_at(self, levels: Sequence[float] | Floats) -> Ranking:
        """Always from the first ranking, so that no result depends on what was asked before it."""
        return self.ranking.exact_at(levels, self._ordered)

    def qvalues(self, levels: Sequence[float] = ()) -> Callable[[Fitted], Floats]:
        score, ranking = self.score, self.exact_at(levels)
        return lambda part: ranking.qvalues(score(part))
