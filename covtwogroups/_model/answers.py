"""Running a rule: directly on rows in memory, and through a ranking on rows in parts."""

from collections.abc import Callable, Sequence

import numpy as np

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._estimators.partitioned import AnyProblem
from covtwogroups._estimators.problem import Fitted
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
        return Answer(_qvalues(RULES[name], prepared, lfdr), name)
    stand_in = STAND_IN if prepared.options.total is None else "bh"
    caveat = Finding(
        "rule_replaced",
        f"rule={name!r} cannot hold its level here. {reason}",
        f"These discoveries and q-values are those of rule={stand_in!r}.",
        serious=False,
    )
    return Answer(answer_of(stand_in).qvalues, stand_in, caveat)


def obstacle_to(name: str, prepared: Prepared) -> str | None:
    rule = RULES[name]
    if rule.reads == "covariates" and prepared.options.total is not None:
        return "Its proof needs the covariates of the rows that are not listed."
    if rule.reads == "lfdr" and prepared.folds is not None:
        return "The model takes the noise that a block's rows share for signal."
    if rule.reads == "covariates" and prepared.folds is not None and not rule.by_folds:
        return "It cannot keep dependent rows together."
    return rule.obstacle(prepared.problem.held.pvalues) if rule.obstacle else None


def count_at(levels: Sequence[float] | Floats, qvalues: Floats) -> Integers:
    """How many q-values are at most each of these rising levels."""
    first_passed = np.searchsorted(levels, qvalues[qvalues <= levels[-1]])
    return np.bincount(first_passed, minlength=len(levels)).cumsum()


def _qvalues(rule: Rule, prepared: Prepared, lfdr: Floats) -> Floats:
    problem, total = prepared.problem.held, prepared.options.total
    if rule.reads == "lfdr":
        return rule.qvalues(lfdr)
    if rule.reads == "pvalues":
        pvalues = problem.pvalues if total is None else prepared.read(prepared.frame).usable.values
        return rule.qvalues(pvalues, total)
    # The problem's rows are sorted by their responses, which the rule must not see.
    back = np.argsort(prepared.order)
    signs = None if problem.signals.for_pvalues else np.copysign(1, problem.scores[back])
    covariates, qvalues = problem.priors.covariates, np.empty(len(back))
    design = np.take(covariates.design, back, axis=1)
    tests = problem.pvalues[back], signs, design, covariates.groups
    if rule.by_folds and prepared.folds is not None:
        qvalues[back] = rule.by_folds(*tests, prepared.folds[back])
    else:
        qvalues[back] = rule.qvalues(*tests)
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
