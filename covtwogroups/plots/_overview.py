"""Which panels suit a fit, and the page that holds the main ones."""

from collections.abc import Callable
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covtwogroups._errors import counted
from covtwogroups._markup import shortened
from covtwogroups._results.description import count_discoveries
from covtwogroups._results.result import FitLike
from covtwogroups._results.verdict import UNRELIABLE, verdict_on
from covtwogroups._rules import check_share
from covtwogroups.nulls._moving import as_moving
from covtwogroups.plots._covariates import covariate_names
from covtwogroups.plots._decisions import decisions
from covtwogroups.plots._discoveries import discoveries
from covtwogroups.plots._distributions import histogram, qq, strata
from covtwogroups.plots._effects import effects, shrinkage
from covtwogroups.plots._null import null, null_covariates
from covtwogroups.plots._prior import identifiability, prior, prior_surface
from covtwogroups.plots._render import new_figure
from covtwogroups.plots._style import PLAIN

_CELL_INCHES = (4.2, 3.7)
_MOST_ROWS_WITH_BANDS = 100_000  # past this, the refits behind a band take seconds
_MOST_COVARIATES = 4


def panels(fit: FitLike, level: float = 0.1, rule: str | None = None) -> list["partial[Axes]"]:
    """Every panel that applies, ready to be called, for the first few covariates."""
    names = covariate_names(fit)[:_MOST_COVARIATES]
    found = [partial(histogram, fit), partial(discoveries, fit, level=level, rule=rule)]
    for name in null_covariates(fit)[:_MOST_COVARIATES]:
        found.append(partial(null, fit, name, level=level, rule=rule))
    for name in names or [None]:
        found.append(partial(decisions, fit, name, level=level, rule=rule))
        if names:
            found.append(partial(prior, fit, name))
    if len(names) > 1:
        found.append(partial(prior_surface, fit))
    found += [*(partial(strata, fit, name) for name in names), partial(qq, fit)]
    if fit.results.model.effects:
        found += [partial(effects, fit), partial(shrinkage, fit, level=level, rule=rule)]
    return [*found, partial(identifiability, fit, level=level)]


def overview(fit: FitLike, level: float = 0.1, rule: str | None = None) -> Figure:
    """Above, what was found. Below, the prior and the checks."""
    model, names, level = fit.results.model, covariate_names(fit), check_share("level", level)
    confidence = 0.95 if model.rows <= _MOST_ROWS_WITH_BANDS else None
    chosen: list[Callable[..., Axes]] = [
        histogram,
        partial(null if as_moving(model.null) else decisions, level=level, rule=rule),
        partial(discoveries, level=level, rule=rule),
        *(partial(prior, covariate=name, confidence=confidence) for name in names[:2]),
        *([strata] if len(names) == 1 else []),
        qq,
    ]
    columns = len(chosen) // 2
    figure = new_figure(columns * _CELL_INCHES[0], 2 * _CELL_INCHES[1] + 0.4)
    figure.set_layout_engine("constrained", h_pad=0.08, w_pad=0.08)
    for place, panel in enumerate(chosen, start=1):
        panel(fit, ax=figure.add_subplot(2, columns, place))
    count = counted(count_discoveries(fit.results, level, rule), "discovery", "discoveries")
    formula = shortened(model.given.formula.text, 18 * columns - 10)
    doubt = "" if model.converged else " (did not converge)"
    if verdict_on(fit.results, level, rule).objections:
        doubt += f",\n{UNRELIABLE}: see summary()"
    figure.suptitle(f"{formula}: {count} at level {level:g}{doubt}", fontweight="bold", **PLAIN)
    return figure
