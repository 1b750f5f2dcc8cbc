"""Is the column what it is declared to be: a complete list of signed statistics, centred on 0?"""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from covtwogroups._diagnostics.edges import chance_of_edge, cutoff
from covtwogroups._diagnostics.findings import Finding
from covtwogroups._typing import Flags, Floats

# Bounds on the chance that signed statistics would look so one-sided: to refuse, and to flag.
CERTAIN, LIKELY = 1e-6, 1e-2

ALL_THE_TESTS = (
    "Pass all the tests, significant or not. If these are the ones with the smallest p-values, "
    "pass those p-values with total= the number of tests."
)
MAKE_MISSING = "If they stand for tests that were not made, make them NaN."
_AS_P = "and use statistic='p'"
_RATIOS = (
    "ratios, such as odds ratios or fold changes",
    "Pass their logarithms, with se= the standard error of the logarithm",
)
_SQUARES = "chi-square or F statistics", f"Pass their p-values {_AS_P}"
#: What null rows look like on each unsigned scale, its name, and the way back from it.
_SCALES = [
    (stats.halfnorm(), "absolute values, |z| or |t|", "Pass the signed statistics"),
    (stats.expon(scale=1 / np.log(10)), "-log10 p-values", f"Pass 10 ** -x {_AS_P}"),
    (stats.expon(), "-ln p-values", f"Pass exp(-x) {_AS_P}"),
    (stats.uniform(0, 100), "percentages", f"If they are p-values, divide them by 100 {_AS_P}"),
    *((stats.chi2(df), *_SQUARES) for df in (1, 2, 3, 4, 5, 6, 8, 10)),
    *((stats.chi2(df, scale=1 / df), *_SQUARES) for df in (3, 4, 6)),
    *((stats.lognorm(sd), *_RATIOS) for sd in (0.03, 0.1, 0.2, 0.3, 0.5, 0.7, 1)),
]
_LOWER_SHARES = np.linspace(0.02, 0.5, 25)  # signals are mostly in the upper half
_FURTHEST_NOISE = 8.0  # a value further out on the empty side is a sentinel
_FAR_SCORE = 5.0  # a lump further out would be discovered
_SIGNAL_PENALTY = 0.02  # scales differ little near 0, so the one with fewer signals wins a near tie


def unsigned(values: Floats, errors: Floats | None, chance: float) -> Finding | None:
    """Values that crowd up to 0 from one side and never cross it, as no signed statistic does."""
    scores = values if errors is None else values / errors
    sign = 1 if np.sum(scores > 0) >= np.sum(scores < 0) else -1
    kept = (scores != 0) & (sign * scores > -_FURTHEST_NOISE)
    sizes = sign * scores[kept]
    if not len(sizes) or sizes.min() < 0 or chance_of_edge(sizes) > chance:
        return None
    if cutoff(values, errors):
        return None
    evidence = f"The column never goes {'below' if sign > 0 else 'above'} 0, as noise would"
    options = {}
    if sign < 0:
        kind, remedy = "logarithms of p-values", f"Pass exp(x) or 10 ** x {_AS_P}"
    elif errors is not None:
        kind = "absolute values, or ratios such as odds ratios"
        remedy = "Pass signed estimates: for ratios, the logarithm and its standard error"
    elif sizes.max() <= 1:
        evidence = "All of the column lies between 0 and 1"
        kind, remedy, options = "p-values", "If so, use statistic='p'", {"statistic": "p"}
    else:
        kind, remedy = _likeliest_scale(sizes)
    return Finding(
        "wrong_scale",
        f"{evidence}: it looks most like {kind}.",
        f"{remedy}. Any other unsigned statistic needs its p-values, or its distribution as "
        "null=. If the rows of one sign were removed, put them back.",
        True,
        options=options,
    )


def _likeliest_scale(sizes: Floats) -> tuple[str, str]:
    """The scale whose null, as half or more of the rows, best fits the smaller values."""
    quantiles = np.quantile(sizes, _LOWER_SHARES, method="lower")

    def misfit(shares: Floats) -> float:
        nulls = np.clip(shares @ _LOWER_SHARES / (shares @ shares + 1e-300), 0.5, 1)
        return float(np.abs(nulls * shares - _LOWER_SHARES).mean() + _SIGNAL_PENALTY * (1 - nulls))

    return min(_SCALES, key=lambda scale: misfit(scale[0].cdf(quantiles)))[1:]


def ratios(values: Floats, errors: Floats) -> Finding | None:
    """Positive estimates that scatter about 1, within their errors, and not about 0."""
    if values.min() <= 0 or not 0.25 < np.mean(values > 1) < 0.75:
        return None
    near_one = np.mean(np.abs(values - 1) < 2 * errors)
    if near_one < 0.5:
        return None
    return Finding(
        "wrong_scale",
        f"Every estimate is positive and {near_one:.0%} are within two errors of 1: they look "
        f"like {_RATIOS[0]}.",
        f"The null here is an effect of 0. {_RATIOS[1]}.",
        True,
    )


def filtered(values: Floats, errors: Floats | None) -> Finding | None:
    """A cut on the statistic, which a cut on its p-value is too, or on the estimate."""
    scores = values if errors is None else values / errors
    if least := cutoff(scores, None):
        what = f"No z-score is nearer to 0 than {least:.3g}"
    elif errors is not None and (least := cutoff(values, errors)):
        what = f"No estimate is nearer to 0 than {least:.3g}"
    else:
        return None
    evidence = f"{what}, and many lie just beyond that, so the list looks filtered."
    folded = " If these are signed fold changes, pass their logarithms." * (0.99 < least < 1.02)
    return Finding("filtered", evidence, ALL_THE_TESTS + folded, True)


def check_scale(values: Floats, errors: Floats | None) -> Finding | None:
    """The likeliest mistake, if there seems to be one."""
    as_ratios = None if errors is None else ratios(values, errors)
    return as_ratios or filtered(values, errors) or unsigned(values, errors, LIKELY)


def check_lumps(values: Floats, scores: Floats, extra: Flags) -> Iterator[Finding]:
    """Of the lumps that `extra` marks, the largest that would be discovered, or else the largest.

    A cap on real signals makes a far lump too, but then other rows lead up to it.
    """
    lumps, counts = np.unique(values[extra], return_counts=True)
    found = []
    for lump in lumps[np.argsort(-counts)]:
        rows = values == lump
        size = np.median(np.abs(scores[rows]))
        leading = np.sum(~extra & (np.abs(scores) > 0.7 * size))
        serious = bool(size > _FAR_SCORE and rows.sum() > 3 * leading)
        evidence = f"The value {lump:g} fills {rows.mean():.1%} of the rows"
        evidence += ", far from the rest, and they count as signals." if serious else "."
        found.append(Finding("placeholders", evidence, MAKE_MISSING, serious))
    if found:
        yield max(found, key=lambda finding: finding.serious)
