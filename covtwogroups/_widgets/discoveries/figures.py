"""The tabs that matplotlib draws. It is slow to import, so the live views do not wait for this."""

from collections.abc import Hashable, Iterator
from functools import partial

import numpy as np
import pandas as pd

from covtwogroups import plots
from covtwogroups._model.fit import Fit
from covtwogroups._widgets import markup, pictures, tables
from covtwogroups._widgets.discoveries.remedies import worded
from covtwogroups._widgets.discoveries.wording import LEVELS
from covtwogroups._widgets.fields import Choices
from covtwogroups._widgets.messages import Message
from covtwogroups._widgets.task import Block, Outcome
from covtwogroups.plots._covariates import covariate_names
from covtwogroups.plots._null import null_covariates

_MOST_PRIORS = 6
_COLUMNS = (
    "prior: the chance of a signal from the covariates alone. lfdr: the chance that the row is "
    "null, given its response too. qvalue: the least level at which it is a discovery."
)


def discoveries(outcome: Outcome[Fit], view: Choices) -> Iterator[list[Block]]:
    fit, rule, against = outcome.result, view["rule"], view["covariate"]
    cut = {"level": view["level"], "rule": rule}
    count = int(fit.reject(**cut).sum())
    ranked = outcome.keep(("ranked", rule), lambda: _ranked(outcome, rule))
    if count:
        listed = markup.ranking(ranked, count) + markup.hint(_COLUMNS)
    else:
        listed = markup.paragraph("No row is a discovery at this level.")
    decisions = partial(plots.decisions, fit, against, **cut)
    yield [pictures.live(outcome, ("decisions", against), decisions), listed]


def figures(outcome: Outcome[Fit], view: Choices) -> Iterator[list[Block]]:
    fit, names = outcome.result, [str(name) for name in covariate_names(outcome.result)]
    panels: dict[Hashable, pictures.Panel] = {"histogram": partial(plots.histogram, fit)}
    for name in dict.fromkeys([*names[:_MOST_PRIORS], view["covariate"]]):
        panels["prior", name] = partial(plots.prior, fit, name)
    if len(names) > 1:
        panels["surface", view["covariate"]] = partial(plots.prior_surface, fit, view["covariate"])
    cut = {"level": view["level"], "rule": view["rule"]}
    following: dict[Hashable, pictures.Panel] = {
        ("decisions", view["covariate"]): partial(plots.decisions, fit, view["covariate"], **cut),
        "discoveries": partial(plots.discoveries, fit, **cut),
    }
    for name in null_covariates(fit)[:_MOST_PRIORS]:
        following["null", name] = partial(plots.null, fit, name, **cut)
    if fit.results.model.effects:
        panels["effects"] = partial(plots.effects, fit)
        following["shrinkage"] = partial(plots.shrinkage, fit, **cut)
    return pictures.gallery(outcome, [], panels, following)


def checks(outcome: Outcome[Fit], view: Choices) -> Iterator[list[Block]]:
    fit, against = outcome.result, view["covariate"]
    findings: list[Block] = [worded(finding, outcome.choices, view) for finding in fit.check()]
    findings = findings or [Message("done", "The checks found nothing amiss.")]
    panels: dict[Hashable, pictures.Panel] = {"qq": partial(plots.qq, fit)}
    if against is not None:
        panels["strata", against] = partial(plots.strata, fit, against)
    path = partial(plots.identifiability, fit, level=view["level"])
    return pictures.gallery(outcome, findings, panels, {"path": path})


def _ranked(outcome: Outcome[Fit], rule: str) -> pd.DataFrame:
    fit = outcome.result
    by_row, used = fit.results.answer(rule).qvalues, fit.results.model.columns
    qvalue = pd.Series(fit.results.sample.on_table(by_row), name="qvalue")
    order = np.lexsort([fit.lfdr, qvalue])[: int(np.sum(qvalue <= LEVELS[-1]))]
    return tables.excerpt(outcome.source, used, [fit.prior, fit.lfdr, qvalue], order)
