"""The response against a covariate, with the discoveries and the boundary between them."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from contourpy import contour_generator
from matplotlib.axes import Axes
from scipy import special

from covtwogroups import _palette
from covtwogroups._errors import counted
from covtwogroups._results.description import count_discoveries
from covtwogroups._results.result import FitLike
from covtwogroups._rules import check_share
from covtwogroups._typing import Flags, Floats, Integers
from covtwogroups.plots._covariates import Covariate, any_column, covariate_names, prior_at
from covtwogroups.plots._memo import model_of, per_fit
from covtwogroups.plots._render import axes
from covtwogroups.plots._scales import Scale, thinned
from covtwogroups.plots._statistic import (
    EVIDENCE_SCALE,
    evidence,
    log_densities,
    sample_note,
    statistic,
)
from covtwogroups.plots._style import finish, ink, note_beyond, pinned_dots

_ACROSS, _UP = 150, 400  # points of the grid on which the boundary is traced
_ALL_DISCOVERIES = 5_000  # up to this many, none is thinned away
_MOST_SLICES = 25
_ROWS_IN_SLICE = 200


@dataclass(frozen=True)
class Cloud:
    """All of the picture that does not depend on the level."""

    x: Floats
    y: Floats
    drawn: Integers
    label: str
    scale: Scale
    limits: tuple[float, float]

    @classmethod
    def of(
        cls, column: Covariate, y: Floats, label: str, scale: Scale, limits: tuple[float, float]
    ) -> "Cloud":
        x = column.scattered()
        known = np.flatnonzero(np.isfinite(x))
        kept = thinned(column.scale.forward(x[known]), scale.forward(np.clip(y[known], *limits)))
        return cls(x, y, known[kept], label, scale, limits)

    def draw(self, ax: Axes, found: Flags, count: int, total: int) -> None:
        """`found` marks the sample's discoveries, of which there are `count` in `total` rows."""
        few = found.sum() <= _ALL_DISCOVERIES
        hits = np.flatnonzero(found) if few else self.drawn[found[self.drawn]]
        for rows, color, name in (
            (self.drawn[~found[self.drawn]], _palette.DATA, counted(total - count, "other row")),
            (hits, _palette.DISCOVERY, counted(count, "discovery", "discoveries")),
        ):
            x, y = self.x[rows], self.y[rows]
            pinned_dots(ax, x, y, self.limits, color, among=len(self.drawn), label=name)


