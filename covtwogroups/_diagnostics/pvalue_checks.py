"""Do the p-values look like a complete list from valid, continuous tests?"""

from collections.abc import Callable, Iterator

import numpy as np

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._diagnostics.null_checks import CLEAR
from covtwogroups._numerics.passes import run_starts
from covtwogroups._typing import Flags, Floats

_MATERIAL = 1.15  # times the share that a uniform would have


def filtering(pvalues: Floats) -> Finding | None:
    """Of even ten null p-values, the largest is below one half only once in a thousand times."""
    if pvalues.max() > 0.5:
        return None
    return Finding(
        "pvalues_filtered",
        f"The largest p-value is {pvalues.max():.3g}, so the list looks filtered.",
        "The FDR can be controlled only with all the tests, significant or not.",
        True,
    )


def check_pvalues(
    pvalues: Floats, design: Floats, term_of: Callable[[int], str]
) -> Iterator[Finding]:
    """The p-values are sorted."""
    if filtered := filtering(pvalues):
        yield filtered
        return
    inner = pvalues[(pvalues > 1e-100) & (pvalues < 1)]
    if len(inner) and (distinct := len(run_starts(inner))) < min(len(inner) / 2, 2_000):
        yield Finding(
            "pvalues_discrete",
            f"The p-values are discrete: {len(inner):,} of them take only {distinct:,} values.",
            "That costs power, and rounding down makes them invalid. Use unrounded ones.",
            False,
        )
    top, upper = pvalues > 0.9, pvalues > 0.5
    if _exceeds(top[upper], 0.2):
        yield Finding(
            "pvalues_piled",
            f"The p-values pile up near 1: {top.mean():.1%} are above 0.9, and "
            f"{np.mean(pvalues == 1):.1%} are exactly 1.",
            "The masked rule allows for this. The lfdr rule takes the null to be uniform. Common "
            "causes are tests with no data, and one-sided tests of effects in the other direction.",
            False,
        )
    elif _exceeds((pvalues <= 0.7)[upper], 0.4, 1.3):
        yield Finding(
            "null_misfit",
            f"The uniform null does not fit: the p-values keep falling off towards 1, and only "
            f"{top.mean():.1%} are above 0.9.",
            "Unless nearly all rows are signals, the tests are too liberal. Recalibrate them, or "
            "pass z-scores with null='empirical'.",
            True,
        )
    # Signals only ever lower the share above one half, so a stratum with too many has another null.
    for column in range(1, len(design)):
        low, high = np.quantile(design[column], [0.25, 0.75])
        strata = [upper[design[column] <= low], upper[design[column] >= high]]
        if low < high and _exceeds(strata[0], 0.5) != _exceeds(strata[1], 0.5):
            less, more = sorted(float(stratum.mean()) for stratum in strata)
            if more > less + 0.1:
                yield Finding(
                    "null_varies",
                    f"The null seems to change with {term_of(column)}: the share of p-values "
                    f"above 0.5 runs from {less:.0%} to {more:.0%}, and a uniform allows 50%.",
                    "The masked rule still holds if null p-values are nowhere too small. "
                    "Otherwise this covariate is not valid: leave it out.",
                    False,
                )
                break


def _exceeds(flags: Flags, share: float, material: float = _MATERIAL) -> bool:
    if not len(flags):
        return False
    margin = max(CLEAR * np.sqrt(share * (1 - share) / len(flags)), (material - 1) * share)
    return bool(flags.mean() > share + margin)
