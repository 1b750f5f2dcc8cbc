"""Does the null describe the uninteresting rows, whatever their covariates?

Signals widen and shift the centre too, so each check asks for a fault that is both clear of chance
and larger than ordinary signals cause.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import optimize, stats

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._errors import InputError
from covtwogroups._numerics.normal import log_normal
from covtwogroups._typing import Floats
from covtwogroups.nulls import Empirical

CLEAR = 3.5  # standard errors
_FEWEST_ROWS = 100
# On fewer rows, ordinary signals pass for heavy tails or for a moving null in half the data sets.
_TELLING_ROWS = 500
_WIDTHS = 0.92, 1.17  # 30% of signals in setting (iv) give a width of 1.12
_FURTHEST_CENTRE = 0.25
_STEADY_ROWS, _NARROWER = 5_000, 1.04  # for central matching
_LIGHTEST_TAILS = 12  # degrees of freedom; a few weak signals pass for any lighter t
_MOST_ROWS = 20_000
_LARGEST_SCORE = 8.0
# A cluster of signals, in null sds: its median, and its quartile range (noise alone gives 1.35).
_NEAREST_CLUSTER, _WIDEST_CLUSTER = 2.2, 2.5
# Log-likelihood margins. A t may trail the fit, whose extra parameters gain about 1/2 each by
# chance, but must beat the null alone. A moving null must beat the fit, beyond 1 a coefficient.
_T_BEHIND_FIT, _T_BEYOND_NULL, _MOVING_BEYOND_FIT = 6, 15, 4
_WIDTH_RATIO, _NARROWEST = 1.2, 0.85  # of a moving null: its widest sd over its narrowest, and that
_HOLLOW, _SPIKED = 0.8, 3  # rows within 1/2 of 0, over those from 1/2 to 1; a normal gives 1.28


def check_null(
    scores: Floats,
    prior: Floats,
    log_ratio: Floats,
    design: Floats,
    term_of: Callable[[int], str],
    empirical: bool,
) -> Iterator[Finding]:
    """`log_ratio` is each row's fitted log density, less the null's."""
    if len(scores) < _FEWEST_ROWS:
        return
    remedy = (
        "A normal null may not suit this statistic. ctg.nulls.FromSample on permuted data may."
        if empirical
        else "If most rows should be null, use null='empirical'. A table of mostly weak signals "
        "looks the same, and needs no other null."
    )
    evidence = _centre(scores[prior <= np.median(prior)])
    if evidence and len(purest := scores[prior <= np.quantile(prior, 0.25)]) >= _TELLING_ROWS * 4:
        evidence = _centre(purest)  # signals, unlike a wrong null, fade as the prior falls
    if evidence and _mostly_signals(scores):
        yield Finding(
            "mostly_signals",
            f"Most rows lie in a cluster of their own, {np.median(np.abs(scores)):.3g} null sds "
            "from the null, and count as signals.",
            "If most rows should be null, the null is wrong: pass the right one as null=.",
            False,
        )
        return
    if evidence:
        yield Finding(
            "null_misfit",
            f"The null does not fit the centre of the data: {evidence}.",
            _other_causes(scores) + remedy,
            True,
        )
    every = slice(None, None, 1 + len(scores) // _MOST_ROWS)
    ordinary = np.abs(scores[every]) < _LARGEST_SCORE
    sample, design = scores[every][ordinary], design[:, every][:, ordinary]
    if len(sample) < _FEWEST_ROWS:
        return
    fitted = float((log_ratio[every][ordinary] + log_normal(sample, 0.0, 1.0)).sum())
    if len(design) > 1 and (change := _change(sample, design, fitted)):
        yield Finding(
            "null_varies",
            f"The null seems to change with {term_of(change[0])}: {change[1]}.",
            "Such a covariate is not valid, and it makes false discoveries. Leave it out, or "
            "standardise the statistic within its strata, or pass each row's se.",
            len(sample) >= _TELLING_ROWS,
        )
    elif not evidence and ordinary.mean() > 0.98 and (df := _tails(sample, fitted)):
        yield Finding(
            "null_misfit",
            f"The null's tails may not fit: a t distribution with {df:.1f} degrees of freedom and "
            "no signals explains the data as well as the model does.",
            "If these are t statistics, use statistic='t' with their df; otherwise consider a null "
            "with heavier tails, such as scipy.stats.t.",
            len(sample) >= _TELLING_ROWS,
        )


def check_central_matching(scores: Floats) -> Iterator[Finding]:
    """On few rows it often gives too narrow a null, by chance alone."""
    if len(scores) >= _STEADY_ROWS:
        return
    try:
        width = Empirical("mle")._estimate(scores, "the scores").sd
    except InputError:  # no second opinion is to be had
        return
    if width > _NARROWER:
        yield Finding(
            "null_misfit",
            f"The empirical null may be too narrow: on these {len(scores):,} rows, maximum "
            f"likelihood makes it {width:.2f} times as wide as central matching does.",
            "That would make false discoveries. Use null=ctg.nulls.Empirical('mle').",
            True,
        )


def _mostly_signals(scores: Floats) -> bool:
    """Whether the sizes form a hump away from 0.

    A wide null or an unsigned statistic spreads further, and a filtered list leans on its cut.
    """
    low, first, median, third, high = np.quantile(np.abs(scores), [0.05, 0.25, 0.5, 0.75, 0.95])
    compact = third - first < max(_WIDEST_CLUSTER, 0.2 * median)
    return bool(median > _NEAREST_CLUSTER and compact and median - low > 0.7 * (high - median))


def _other_causes(scores: Floats) -> str:
    """Mistakes in the input that would give the misfit this shape, as a sentence or none."""
    centre, flanks = np.histogram(np.abs(scores), [0, 0.5, 1])[0]
    if scores.min() >= 0 or scores.max() <= 0:
        return (
            "All rows lie on one side of the null: unsigned values, such as chi-square statistics "
            "or percentages, need their p-values, and a filtered list needs all its tests. "
        )
    if centre <= _HOLLOW * flanks:
        return "The centre is hollow, as in a filtered list: if so, pass all the tests. "
    if centre > _SPIKED * flanks:
        return "If these are estimates, pass their errors as se=; drop tests that had no data. "
    return ""


def _centre(scores: Floats) -> str | None:
    """How a parabola through the central log counts differs from the null's -z^2 / 2, if it does.

    Weighted least squares stands in for a Poisson regression, since every summary runs this, and
    importing statsmodels takes longer than most fits.
    """
    edges = np.linspace(-1.5, 1.5, 13)
    counts = np.histogram(scores, edges)[0]
    if counts.sum() < 0.25 * len(scores):
        return f"only {counts.sum() / len(scores):.0%} of the least promising rows lie near it"
    middles, padded = (edges[1:] + edges[:-1]) / 2, counts + 0.5
    (square, linear, _), covariance = np.polyfit(
        middles, np.log(padded), 2, w=np.sqrt(padded), cov="unscaled"
    )
    width = (-2 * min(square, -0.02)) ** -0.5
    square_sd, linear_sd, _ = np.sqrt(np.diag(covariance))
    if abs(linear) > max(_FURTHEST_CENTRE, CLEAR * linear_sd):
        return f"the least promising rows centre {linear * width**2:+.2f} null sds away from it"
    if abs(square + 0.5) > CLEAR * square_sd and not _WIDTHS[0] < width < _WIDTHS[1]:
        return f"the least promising rows are {width:.2f} times as wide"
    return None


def _tails(scores: Floats, fitted: float) -> float | None:
    """The degrees of freedom of a t that, with no signals, is about as likely as the fit."""
    found = optimize.minimize_scalar(
        lambda df: -stats.t.logpdf(scores, df).sum(),
        bounds=(1, _LIGHTEST_TAILS),
        options={"xatol": 0.05},
    )
    null = log_normal(scores, 0.0, 1.0).sum()
    bar = max(fitted - _T_BEHIND_FIT, null + _T_BEYOND_NULL)
    return float(found.x) if -found.fun > bar else None


def _change(scores: Floats, design: Floats, fitted: float) -> tuple[int, str] | None:
    """The design column that moves the null most, and how, if a moving null beats the fit.

    The rival model is (1 - pi) N(a'x, exp(b'x)^2) + pi N(mu, sigma^2), with a constant pi.
    """
    columns = len(design)

    def loss(parameters: Floats) -> tuple[float, Floats]:
        mean, log_sd = parameters[:-3].reshape(2, -1) @ design
        log_odds, signal_mean, signal_log_sd = parameters[-3:]
        near = (scores - mean) * np.exp(-log_sd)
        far = (scores - signal_mean) * np.exp(-signal_log_sd)
        log_null, log_signal = -(near**2) / 2 - log_sd, log_odds - far**2 / 2 - signal_log_sd
        total = np.logaddexp(log_null, log_signal)
        signal = np.exp(log_signal - total)
        gradient = [
            *design @ ((1 - signal) * near * np.exp(-log_sd)),
            *design @ ((1 - signal) * (near**2 - 1)),
            signal.sum() - len(scores) / (1 + np.exp(-log_odds)),
            signal @ far * np.exp(-signal_log_sd),
            signal @ (far**2 - 1),
        ]
        value = total.mean() - np.logaddexp(0, log_odds) - np.log(2 * np.pi) / 2
        return -float(value), -np.array(gradient) / len(scores)

    start = np.append(np.zeros(2 * columns), [-3, 0, 1])
    bounds = [(-1, 1)] * (2 * columns) + [(-10, -1), (-6, 6), (0, 2)]
    with np.errstate(over="ignore", invalid="ignore"):
        found = optimize.minimize(loss, start, jac=True, bounds=bounds, options={"maxiter": 60})
    if not -found.fun * len(scores) > fitted + 2 * columns + _MOVING_BEYOND_FIT:
        return None
    slopes = found.x[:-3].reshape(2, -1)
    means, sds = slopes[0] @ design, np.exp(slopes[1] @ design)
    narrowest, widest = np.quantile(sds, [0.05, 0.95])
    lowest, highest = np.quantile(means, [0.05, 0.95])
    # Signals whose strength varies also beat the fit. They neither narrow the null, nor push out
    # both of its flanks, nor pull its centre both ways.
    both_flanks = np.quantile(2 * sds - np.abs(means), 0.95) > 2 * _WIDTHS[1]
    by_mean, by_width = 1 + np.argmax(np.abs(slopes[:, 1:]), axis=1)
    if min(-lowest, highest) > _FURTHEST_CENTRE:
        return by_mean, f"its centre runs from {lowest:+.2f} to {highest:+.2f} null sds"
    if widest > _WIDTH_RATIO * narrowest and (both_flanks or narrowest < _NARROWEST):
        return by_width, f"its width runs from {narrowest:.2f} to {widest:.2f} times the null's"
    return None
