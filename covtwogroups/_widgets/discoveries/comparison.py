"""The same table under every method."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from covtwogroups._estimators import METHODS
from covtwogroups._model.fit import Fit
from covtwogroups._results.verdict import verdict_on
from covtwogroups._rules import RULES
from covtwogroups._typing import Floats
from covtwogroups._widgets import tables
from covtwogroups._widgets.discoveries import form
from covtwogroups._widgets.fields import Choices
from covtwogroups._widgets.task import Block, Outcome

_PREFACE = (
    "How much does the answer depend on the method? This is a check and not a menu: if you take "
    "whichever finds the most, the level no longer holds. Every method assumes independent rows."
)
_LABELS = {"bh": "Benjamini-Hochberg"}
_UNRELIABLE = "cannot be relied on"
_NAMES = ("Method", "Discoveries", "Shared with yours", "Mean prior", "Log-likelihood", "The level")


@dataclass(frozen=True)
class _Rival:
    qvalues: Floats  # on the table's rows
    promise: str
    mean_prior: float | None = None
    loglik: float | None = None


def compare(outcome: Outcome[Fit], view: Choices) -> Iterator[list[Block]]:
    fit, level = outcome.result, view["level"]
    mine = fit.reject(level, view["rule"]).to_numpy()
    rivals: dict[str, Callable[[], _Rival]] = {
        _LABELS.get(name, f"{name} rule"): partial(_by_rule, fit, level, name)
        for name in sorted(RULES, key=lambda name: name != "bh")
        if RULES[name].proved
    }
    for method in METHODS:
        rivals[f"{method}, lfdr rule"] = partial(_by_method, outcome, method)

    def row(rival: _Rival) -> list[Any]:
        found = rival.qvalues <= level
        counts = [int(found.sum()), int(np.sum(found & mine))]
        return [*counts, rival.mean_prior, rival.loglik, rival.promise]

    return tables.comparison(outcome, _PREFACE, _NAMES, rivals, row)


def _by_rule(fit: Fit, level: float, rule: str) -> _Rival:
    """Its caveat goes in the table, and not in a warning about a rule that the user never chose."""
    answer, verdict = fit.results.answer(rule, quiet=True), verdict_on(fit.results, level, rule)
    promise = "holds if the null does" if verdict.promise.startswith("Guarantee") else "not proved"
    promise = _UNRELIABLE if verdict.objections else promise
    promise += "" if answer.rule == rule else f"; answered by the {answer.rule} rule"
    return _Rival(fit.results.sample.on_table(answer.qvalues), promise)


def _by_method(outcome: Outcome[Fit], method: str) -> _Rival:
    fit = outcome.result
    if method != fit.method:
        fit = outcome.keep("model", form.model(outcome.source, outcome.choices).run).fit(method)
    promise = "holds if the model does" if method == "regularized" else "may be exceeded"
    if any(f.serious and not f.about_model for f in outcome.result.results.findings):
        promise = _UNRELIABLE
    promise += "" if fit.converged else "; did not converge"
    qvalues = fit.results.sample.on_table(fit.results.answer("lfdr").qvalues)
    return _Rival(qvalues, promise, float(fit.prior.mean()), fit.loglik)
