"""A rule's q-values for one table, with what the user must be told about them."""

import numpy as np

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._model.prepared import Prepared
from covtwogroups._rules import RULES, Rule
from covtwogroups._typing import Floats


def apply_rule(rule: Rule, prepared: Prepared, lfdr: Floats) -> Floats:
    problem = prepared.problem
    if rule.reads != "covariates":
        return rule.qvalues(lfdr if rule.reads == "lfdr" else problem.pvalues)
    # The problem's rows are sorted by their responses, which the rule must not see.
    back = np.argsort(prepared.order)
    signs = None if problem.signals.for_pvalues else np.copysign(1, problem.scores[back])
    covariates, qvalues = problem.priors.covariates, np.empty(len(back))
    design = np.take(covariates.design, back, axis=1)
    qvalues[back] = rule.qvalues(problem.pvalues[back], signs, design, covariates.groups)
    return qvalues


def obstacle_to(name: str, prepared: Prepared) -> str | None:
    obstacle = RULES[name].obstacle
    return obstacle(prepared.problem.pvalues) if obstacle else None


def replaced(name: str, stand_in: str, reason: str) -> Finding:
    return Finding(
        "rule_replaced",
        f"rule={name!r} cannot hold its level here. {reason}",
        f"These discoveries and q-values are those of rule={stand_in!r}.",
        serious=False,
    )
