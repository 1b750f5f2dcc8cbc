"""Do the p-values look like a complete list from valid tests?"""

from collections.abc import Callable, Iterator

import numpy as np

from covtwogroups._diagnostics.adjusted import adjusted, interior
from covtwogroups._diagnostics.findings import Finding
from covtwogroups._diagnostics.null_checks import CLEAR
from covtwogroups._diagnostics.scale_checks import ALL_THE_TESTS, MAKE_MISSING
from covtwogroups._numerics.lumps import fewest_rows
from covtwogroups._numerics.passes import run_starts
from covtwogroups._typing import Flags, Floats

_MATERIAL = 1.15  # times the share that a uniform would have
_ZERO, _AS_GOOD_AS_ZERO, _TINY = 1e-300, 1e-12, 1e-6  # the model raises 0 to the first
_MOST_DISCRETE = 2_000  # distinct values
_STRATA_APART = 0.1  # in their shares of p-values above one half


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
    return Finding("pvalues_filtered", evidence, ALL_THE_TESTS, True)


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
    pvalues: Floats, name: str, design: Floats, term_of: Callable[[int], str]
) -> Iterator[Finding]:
    """The p-values are sorted."""
    if mistake := adjusted(pvalues, name) or filtering(pvalues):
        yield mistake
        return
    if lump := zeros(pvalues):
        yield lump
    inner = interior(pvalues)
    if len(inner) and (distinct := len(run_starts(inner))) < min(len(inner) / 2, _MOST_DISCRETE):
        yield Finding(
            "pvalues_discrete",
            f"The p-values are discrete: {len(inner):,} of them take only {distinct:,} values.",
            "The rules 'weighted' and 'bh' hold for exact tests and for p-values rounded up. "
            "Rounding down makes p-values invalid: use unrounded ones.",
            False,
        )
    top, upper = pvalues > 0.9, pvalues > 0.5
    if _exceeds(top[upper], 0.2):
        yield Finding(
            "pvalues_piled",
            f"The p-values pile up near 1: {top.mean():.1%} are above 0.9, and "
            f"{np.mean(pvalues == 1):.1%} are exactly 1.",
            "The rules 'weighted' and 'bh' allow for this; the lfdr takes the null to be uniform. "
            "Common causes are exact tests, tests with no data, and one-sided tests of effects in "
            "the other direction.",
            False,
        )
    elif _exceeds((pvalues <= 0.7)[upper], 0.4, 1.3) and _exceeds(pvalues <= 0.7, 0.7, 1):
        yield Finding(
            "null_misfit",
            f"The uniform null does not fit: the p-values keep falling off towards 1, and only "
            f"{top.mean():.1%} are above 0.9.",
            "A likely cause is a list that was filtered, as on the size of the estimate: pass all "
            "the tests. Otherwise, unless nearly all rows are signals, the tests are too liberal: "
            "recalibrate them, or pass z-scores with null='empirical'.",
            True,
        )
    yield from _varying_null(upper, design, term_of)


def _varying_null(upper: Flags, design: Floats, term_of: Callable[[int], str]) -> Iterator[Finding]:
    """Signals only lower the share above one half, so a stratum with too many has another null."""
    for column in range(1, len(design)):
        low, high = np.quantile(design[column], [0.25, 0.75])
        strata = [upper[design[column] <= low], upper[design[column] >= high]]
        if low < high and _exceeds(strata[0], 0.5) != _exceeds(strata[1], 0.5):
            less, more = sorted(float(stratum.mean()) for stratum in strata)
            if more > less + _STRATA_APART:
                yield Finding(
                    "null_varies",
                    f"The null seems to change with {term_of(column)}: the share of p-values "
                    f"above 0.5 runs from {less:.0%} to {more:.0%}, and a uniform allows 50%.",
                    "The rules 'weighted' and 'bh' still hold if null p-values are nowhere too "
                    "small. Otherwise this covariate is not valid: leave it out.",
                    False,
                )
                break


def _exceeds(flags: Flags, share: float, material: float = _MATERIAL) -> bool:
    """Whether the flags' mean is clearly above `share`, and `material` times as large."""
    if not len(flags):
        return False
    margin = max(CLEAR * np.sqrt(share * (1 - share) / len(flags)), (material - 1) * share)
    return bool(flags.mean() > share + margin)
