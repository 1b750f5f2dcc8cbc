"""Do the p-values look like a complete list from valid tests?"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from covtwogroups._diagnostics.adjusted import adjusted, interior
from covtwogroups._diagnostics.dependence import check_dependence
from covtwogroups._diagnostics.findings import Finding
from covtwogroups._diagnostics.null_checks import CLEAR, moving_null
from covtwogroups._diagnostics.rival_null import best_rival
from covtwogroups._diagnostics.scale_checks import ALL_THE_TESTS, MAKE_MISSING
from covtwogroups._diagnostics.strata import Covariate, Scored
from covtwogroups._numerics.lumps import fewest_rows
from covtwogroups._numerics.passes import run_starts
from covtwogroups._typing import Flags, Floats

_MATERIAL = 1.15  # times the share that a uniform would have
_ZERO, _AS_GOOD_AS_ZERO, _TINY = 1e-300, 1e-12, 1e-6  # the model raises 0 to the first
_MOST_DISCRETE = 2_000  # distinct values
_STRATA_APART = 0.1  # in their shares of p-values above one half
# Among p-values above _LARGE, a stratum is short of those above _TOP if it has under this share of
# a uniform's, by this many standard errors. It is piled if it has this many times a uniform's.
_LARGE, _TOP, _SHORT_SHARE, _SHORT_BY, _PILED_SHARE = 0.2, 0.7, 0.6, 2.5, 1.5
_SHORT_ROWS = 0.15  # the least share of the rows in short strata


def advice_out_of_range(values: Floats) -> str:
    """What a column that leaves [0, 1] seems to hold, and what to pass."""
    values = values[~np.isnan(values)]
    outside = values[(values < 0) | (values > 1)]
    if len(outside) > 1 and outside.min() == outside.max():
        return f"They are all {outside[0]:g}. {MAKE_MISSING}"
    if len(outside) > 0.02 * len(values):
        if values.max() <= 0:
            return "These look like logarithms of p-values: pass exp(x) or 10 ** x."
        if values.min() < 0:
            return "These look like signed statistics: use statistic='z', or 't' with df=."
        if values.max() <= 100 and np.mean(values > 50) > 0.1:
            return "These look like percentages: divide them by 100."
    return (
        "If these are -log10 p-values, pass 10 ** -x; if chi-square or F statistics, pass their "
        "p-values; if z-scores, use statistic='z'."
    )


def filtering(pvalues: Floats) -> Finding | None:
    """Of even ten null p-values, the largest is below one half only once in a thousand times.

    A higher cut shows as many distinct values just below the largest, and none as far above it.
    """
    largest = pvalues.max()
    beside = pvalues[pvalues > 2 * largest - 1]
    if largest > 0.5 and (largest > 0.95 or len(np.unique(beside)) < max(20, len(beside) / 2)):
        return None
    evidence = f"The largest p-value is {largest:.3g}, so the list looks filtered."
    return Finding("pvalues_filtered", evidence, ALL_THE_TESTS, True, options={"total": ...})


def zeros(pvalues: Floats) -> Finding | None:
    """A lump at 0, or at a tiny value that stands for it.

    One that comes of underflow or of rounding has other small p-values leading up to it.
    """
    least = max(pvalues[0], _ZERO)
    count = int(np.searchsorted(pvalues, least, side="right"))
    if least > _AS_GOOD_AS_ZERO or count < fewest_rows(pvalues):
        return None
    serious = bool(count > _explicable_zeros(pvalues[count:]))
    return Finding(
        "placeholders",
        f"{count / len(pvalues):.1%} of the p-values are exactly {least * (least > _ZERO):g}, and "
        "count as certain signals"
        + (", though few others are nearly as small." if serious else "."),
        f"{MAKE_MISSING} If they were rounded to 0, pass the unrounded values or an upper "
        "bound, such as 1 / (permutations + 1).",
        serious,
    )


def _explicable_zeros(others: Floats) -> float:
    """A generous count, from how far the smallest of the others outnumber a uniform's."""
    if not len(others):
        return 0.0
    least, rows = others[0], len(others)
    rounded = least >= _TINY and len(np.unique(others[:20])) <= 15
    small = least + 0.02 if rounded else max(_TINY, 10 * least)
    excess = max(np.sum(others <= small) - small * rows, 0)
    return float(10 * (excess + np.sqrt(small * rows)) + least * rows if rounded else 3 * excess)


