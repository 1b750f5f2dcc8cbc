"""The sizes of the effects: their distribution, and how each row's estimate is shrunk."""

import numpy as np
from matplotlib.axes import Axes

from covtwogroups import _palette
from covtwogroups._numerics.normal import log_normal
from covtwogroups._results.result import EffectMixture, FitLike
from covtwogroups._typing import Floats
from covtwogroups.plots._decisions import discovered
from covtwogroups.plots._memo import model_of
from covtwogroups.plots._render import axes
from covtwogroups.plots._scales import Scale, thinned, window
from covtwogroups.plots._statistic import response_label, sample_note, with_infinities
from covtwogroups.plots._style import dots, finish, ink, note_beyond

_CURVE_POINTS = 400
_HEADROOM = 1.18  # for the notes on what lies beyond the axis
_SHARE_BEYOND = 0.005  # of the signals, that the axis may leave out on each side
_SHRUNK_CELLS, _SHRUNK_ROWS = 120, 4_000  # each drawn row costs two bisections


def effects(fit: FitLike, *, ax: Axes | None = None) -> Axes:
    """Draw the estimated distribution of the signals' true effects.

    A mixture signal is drawn as its atoms. The data fix the weight in a region, but not the place
    of any one atom. P-values, and measurements against a background, have no effects.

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
    >>> ctg.plots.effects(fit).get_xlabel()
    'True effect on z'
    """
    (centres, weights, spread), ax = _distribution(fit), axes(ax)
    limits = _effect_limits(fit, centres, weights, spread)
    share = fit.results.model.prior.mean
    name = f"signals, {share:.1%} of rows"
    if spread > 0:
        at = centres[0] + spread * np.linspace(-4, 4, _CURVE_POINTS)
        density = np.exp(log_normal(at, centres[0], spread))
        ax.fill_between(at, density, color=_palette.SIGNAL, alpha=0.25, linewidth=0)
        ax.plot(at, density, color=_palette.SIGNAL, linewidth=1.8, label=name)
        highest, height = density.max(), "Density among signals"
    else:
        inside = (centres >= limits[0]) & (centres <= limits[1])
        ax.vlines(centres[inside], 0, weights[inside], color=_palette.SIGNAL, linewidth=1.8)
        dots(ax, centres[inside], weights[inside], _palette.SIGNAL, among=0, label=name)
        ax.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.3g}%")
        note_beyond(ax, centres, limits, weights, shares=True)
        highest, height = weights.max(), "Share of the signals"
    name = f"null, {1 - share:.1%} of rows"
    ax.axvline(0, ymax=1 / _HEADROOM, color=_palette.NULL, linestyle="--", label=name)
    Scale().apply(ax, "x", limits)
    ax.set_ylim(0, _HEADROOM * highest)
    return finish(ax, "How large are the effects?", f"True effect on {_scale_name(fit)}", height)


def shrinkage(
    fit: FitLike, *, level: float = 0.1, rule: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each row's posterior mean effect, and its 95% interval, against the observed effect.

    The distance from the diagonal is the correction for the winner's curse. Rows with the same
    observation differ by their priors and their standard errors.

    Parameters
    ----------
    fit : Fit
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
    >>> fit = ctg.TwoGroups("z ~ x1", ctg.simulate("B", n=1_000)).fit()
    >>> ctg.plots.shrinkage(fit).get_ylabel()
    'Posterior mean effect'
    """
    _distribution(fit)
    found, ax = discovered(fit, level, rule), axes(ax)
    offsets, sample = _offsets(fit)[0], fit.results.sample
    given = with_infinities(fit, offsets)
    limits = window(given)
    rows = np.flatnonzero((given >= limits[0]) & (given <= limits[1]))
    rows = rows[thinned(offsets[rows], sample.lfdr[rows], _SHRUNK_CELLS, _SHRUNK_ROWS)]
    x, found = offsets[rows], found[rows]
    mean, _, low, high, _ = fit.results.posterior_effects(rows, 0.95)
    ax.vlines(
        x, low, high, _palette.SIGNAL_TINT, label="95% intervals", zorder=1, lw=1, rasterized=True
    )
    ax.plot(limits, limits, ":", color=ink(ax), linewidth=1, label="no shrinkage")
    dots(ax, x[~found], mean[~found], _palette.OTHER_ROWS, among=len(x), label="other rows")
    name = f"discoveries at {level:g}"
    dots(ax, x[found], mean[found], _palette.DISCOVERY, among=len(x), label=name)
    Scale().apply(ax, "x", limits)
    note_beyond(ax, given, limits, sample.weights, rising=True)
    observed = f"Observed effect on {_scale_name(fit)}{sample_note(fit)}"
    return finish(ax, "How much of an estimate is real?", observed, "Posterior mean effect")


def _distribution(fit: FitLike) -> EffectMixture:
    if (found := model_of(fit).effects) is None:
        fit.effects()  # refuses, and says why
    assert found is not None
    return found


def _effect_limits(
    fit: FitLike, centres: Floats, weights: Floats, spread: float
) -> tuple[float, float]:
    """Nearly all of the signal and a noise sd around 0, short of atoms that sit on wild rows."""
    offsets, noise = _offsets(fit)
    shares = [_SHARE_BEYOND, 1 - _SHARE_BEYOND]
    ends = np.quantile(centres, shares, weights=weights, method="inverted_cdf")
    widest = Scale().spaced(window(offsets), 2, margin=0.5)
    low, high = np.clip(ends + 4 * spread * np.array([-1, 1]), *widest)
    least = float(np.median(noise))
    return min(low, -least), max(high, least)


def _offsets(fit: FitLike) -> tuple[Floats, Floats]:
    """Each row's distance from the null's centre, and the sd of its noise."""
    null, sample = fit.results.model.null, fit.results.sample
    scale = np.ones(len(sample.values)) if sample.errors is None else sample.errors
    stretch = 1.0 if sample.stretch is None else sample.stretch
    return (sample.values - null.mean * scale) * stretch, null.sd * scale * stretch


def _scale_name(fit: FitLike) -> str:
    options = fit.results.model.given
    return "the z-score" if options.statistic == "t" and options.se is None else response_label(fit)
