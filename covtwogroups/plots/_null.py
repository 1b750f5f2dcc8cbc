"""The null along a covariate, as a band over the data."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy import special

from covtwogroups import _palette
from covtwogroups._errors import InputError
from covtwogroups._formula.design import read_inputs
from covtwogroups._results.description import count_discoveries
from covtwogroups._results.result import FitLike
from covtwogroups._typing import Floats
from covtwogroups.nulls import Normal
from covtwogroups.nulls._moving import as_moving
from covtwogroups.plots._covariates import Covariate, any_column, table_at
from covtwogroups.plots._decisions import Cloud, discovered
from covtwogroups.plots._memo import model_of
from covtwogroups.plots._render import axes
from covtwogroups.plots._scales import Scale, window
from covtwogroups.plots._statistic import sample_note, statistic_label, with_infinities
from covtwogroups.plots._style import finish, note_beyond

_HALF_WIDTH = float(special.ndtri(0.975))  # of the band, in sds
_CURVE_POINTS = 200


def null(
    fit: FitLike,
    covariate: Hashable | None = None,
    *,
    level: float = 0.1,
    rule: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the response against a covariate, under the band that holds 95% of null rows.

    The band should follow the bulk of the rows. It is level unless the null is
    ``Empirical(varies_with=...)``, whose other covariates are then held at typical values.
    The null must be normal, and of z-scores, t statistics or estimates with errors.

    Parameters
    ----------
    fit : Fit
    covariate : str, optional
        Any column of the table. By default the first of `varies_with`, or else of the formula.
    level, rule
        As for `Fit.reject`. The discoveries are coloured.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> table = ctg.simulate("B", n=2_000).eval("z = z + 2 * x2 - 1")
    >>> fit = ctg.TwoGroups("z ~ x1", table, null=ctg.nulls.Empirical(varies_with="x2")).fit()
    >>> ctg.plots.null(fit).get_xlabel()
    'x2'
    """
    model, names = model_of(fit), null_covariates(fit)
    if model.measured or not isinstance(model.null, Normal):
        raise InputError(
            "A band needs a normal null of z-scores, t statistics or estimate / error. "
            "Use plots.strata to see whether this null changes with a covariate."
        )
    found = discovered(fit, level, rule)
    column = any_column(fit, names[0] if covariate is None and names else covariate)
    across, mean, sd = _band(fit, column)
    low, high = mean - _HALF_WIDTH * sd, mean + _HALF_WIDTH * sd
    cloud, ax = _cloud(fit, column, (np.nanmin(low), np.nanmax(high))), axes(ax)
    cloud.draw(ax, found, count_discoveries(fit.results, level, rule), model.rows)
    whose = " of a typical row" if as_moving(model.null) and names != [column.name] else ""
    style: dict[str, Any] = {"color": _palette.NULL, "zorder": 3}
    ax.plot(across, mean, linewidth=1.8, label=f"null's mean{whose}", **style)
    ax.fill_between(across, low, high, alpha=0.18, linewidth=0, label="95% of nulls", **style)
    column.apply(ax, "x")
    note_beyond(ax, column.known, column.limits, column.known_weights)
    cloud.scale.apply(ax, "y", cloud.limits)
    return finish(
        ax, "Does the null follow the rows?", column.label + sample_note(fit), cloud.label
    )


def null_covariates(fit: FitLike) -> list[Hashable]:
    """The table's own labels of the columns in `varies_with`."""
    design = model_of(fit).null_design
    return fit.results.sample.labels(design.formula.covariates if design else [])


def _moments(fit: FitLike, table: pd.DataFrame) -> Floats:
    """The null's mean and sd, by the table's rows."""
    fitted = fit.results.model.null
    if moving := as_moving(fitted):
        design = moving.design
        return moving.at(read_inputs(design.formula, table, design.states), len(table))
    return np.repeat([[fitted.mean], [fitted.sd]], len(table), axis=1)


def _band(fit: FitLike, column: Covariate) -> tuple[Floats, Floats, Floats]:
    """Places across the axis, and the mean and sd there. Each category has a step of its own."""
    across = column.grid(_CURVE_POINTS)
    mean, sd = _moments(fit, table_at(fit, null_covariates(fit), {column.name: across}))
    if column.categories is None:
        return across, mean, sd
    steps = across[:, None] + [-0.45, 0.45, np.nan]
    return steps.ravel(), np.repeat(mean, 3), np.repeat(sd, 3)


def _cloud(fit: FitLike, column: Covariate, band: tuple[float, float]) -> Cloud:
    """The statistics as they were before the fit adjusted them, on an axis that holds the band."""
    sample = fit.results.sample
    mean, sd = _moments(fit, sample.table.iloc[sample.positions])
    assert sample.scores is not None
    y = with_infinities(fit, mean + sd * sample.scores)
    low, high = window(y)
    limits = min(low, band[0]), max(high, band[1])
    return Cloud.of(column, y, statistic_label(fit), Scale(), limits)