def check_pvalues(
    pvalues: Floats, name: str, rows: Scored, *, listed: bool = False, composite: bool = False
) -> Iterator[Finding]:
    """The p-values are sorted, and `rows` are some of them.

    The top of a list, `listed`, is so rich in signals that its shape says nothing of the null.
    A `composite` null gives p-values near 1 to the effects that lie well inside it.
    """
    if mistake := adjusted(pvalues, name) or filtering(pvalues):
        yield mistake
        return
    if lump := zeros(pvalues):
        yield lump
    inner = interior(pvalues)
    distinct = len(run_starts(inner)) if len(inner) else 0
    if discrete := distinct < min(len(inner) / 2, _MOST_DISCRETE):
        yield Finding(
            "pvalues_discrete",
            f"The p-values are discrete: {len(inner):,} of them take only {distinct:,} values.",
            "The rules 'weighted' and 'bh' hold for exact tests and for p-values rounded up. "
            "Rounding down makes p-values invalid: use unrounded ones.",
            False,
        )
    if listed:
        return
    top, upper = pvalues > 0.9, pvalues > 0.5
    if (piled := _exceeds(top[upper], 0.2)) and not composite:
        yield Finding(
            "pvalues_piled",
            f"The p-values pile up near 1: {top.mean():.1%} are above 0.9, and "
            f"{np.mean(pvalues == 1):.1%} are exactly 1.",
            "The rules 'weighted' and 'bh' allow for this; the lfdr takes the null to be uniform. "
            "Common causes are exact tests, tests with no data, and one-sided tests of effects in "
            "the other direction.",
            False,
        )
    if (
        not piled
        and _exceeds((pvalues <= 0.7)[upper], 0.4, 1.3)
        and _exceeds(pvalues <= 0.7, 0.7, 1)
    ):
        yield Finding(
            "null_misfit",
            f"The uniform null does not fit: the p-values keep falling off towards 1, and only "
            f"{top.mean():.1%} are above 0.9.",
            "A likely cause is a list that was filtered, as on the size of the estimate: pass all "
            "the tests. Otherwise, unless nearly all rows are signals, the tests are too liberal: "
            "recalibrate them, or pass z-scores with null='empirical'.",
            True,
        )
    finding = _of_covariates(rows, discrete) if rows.covariates else None
    if finding and (finding.serious or not composite):
        yield finding


def _of_covariates(rows: Scored, discrete: bool) -> Finding | None:
    """The gravest sign that null p-values are not independent and uniform given the covariates."""
    pvalues = 2 * special.ndtr(-rows.scores)
    found = [_follows_pvalues(covariate, pvalues) for covariate in rows.covariates]
    if not any(found) and not discrete:
        found.append(check_dependence(rows))
    if not any(found) and not discrete and (rival := best_rival(rows)):
        found.append(moving_null(rival, rows))
    most_varied = max(rows.covariates, key=lambda covariate: covariate.means(pvalues > 0.5).max())
    found.append(_conservative_stratum(most_varied, pvalues))
    return next(filter(None, found), None)


def _follows_pvalues(covariate: Covariate, pvalues: Floats) -> Finding | None:
    """Large p-values that pile up in some strata, and are missing from many others.

    Signals leave the large p-values of a stratum level, and conservative tests only pile them up.
    A function of the statistic sorts them, as it sorts the small ones.
    """
    sizes = np.bincount(covariate.strata)
    large, top = (np.bincount(covariate.strata, pvalues > cut) for cut in (_LARGE, _TOP))
    level = (1 - _TOP) / (1 - _LARGE)
    excess = (top - level * large) / np.sqrt(level * (1 - level) * np.maximum(large, 1))
    short = (excess < -_SHORT_BY) & (top < _SHORT_SHARE * level * large)
    piled = (excess > CLEAR) & (top > _PILED_SHARE * (1 - _TOP) * sizes)
    if not (piled.any() and sizes[short].sum() >= _SHORT_ROWS * sizes.sum()):
        return None
    return Finding(
        "null_varies",
        f"The covariate {covariate.name} seems to be computed from the statistic: it sorts even "
        f"the large p-values. The share above {_TOP:g} runs from "
        f"{top[short].sum() / sizes[short].sum():.0%} to {(top / sizes).max():.0%} along it, and a "
        f"uniform gives {1 - _TOP:.0%}.",
        "Leave it out. An effect size, a fold change or a test statistic is not a valid covariate; "
        "a mean level or a sample size is.",
        True,
        options=covariate.leaving_out,
    )


def _conservative_stratum(covariate: Covariate, pvalues: Floats) -> Finding | None:
    """Signals only lower the share above one half, so a stratum with too many has another null."""
    upper = pvalues > 0.5
    shares = covariate.means(upper)
    most, least = (upper[covariate.strata == k] for k in (shares.argmax(), shares.argmin()))
    if not _exceeds(most, 0.5) or _exceeds(least, 0.5) or np.ptp(shares) < _STRATA_APART:
        return None
    return Finding(
        "null_varies",
        f"The null seems to change with {covariate.name}: the share of p-values above 0.5 runs "
        f"from {shares.min():.0%} to {shares.max():.0%}, and a uniform allows 50%.",
        "The rules 'weighted' and 'bh' still hold if null p-values are nowhere too small. "
        "Otherwise this covariate is not valid: leave it out.",
        False,
    )


def _exceeds(flags: Flags, share: float, material: float = _MATERIAL) -> bool:
    """Whether the flags' mean is clearly above `share`, and `material` times as large."""
    if not len(flags):
        return False
    margin = max(CLEAR * np.sqrt(share * (1 - share) / len(flags)), (material - 1) * share)
    return bool(flags.mean() > share + margin)
