"""The distribution of the response: as a whole, by stratum, and against the null."""

from collections.abc import Hashable, Iterator
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from covtwogroups import _palette
from covtwogroups._markup import shortened
from covtwogroups._results.result import FitLike
from covtwogroups._typing import Flags, Floats
from covtwogroups.nulls import Normal
from covtwogroups.plots._covariates import Covariate, any_column
from covtwogroups.plots._render import axes
from covtwogroups.plots._scales import Scale, window
from covtwogroups.plots._statistic import (
    EVIDENCE_SCALE,
    Statistic,
    evidence,
    expected_rows,
    sample_note,
    statistic,
    with_infinities,
)
from covtwogroups.plots._style import (
    count_upwards,
    finish,
    ink,
    note_beyond,
    number,
    pinned_dots,
)

_CURVE_POINTS = 600
_POINTS_IN_BIN = 50
_QUANTILE_STRATA = 3
_MOST_STRATA = 5
_QQ_TAIL_POINTS = 400


def histogram(fit: FitLike, *, ax: Axes | None = None) -> Axes:
    """Draw the response's histogram, with the fitted null, signal and mixture.

    Each curve is the number of rows that the fit expects in a bin. Estimates are divided by their
    standard errors, and t statistics are drawn as z-scores.

    Parameters
    ----------
    fit : Fit
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate("B", n=1_000)).fit()
    >>> ctg.plots.histogram(fit).get_title()
    'Does the model fit the data?'
    """
    drawn, ax = statistic(fit), axes(ax)
    model, weights = fit.results.model, fit.results.sample.weights
    edges = _edges(drawn, len(drawn.values), _finest_feature(fit))
    counts = np.histogram(drawn.values, edges, weights=weights)[0]
    ax.stairs(counts, edges, fill=True, color=_palette.DATA, label=f"{model.rows:,} rows")
    at, null, signal = _curves(fit, edges)
    share = model.prior.mean
    ax.plot(at, null + signal, color=ink(ax), linewidth=1.2, label="mixture", zorder=3)
    ax.plot(at, null, "--", color=_palette.NULL, linewidth=1.8, label=f"null, {1 - share:.1%}")
    ax.plot(at, signal, color=_palette.SIGNAL, linewidth=1.8, label=f"signal, {share:.1%}")
    Scale().apply(ax, "x", drawn.limits, 0.02)
    # A curve may peak between the bins' averages, but a spike must not flatten the data.
    count_upwards(ax, 1.08 * np.clip((null + signal).max(), counts.max(), 2 * counts.max()))
    note_beyond(ax, drawn.values, drawn.limits, weights)
    return finish(
        ax, "Does the model fit the data?", drawn.label + sample_note(fit), "Rows in a bin"
    )


