"""Does the null describe the uninteresting rows, whatever their covariates?

Signals widen and shift the centre too, so each check asks for a fault that is both clear of chance
and larger than ordinary signals cause.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from covtwogroups._diagnostics.dependence import check_dependence
from covtwogroups._diagnostics.findings import Finding
from covtwogroups._diagnostics.heavy_tails import check_tails
from covtwogroups._diagnostics.rival_null import Contest, Rival, best_rival
from covtwogroups._diagnostics.strata import Covariate, Scored
from covtwogroups._errors import InputError
from covtwogroups._typing import Floats
from covtwogroups.nulls import Empirical
from covtwogroups.nulls._empirical import _FEWEST_TO_MOVE

CLEAR = 3.5  # standard errors
_FEWEST_ROWS = 40
_ROWS_FOR_CENTRE, _ROWS_FOR_PUREST = 100, 2_000
_FEWEST_VALUES = 30  # a statistic with fewer has lumps that no smooth null describes
_WIDTHS = 0.92, 1.17  # 30% of signals in setting (iv) give a width of 1.12
_FURTHEST_CENTRE = 0.25
_STEADY_ROWS, _NARROWER = 5_000, 1.04  # for central matching
# A cluster of signals, in null sds: its median, and its quartile range (noise alone gives 1.35).
_NEAREST_CLUSTER, _WIDEST_CLUSTER = 2.2, 2.5
_HOLLOW, _SPIKED = 0.8, 3  # rows within 1/2 of 0, over those from 1/2 to 1; a normal gives 1.28

_EMPIRICAL = (
    "If most rows should be null, use null=ctg.nulls.Empirical({!r}). A table of mostly weak "
    "signals looks the same, and needs no other null."
)
_NOT_NORMAL = (
    "A normal null may not suit this statistic. ctg.nulls.FromSample on permuted data may."
)


def check_null(rows: Scored) -> Iterator[Finding]:
    """For signed scores. A fault that would pass for the later ones comes alone."""
    scores, prior, empirical = rows.scores, rows.prior, rows.empirical
    if len(scores) < _FEWEST_ROWS:
        return
    evidence, effect = None, rows.design_effect
    if len(scores) >= _ROWS_FOR_CENTRE:
        evidence = _centre(scores[prior <= np.median(prior)], effect)
    if evidence and len(purest := scores[prior <= np.quantile(prior, 0.25)]) >= _ROWS_FOR_PUREST:
        evidence = _centre(purest, effect)  # signals, unlike a wrong null, fade as the prior falls
    if _mostly_signals(scores):
        yield Finding(
            "mostly_signals",
            f"Most rows lie in a cluster of their own, {np.median(np.abs(scores)):.3g} null sds "
            "from the null, and count as signals.",
            "If most rows should be null, the null is wrong: pass the right one as null=.",
            False,
        )
        return
    # Central matching is less swayed by signals, but needs more rows.
    method: Literal["central", "mle"] = "central" if len(scores) >= _STEADY_ROWS else "mle"
    misfit = Finding(
        "null_misfit",
        f"The null does not fit the centre of the data: {evidence}.",
        _other_causes(scores) + (_NOT_NORMAL if empirical else _EMPIRICAL.format(method)),
        True,
        options={} if empirical else {"null": Empirical(method)},
    )
    if evidence and (_other_causes(scores) or len(np.unique(scores)) < _FEWEST_VALUES):
        yield misfit
        return
    continuous = len(np.unique(scores)) >= _FEWEST_VALUES
    if continuous and (dependence := check_dependence(rows)):
        yield dependence
        return
    rival = best_rival(rows) if continuous else None
    if rival and (moving := moving_null(rival, rows)):
        yield moving
        if moving.serious:
            return
    if evidence and not rival and Contest(rows).weak_signals_explain_it():
        excuse = "Weak signals in about half of the rows explain that as well as a wrong null."
        yield replace(misfit, evidence=f"{misfit.evidence} {excuse}", serious=False)
    elif evidence:
        yield misfit
    elif tails := check_tails(rows):
        yield tails
    elif rival and not rival.covariate and not empirical and rival.harmful:
        evidence = (
            f"The null does not fit: one with mean {rival.means[0]:+.2f} and sd {rival.sds[0]:.2f} "
            f"explains the data better than ordinary signals do. {_harm(rival)}"
        )
        yield replace(misfit, evidence=evidence)


def moving_null(rival: Rival, rows: Scored) -> Finding | None:
    """The finding for a rival that follows a covariate."""
    if not (covariate := rival.covariate):
        return None
    means, sds = rival.means, rival.sds
    shifts, stretches = np.ptp(means), np.ptp(np.log(sds))
    changes = [
        f"its centre runs from {means.min():+.2f} to {means.max():+.2f} null sds"
        * bool(shifts > stretches),
        f"its width runs from {sds.min():.2f} to {sds.max():.2f} times the null's"
        * bool(stretches > shifts / 3),
    ]
    remedy, options = _way_out(covariate, rows)
    return Finding(
        "null_varies",
        f"The null seems to change with {covariate.name}: {', and '.join(filter(None, changes))}. "
        + _harm(rival),
        remedy,
        rival.harmful,
        options=options,
    )


def _way_out(covariate: Covariate, rows: Scored) -> tuple[str, Mapping[str, Any]]:
    """How to let the null follow the covariate, in words and as options."""
    null = rows.empirical or Empirical()
    terms = [term.strip() for term in (null.varies_with or "").split("+") if term.strip()]
    if len(rows.scores) < _FEWEST_TO_MOVE or covariate.term in terms:
        return (
            "Standardise the statistic within its strata, or leave it out.",
            covariate.leaving_out,
        )
    moving = replace(null, varies_with=" + ".join([*terms, covariate.term]))
    advice = (
        f"the null follow it, with null=ctg.nulls.Empirical(varies_with={moving.varies_with!r}). "
        "If the covariate was computed from the response, leave it out."
    )
    if rows.folded:
        return f"Pass signed statistics, and let {advice}", {}
    return f"Let {advice}", {"null": moving}


def _harm(rival: Rival) -> str:
    return f"If so, about {rival.fdr:.0%} of the most promising rows are null."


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
            options={"null": Empirical("mle")},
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


def _centre(scores: Floats, design_effect: float) -> str | None:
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
    square_sd, linear_sd, _ = np.sqrt(design_effect * np.diag(covariance))
    if abs(linear) > max(_FURTHEST_CENTRE, CLEAR * linear_sd):
        return f"the least promising rows centre {linear * width**2:+.2f} null sds away from it"
    if abs(square + 0.5) > CLEAR * square_sd and not _WIDTHS[0] < width < _WIDTHS[1]:
        return f"the least promising rows are {width:.2f} times as wide"
    return None
