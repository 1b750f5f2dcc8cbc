"""The fitted prior: along one covariate, over two, and how well the data fix its scale."""

from collections.abc import Hashable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from covtwogroups import _palette
from covtwogroups._diagnostics.identifiability import INDISTINGUISHABLE
from covtwogroups._errors import InputError
from covtwogroups._markup import shortened
from covtwogroups._results.result import FitLike
from covtwogroups._typing import Floats, Integers
from covtwogroups.plots._covariates import Covariate, covariate_names, model_covariate, prior_at
from covtwogroups.plots._memo import model_of
from covtwogroups.plots._render import axes
from covtwogroups.plots._style import dots, finish, ink, number

_CURVE_POINTS = 300
_SURFACE_POINTS = 100
_SAMPLED_ROWS = 2_000
_RUG_MARKS = 200
_DEEPEST = 20.0  # log units under the best that the path's axis shows


def prior(
    fit: FitLike,
    covariate: Hashable | None = None,
    *,
    confidence: float | None = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Draw the prior against one covariate, with a pointwise band.

    Any other covariate is held at its median or its commonest category, and dots show the priors
    of a sample of the rows.

    Parameters
    ----------
    fit : Fit
    covariate : str, optional
        A column in the formula. By default, the first.
    confidence : float or None
        That of the band. None leaves it out, which saves most of the time on a large table.
        The fit of a Dask DataFrame has none.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> fit = ctg.TwoGroups("z ~ x1 + x2", ctg.simulate("B", n=1_000)).fit()
    >>> ctg.plots.prior(fit, "x2").get_xlabel()
    'x2'
    """
    column, ax = model_covariate(fit, covariate), axes(ax)
    at = column.grid(_CURVE_POINTS)
    confidence = confidence if fit.results.model.in_memory else None
    found = prior_at(fit, {column.name: at}, confidence)
    others = [name for name in covariate_names(fit) if name != column.name]
    name = f"prior at {_held(fit, others)}" if others else "prior"
    band = None if confidence is None else (found["prior_low"], found["prior_high"])
    band_name = f"{100 * (confidence or 0):g}% interval"
    if column.categories is None:
        ax.plot(at, found["prior"], color=_palette.SIGNAL, linewidth=2.2, label=name, zorder=3)
        if band:
            ax.fill_between(
                at, *band, color=_palette.SIGNAL, alpha=0.25, linewidth=0, label=band_name, zorder=2
            )
    else:
        dots(ax, at, found["prior"].to_numpy(), _palette.SIGNAL, among=0, label=name, zorder=3)
        if band:
            ax.vlines(at, *band, color=_palette.SIGNAL, alpha=0.5, linewidth=2.5, label=band_name)
    highest = float(np.nanmax(found.to_numpy()))
    if others:
        rows = _sample(fit)
        places, own = column.scattered()[rows], fit.results.sample.prior[rows]
        dots(ax, places, own, _palette.DATA, among=4 * len(rows), label="rows' priors", zorder=1)
        highest = max(highest, float(own.max()))
    elif column.categories is None and column.name is not None:
        marks = column.quantiles((np.arange(_RUG_MARKS) + 0.5) / _RUG_MARKS)
        strip = ax.get_xaxis_transform()
        ax.vlines(marks, 0, 0.025, transform=strip, color=_palette.DATA, linewidth=0.6, zorder=1)
    column.apply(ax, "x")
    ax.set_ylim(0, min(1.1 * highest, 1.02))
    question = "How common are signals?" if column.name is None else "Where are signals common?"
    return finish(ax, question, column.label, "Prior probability of a signal")


def prior_surface(
    fit: FitLike, x: Hashable | None = None, y: Hashable | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw the prior over two covariates, with a sample of the rows as dots.

    Where there are no dots, the surface is an extrapolation. Any third covariate is held at its
    median or its commonest category.

    Parameters
    ----------
    fit : Fit
    x, y : str, optional
        Two columns in the formula. By default, the first two.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> fit = ctg.TwoGroups("z ~ x1 + x2", ctg.simulate("B", n=1_000)).fit()
    >>> ctg.plots.prior_surface(fit, y="x1").get_xlabel()
    'x2'
    """
    across, up = _two_covariates(fit, x, y)
    ax = axes(ax)
    columns, rows = across.grid(_SURFACE_POINTS), up.grid(_SURFACE_POINTS)
    xs, ys = np.meshgrid(columns, rows)
    surface = prior_at(fit, {across.name: xs.ravel(), up.name: ys.ravel()})["prior"].to_numpy()
    surface = np.ma.masked_invalid(surface.reshape(xs.shape))
    mesh = ax.pcolormesh(
        _cell_edges(across, columns),
        _cell_edges(up, rows),
        surface,
        cmap=LinearSegmentedColormap.from_list("prior", _palette.PRIOR_RAMP),
        vmin=0,
        vmax=surface.max(),
        rasterized=True,
    )
    bar = ax.figure.colorbar(mesh, ax=ax, label="Prior probability of a signal")
    if across.categories is None and up.categories is None and np.ptp(surface) > 1e-6:
        bar.add_lines(ax.contour(xs, ys, surface, 5, colors=_palette.MIXTURE, linewidths=0.5))
    sample = _sample(fit)
    name = "rows" if len(sample) == model_of(fit).rows else f"{len(sample):,} of the rows"
    places = across.scattered()[sample], up.scattered()[sample]
    dots(ax, *places, _palette.MIXTURE, among=10 * len(sample), alpha=0.25, label=name)
    across.apply(ax, "x", margin=0)
    up.apply(ax, "y", margin=0)
    others = [name for name in covariate_names(fit) if name not in (across.name, up.name)]
    if others:
        ax.plot([], [], "s", color=_palette.SIGNAL, label=f"prior at {_held(fit, others)}")
    return finish(ax, "Where are signals common?", across.label, up.label)


def identifiability(fit: FitLike, *, level: float = 0.1, ax: Axes | None = None) -> Axes:
    """Draw the log-likelihood as the prior is scaled and the signal is refitted to suit it.

    The data cannot tell apart the mean priors in the shaded range, where the curve is above the
    dotted line. The legend gives the fewest and the most discoveries across that range.

    Parameters
    ----------
    fit : Fit
    level : float
        The target false discovery rate.
    ax : matplotlib Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import covtwogroups as ctg
    >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate("B", n=1_000)).fit()
    >>> ctg.plots.identifiability(fit).get_xlabel()
    'Mean prior'
    """
    fitted = model_of(fit).prior.mean
    found, ax = fit.identifiability(level), axes(ax)
    path = found.path
    drop = path["loglik"] - path["loglik"].max()
    ax.plot(path["mean_prior"], drop, ".-", color=ink(ax), linewidth=1.2, label="signal refitted")
    ax.axvline(fitted, color=_palette.DISCOVERY, linewidth=1.5, label=f"this fit, {fitted:.3g}")
    (low, high), (fewest, most) = found.mean_prior, found.discoveries
    name = f"plausible, {number(low)} to {number(high)}"
    ax.axvspan(low, high, color=_palette.SIGNAL, alpha=0.25, linewidth=0, label=name)
    counts = f"{fewest:,} to {most:,}" if most > fewest else f"{most:,}"
    ax.plot([], [], " ", label=f"lfdr rule at {level:g} finds {counts}")
    ax.axhline(-INDISTINGUISHABLE, color=_palette.OTHER_ROWS, linestyle=":", linewidth=1)
    depth = float(np.clip(-1.05 * drop.min(), 2 * INDISTINGUISHABLE, _DEEPEST))
    ax.set_ylim(-depth, 0.06 * depth)
    question = "Do the data fix the share of signals?"
    return finish(ax, question, "Mean prior", "Log-likelihood, less its best")


def _two_covariates(fit: FitLike, *given: Hashable | None) -> tuple[Covariate, Covariate]:
    names = covariate_names(fit)
    if len(names) < 2:
        raise InputError(
            f"A surface needs two covariates, and {fit.results.model.given.formula.text!r} has "
            f"{'one' if names else 'none'}. Use ctg.plots.prior."
        )
    chosen = [None if name is None else model_covariate(fit, name).name for name in given]
    spare = (name for name in names if name not in chosen)
    x, y = (model_covariate(fit, next(spare) if name is None else name) for name in chosen)
    if x.name == y.name:
        raise InputError(f"x and y are both {x.name!r}. Name two different covariates.")
    return x, y


def _held(fit: FitLike, names: list[Hashable]) -> str:
    if len(names) > 1:
        return "typical other covariates"
    column = model_covariate(fit, names[0])
    place = column.typical()
    value = number(place) if column.categories is None else column.names[int(place)]
    return f"{shortened(str(column.name), 14)} = {shortened(value, 10)}"


def _sample(fit: FitLike) -> Integers:
    """A few rows, among which every fitted row is about as likely as any other."""
    rows, weights = len(fit.results.sample.prior), fit.results.sample.weights
    chances = None if weights is None else weights / weights.sum()
    return np.random.default_rng(0).choice(rows, min(rows, _SAMPLED_ROWS), False, chances)


def _cell_edges(column: Covariate, centres: Floats) -> Floats:
    places = column.scale.forward(centres)
    middles = column.scale.inverse((places[1:] + places[:-1]) / 2)
    return np.concatenate([[column.limits[0]], middles, [column.limits[1]]])
