"""The paper's rule, and Benjamini and Hochberg's to compare it with."""

import numpy as np

from covtwogroups._numerics.passes import run_starts
from covtwogroups._numerics.sorting import sort_with_order
from covtwogroups._typing import Floats


def lfdr_qvalues(lfdr: Floats) -> Floats:
    """The mean lfdr of all rows that are at least as promising. Ties enter together."""
    ranked, order = sort_with_order(lfdr)
    ends = np.append(run_starts(ranked)[1:], len(ranked))
    means = np.maximum.accumulate(np.cumsum(ranked)[ends - 1] / ends)
    qvalues = np.empty_like(lfdr)
    qvalues[order] = np.repeat(means, np.diff(ends, prepend=0))
    return qvalues


def bh_qvalues(pvalues: Floats, tests: int | None = None) -> Floats:
    """The least of p_(k) tests / k, over ranks k from the row's own upwards.

    With `tests`, these are the smallest of that many, and the rest cannot be rejected. SciPy's
    false_discovery_control has no such option, and refuses weighted p-values above 1.
    """
    order = np.argsort(pvalues)
    ratios = pvalues[order] * (tests or len(pvalues)) / np.arange(1, len(pvalues) + 1)
    qvalues = np.empty_like(pvalues)
    qvalues[order] = np.minimum(np.minimum.accumulate(ratios[::-1])[::-1], 1)
    return qvalues