def strata(fit: FitLike, covariate: Hashable | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw the response's histogram in each third of a covariate, or in each category.

    A useful covariate changes the tails. One that moves or widens the centre changes the null, and
    is not valid.

    Parameters
    ----------
    fit : Fit
    covariate : str, optional
        Any column of the table. By default, the formula's first. Past five categories, the four
        largest are drawn and the rest are pooled.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> fit = ctg.TwoGroups("z ~ 1", ctg.simulate("B", n=1_000)).fit()
    >>> ctg.plots.strata(fit, "x2").get_title()
    'Does x2 change only the tails?'
    """
    drawn, column, ax = statistic(fit), any_column(fit, covariate), axes(ax)
    split = _quantile_strata if column.categories is None else _category_strata
    groups = [(name, rows) for name, rows in split(column) if rows.any()]
    model, sample, weights = fit.results.model, fit.results.sample, column.weights
    edges = _edges(drawn, len(drawn.values) // (4 * len(groups)), 1.5 * _finest_feature(fit))
    width = edges[1] - edges[0]
    shades = np.linspace(0, len(_palette.STRATA) - 1, len(groups)).round().astype(int)
    heights = []
    for (name, rows), shade in zip(groups, shades, strict=True):
        within = None if weights is None else weights[rows]
        counts = np.histogram(drawn.values[rows], edges, weights=within)[0]
        density = counts / (sample.count(rows) * width)
        heights.append(density[density > 0])
        color = _palette.STRATA[shade]
        shown = np.where(density > 0, density, np.nan)
        ax.stairs(shown, edges, baseline=None, color=color, linewidth=1.5, label=name)
    at = np.linspace(*drawn.limits, _CURVE_POINTS)
    null = expected_rows(fit, at)[0] / (model.rows * (1 - model.prior.mean))
    ax.plot(at, np.maximum(null, 1e-300), "--", color=_palette.NULL, linewidth=1.5, label="null")
    seen = np.concatenate(heights)
    Scale("log").apply(ax, "y", (seen.min() / 1.2, 1.3 * max(seen.max(), np.median(null))))
    Scale().apply(ax, "x", drawn.limits, 0.02)
    note_beyond(ax, drawn.values, drawn.limits, weights)
    name = "the row" if column.name is None else shortened(str(column.name), 20)
    part = "small p-values" if drawn.is_pvalue else "the tails"
    if model.measured:  # such a signal may lie anywhere
        part = "the signal's share"
    return finish(ax, f"Does {name} change only {part}?", drawn.label + sample_note(fit), "Density")


def qq(fit: FitLike, *, ax: Axes | None = None) -> Axes:
    """Draw the rows' quantiles against the null's.

    Under a good null the middle follows the diagonal, and signals bend the ends away from it. The
    band holds each point with probability 95% when every row is null and independent. Under a null
    other than N(0, 1), each row is standardised to the z-score with the same tail area.

    Parameters
    ----------
    fit : Fit
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate("B", n=1_000)).fit()
    >>> ctg.plots.qq(fit).get_xlabel()
    'Expected under the null'
    """
    drawn, ax = statistic(fit), axes(ax)
    sample = fit.results.sample
    if sample.scores is None:
        drawn = evidence(fit)
        smallest, shares = _order_statistics(-drawn.values, sample.weights)
        observed, (low, expected, high), name = -smallest, -np.log10(shares), drawn.label
        scale, limits = EVIDENCE_SCALE, (0.0, max(drawn.limits[1], low[0]))
    else:
        scores = with_infinities(fit, sample.scores)
        observed, shares = _order_statistics(scores, sample.weights)
        (low, expected, high), (first, last) = special.ndtri(shares), window(scores)
        scale, limits = Scale(), (min(first, low[0]), max(last, high[-1]))
        standard = fit.results.model.null == Normal()
        name = drawn.label if standard else f"{shortened(drawn.label, 24)}, standardised"
    ax.fill_between(
        expected, low, high, color=_palette.NULL, alpha=0.2, linewidth=0, label="95% band"
    )
    ax.plot(expected, expected, "--", color=_palette.NULL, linewidth=1.5, label="null")
    pinned_dots(ax, expected, observed, limits, ink(ax), among=5_000, label="rows")
    scale.apply(ax, "x", (expected.min(), expected.max()))
    scale.apply(ax, "y", limits)
    across = f"Expected under the null{sample_note(fit)}"
    return finish(ax, "Where do the data leave the null?", across, name)


def _order_statistics(values: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    """Some of the sorted values, and the 2.5%, 50% and 97.5% points of their null tail areas.

    The k-th smallest of n uniform values is Beta(k, n + 1 - k). In a weighted sample, k and n are
    sums of weights, in units of that row's own weight.
    """
    rows = len(values)
    lower = np.geomspace(1, (rows + 1) / 2, _QQ_TAIL_POINTS).round().astype(int)
    places = np.union1d(lower, rows + 1 - lower) - 1
    if weights is None:
        chosen, rank, total = np.sort(values)[places], places + 1.0, np.asarray(rows)
    else:
        order = np.argsort(values)
        chosen, unit = values[order[places]], weights[order[places]]
        rank, total = weights[order].cumsum()[places] / unit, weights.sum() / unit
    return chosen, special.betaincinv(rank, total + 1 - rank, np.array([[0.025], [0.5], [0.975]]))


def _edges(drawn: Statistic, rows: int, finest: float) -> Floats:
    """Rice's rule, with more bins where a narrow component needs them."""
    bins = 2.5 * rows ** (1 / 3)
    if drawn.is_pvalue:
        # These divide 100, so that p-values rounded to 0.01 fill the bins evenly.
        count = 10 if bins < 15 else 20 if bins < 40 else 50
        return np.arange(count + 1) / count
    low, high = drawn.limits
    bins = np.clip((high - low) / finest, bins, 3 * bins)
    return np.linspace(low, high, 1 + int(np.clip(bins, 8, 120)))


def _finest_feature(fit: FitLike) -> float:
    """Half the sd of the narrower component."""
    model = fit.results.model
    return min(model.null.sd, getattr(model.signal, "sd", 0) or np.inf) / 2


def _curves(fit: FitLike, edges: Floats) -> tuple[Floats, Floats, Floats]:
    """Places, and the null rows and the signals that a bin there should hold."""
    width = edges[1] - edges[0]
    if not statistic(fit).is_pvalue:
        at = np.linspace(edges[0], edges[-1], _CURVE_POINTS)
        null, signal = expected_rows(fit, at)
        return at, width * null, width * signal
    # The signal's density has no bound at 0, so each bin gets its average, and the first the rest.
    inside = edges[:-1, None] + width * (np.arange(_POINTS_IN_BIN) + 0.5) / _POINTS_IN_BIN
    null, signal = (
        width * density.reshape(inside.shape).mean(axis=1)
        for density in expected_rows(fit, inside.ravel())
    )
    model = fit.results.model
    signal[0] = model.rows * model.prior.mean - signal[1:].sum()
    return np.repeat(edges, 2)[1:-1], np.repeat(null, 2), np.repeat(signal, 2)


def _quantile_strata(column: Covariate) -> Iterator[tuple[str, Flags]]:
    known, places = column.known, column.places
    cuts = column.quantiles(np.arange(1, _QUANTILE_STRATA) / _QUANTILE_STRATA, "lower")
    # When most rows share the highest value, they are a stratum of their own.
    cuts = np.unique(np.minimum(cuts, known[known < known.max()].max()))
    # Enough to tell the cuts apart, however far from 0 they lie.
    gap = np.diff([*cuts, known.max()])[0]
    digits = 3 + int(np.log10(max(abs(cuts[0]) / gap, 1)))
    yield f"up to {number(cuts[0], digits)}", places <= cuts[0]
    for low, high in pairwise(cuts):
        yield f"{number(low, digits)} to {number(high, digits)}", (places > low) & (places <= high)
    yield f"above {number(cuts[-1], digits)}", places > cuts[-1]


def _category_strata(column: Covariate) -> Iterator[tuple[str, Flags]]:
    places = column.places
    sizes, names = column.sizes(), column.names
    kept = np.argsort(-sizes, kind="stable")[: _MOST_STRATA - (len(sizes) > _MOST_STRATA)]
    for place in np.sort(kept):
        # matplotlib leaves out of a legend any label that begins with an underscore.
        yield f" {shortened(names[place], 24)}", places == place
    yield f" the other {len(sizes) - len(kept)}", np.isfinite(places) & ~np.isin(places, kept)
