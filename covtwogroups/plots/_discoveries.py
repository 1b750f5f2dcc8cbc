"""The number of discoveries at each level, beside what simpler methods find."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from covtwogroups import _palette
from covtwogroups._estimators import METHODS
from covtwogroups._formula.design import Design
from covtwogroups._model.analysis import Analysis
from covtwogroups._model.fit import Fit
from covtwogroups._model.prepared import prepare
from covtwogroups._rules import RULES, check_share
from covtwogroups._typing import Floats
from covtwogroups.plots._memo import check_fit, per_fit
from covtwogroups.plots._render import axes
from covtwogroups.plots._style import count_upwards, finish

_LEVELS = 300
_USUAL_LEVELS = 0.25  # the axis reaches this far at least, so that it is still under a slider


def discoveries(
    fit: Fit, *, level: float = 0.1, rule: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the number of discoveries against the level, beside BH and the fit without covariates.

    The fit without covariates has the same rows, null, signal family and rule, and uses the default
    method. Benjamini and Hochberg's rule (BH) uses p-values under the fit's null.

    Parameters
    ----------
    fit : Fit
    level : float
        The level to mark. The legend gives the counts there.
    rule : {"lfdr", "weighted", "masked", "bh"}, optional
        As for `Fit.reject`.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> fit = ctg.TwoGroups("z ~ x1 + x2", ctg.simulate("B", n=1_000)).fit()
    >>> ctg.plots.discoveries(fit).get_title()
    'What do the covariates gain?'
    """
    check_fit(fit)
    level, rule, ax = check_share("level", level), fit._rule(rule), axes(ax)
    curves = [("this fit", _ranked(fit, rule), _palette.DISCOVERY, "-")]
    rule = fit._answer(rule).rule
    if has_covariates := bool(fit._prepared.formula.terms) and RULES[rule].reads != "pvalues":
        qvalues, converged = _without_covariates(fit, rule)
        method = fit._prepared.options.default_method
        name = "no covariates" + (f", {method}" if rule == "lfdr" and method != fit.method else "")
        name += "" if converged else " (not converged)"
        curves.append((name, qvalues, _palette.PEER, "--"))
    curves.append(("BH", _ranked(fit, "bh"), _palette.SECOND_PEER, "-."))
    reach = min(max(_USUAL_LEVELS, 1.2 * level), (1 + level) / 2)
    levels = np.union1d(np.linspace(0, reach, _LEVELS)[1:], [level])
    marked, most = [int(np.searchsorted(levels, level))], 1
    for place, (name, qvalues, color, dashes) in enumerate(curves):
        counts = np.searchsorted(qvalues, levels, side="right")
        most = max(most, int(counts[-1]))
        style: dict[str, Any] = {"marker": "o", "markevery": marked, "zorder": 5 - place}
        name = f"{name}: {counts[marked[0]]:,}"
        ax.plot(levels, counts, color=color, linestyle=dashes, linewidth=1.8, label=name, **style)
    ax.axvline(level, color=_palette.DATA, linewidth=1, label=f"level {level:g}, {rule} rule")
    ax.set_xlim(0, reach)
    count_upwards(ax, 1.05 * most)
    ax.set_ylim(bottom=-0.02 * most)  # so that a count of 0 is not hidden by the axis
    question = "What do the covariates gain?" if has_covariates else "How many rows are discovered?"
    return finish(ax, question, "Level (target false discovery rate)", "Discoveries")


@per_fit
def _ranked(fit: Fit, rule: str) -> Floats:
    return np.sort(fit._answer(rule).qvalues)


@per_fit
def _without_covariates(fit: Fit, rule: str) -> tuple[Floats, bool]:
    """The ranked q-values of `response ~ 1` on the same rows, and whether that fit converged."""
    prepared = fit._prepared
    formula = replace(prepared.formula, terms=())
    options = replace(prepared.options, prior="logit")
    table = prepared.frame.iloc[np.sort(prepared.order)]
    # With the design and the null given, the warnings about these rows are not repeated.
    learnt = Design.learn(formula, {}, {}, len(table))[0], prepared.null
    plain, method = prepare(table, formula, options, learnt), options.default_method
    estimate = METHODS[method](plain.problem)
    return np.sort(Analysis.of(plain, estimate, method).qvalues(rule)), estimate.converged
