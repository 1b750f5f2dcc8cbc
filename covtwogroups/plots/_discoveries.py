"""The number of discoveries at each level, beside what simpler methods find."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from covtwogroups import _palette
from covtwogroups._results.result import FitLike
from covtwogroups._rules import RULES, check_share
from covtwogroups.plots._memo import model_of
from covtwogroups.plots._render import axes
from covtwogroups.plots._style import count_upwards, finish

_LEVELS = 300
_USUAL_LEVELS = 0.25  # the axis reaches this far at least, so that it is still under a slider


def discoveries(
    fit: FitLike, *, level: float = 0.1, rule: str | None = None, ax: Axes | None = None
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
    model, level, ax = model_of(fit), check_share("level", level), axes(ax)
    results, asked = fit.results, model.rule(rule)
    reach = min(max(_USUAL_LEVELS, 1.2 * level), (1 + level) / 2)
    levels = np.union1d(np.linspace(0, reach, _LEVELS)[1:], [level])
    rule = results.answer(asked).rule
    curves = [("this fit", results.discoveries(levels, asked), _palette.DISCOVERY, "-")]
    if has_covariates := bool(model.given.formula.terms) and RULES[rule].reads != "pvalues":
        counts, method, converged = results.without_covariates(levels, rule)
        name = "no covariates" + f", {method}" * (rule == "lfdr" and method != model.given.method)
        curves.append((name + " (not converged)" * (not converged), counts, _palette.PEER, "--"))
    curves.append(("BH", results.discoveries(levels, "bh"), _palette.SECOND_PEER, "-."))
    marked, most = [int(np.searchsorted(levels, level))], 1
    for place, (name, counts, color, dashes) in enumerate(curves):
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