def decisions(
    fit: FitLike,
    covariate: Hashable | None = None,
    *,
    level: float = 0.1,
    rule: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the response against a covariate, with the discoveries and the decision boundary.

    Under the lfdr rule the boundary is where the lfdr equals that of the last discovery, for a row
    whose other covariates and standard error are typical. Other rules have no formula for it: in
    each slice of the covariate, the line has as many rows beyond it as there are discoveries.

    Parameters
    ----------
    fit : Fit
    covariate : str, optional
        Any column of the table. By default the formula's first, or else the row's position.
    level, rule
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
    >>> ctg.plots.decisions(fit, "x2", level=0.05).get_title()
    'Which rows are discoveries at 0.05?'
    """
    found, column = discovered(fit, level, rule), any_column(fit, covariate)
    cloud, ax = _cloud(fit, column.name), axes(ax)
    model = model_of(fit)
    cloud.draw(ax, found, count_discoveries(fit.results, level, rule), model.rows)
    if 0 < found.sum() < len(found):
        if model.rule(rule) == "lfdr":
            x, y = _lfdr_boundary(fit, column, float(fit.results.sample.lfdr[found].max()))
            alone = set(covariate_names(fit)) <= {column.name} and model.given.se is None
            name = "boundary" if alone else "boundary for a typical row"
        else:
            (x, y), name = _observed_boundary(fit, column, found), "boundary, by slice"
        ax.plot(x, y, color=ink(ax), linewidth=1.2, label=name)
    column.apply(ax, "x")
    note_beyond(ax, column.known, column.limits, column.known_weights)
    cloud.scale.apply(ax, "y", cloud.limits)
    question = f"Which rows are discoveries at {level:g}?"
    return finish(ax, question, column.label + sample_note(fit), cloud.label)


def discovered(fit: FitLike, level: float, rule: str | None) -> Flags:
    """`Fit.reject`, on the sample's rows and in their order."""
    rule, level = model_of(fit).rule(rule), check_share("level", level)
    return fit.results.answer(rule).qvalues <= level


@per_fit
def _cloud(fit: FitLike, name: Hashable | None) -> Cloud:
    column, drawn = any_column(fit, name), statistic(fit)
    drawn, scale = (evidence(fit), EVIDENCE_SCALE) if drawn.is_pvalue else (drawn, Scale())
    return Cloud.of(column, drawn.values, drawn.label, scale, drawn.limits)


@per_fit
def _log_odds(fit: FitLike, name: Hashable | None) -> tuple[Floats, Floats, Floats]:
    """A grid across and up, and the log odds of a signal on it, for a typical row."""
    column, cloud, errors = any_column(fit, name), _cloud(fit, name), fit.results.sample.errors
    across, up = column.grid(_ACROSS), cloud.scale.spaced(cloud.limits, _UP)
    prior = prior_at(fit, {column.name: across})["prior"].to_numpy()
    values = 10**-up if statistic(fit).is_pvalue else up
    null, signal = log_densities(fit, values, None if errors is None else float(np.median(errors)))
    # A prior of 0 or 1, or a density of 0, has infinite odds, through which no contour passes.
    ratio = np.maximum(signal, -1e300) - np.maximum(null, -1e300)
    odds = np.clip(special.logit(prior), -1e3, 1e3) + np.clip(ratio, -1e3, 1e3)[:, None]
    return across, up, odds


def _lfdr_boundary(fit: FitLike, column: Covariate, cutoff: float) -> tuple[Floats, Floats]:
    """The lines on which the lfdr equals the cutoff, with NaN between them."""
    across, up, odds = _log_odds(fit, column.name)
    cutoff = float(np.clip(cutoff, 1e-300, 1 - 1e-12))
    excess = odds - np.log((1 - cutoff) / cutoff)
    if column.categories is not None:
        row, place = np.nonzero(excess[:-1] * excess[1:] < 0)
        share = excess[row, place] / (excess[row, place] - excess[row + 1, place])
        heights = up[row] + share * (up[row + 1] - up[row])
        return _levels(across[place] - 0.45, across[place] + 0.45, heights)
    lines = contour_generator(across, up, excess, line_type="ChunkCombinedNan").lines(0)[0][0]
    return (np.zeros(0), np.zeros(0)) if lines is None else (lines[:, 0], lines[:, 1])


def _observed_boundary(fit: FitLike, column: Covariate, found: Flags) -> tuple[Floats, Floats]:
    """In each slice, on each side of the null, a cut that passes as many rows as the rule did."""
    cloud, weights = _cloud(fit, column.name), column.weights
    starts, ends, heights = [], [], []
    for start, end, rows in _slices(fit, column.name):
        count = int(found[rows].sum())
        if count and weights is not None:
            passed = weights[rows] @ found[rows]
            count = 1 + int(np.abs(weights[rows].cumsum() - passed).argmin())
        if 0 < count < len(rows):
            starts.append(start)
            ends.append(end)
            heights.append(np.clip(cloud.y[rows[count - 1 : count + 1]], *cloud.limits).mean())
    return _levels(np.array(starts), np.array(ends), np.array(heights))


@per_fit
def _slices(fit: FitLike, name: Hashable | None) -> list[tuple[float, float, Integers]]:
    """Each slice's ends, and its rows on one side of the null from the most extreme inwards."""
    column, y = any_column(fit, name), _cloud(fit, name).y
    if column.categories is None:
        count = int(np.clip(len(y) // _ROWS_IN_SLICE, 1, _MOST_SLICES))
        edges = np.unique(column.quantiles(np.linspace(0, 1, count + 1), "linear"))
    else:
        edges = np.arange(len(column.categories) + 1) - 0.5
    offsets = y if statistic(fit).is_pvalue else y - fit.results.model.null.mean
    rows = np.flatnonzero(np.isfinite(column.places))
    keys = 2 * np.searchsorted(edges[1:-1], column.places[rows]) + (offsets[rows] < 0)
    order = np.lexsort([-np.abs(offsets[rows]), keys])
    parts = np.split(rows[order], np.searchsorted(keys[order], np.arange(1, 2 * len(edges) - 2)))
    return [(edges[key // 2], edges[key // 2 + 1], part) for key, part in enumerate(parts)]


def _levels(starts: Floats, ends: Floats, heights: Floats) -> tuple[Floats, Floats]:
    """Horizontal segments as one broken line."""
    gaps = np.full(len(heights), np.nan)
    x, y = np.column_stack([starts, ends, gaps]), np.column_stack([heights, heights, gaps])
    return x.ravel(), y.ravel()
