"""Have the p-values already been adjusted for multiple testing?"""

import re

import numpy as np

from covtwogroups._diagnostics.findings import Finding
from covtwogroups._typing import Floats

_NAME = re.compile(
    r"(?<!un)(?<!non)adj|(?<!un)corrected|fdr|fwe|bonf|holm|sidak|q[._ -]?val|(?<![a-z])(bh|q)$",
    re.IGNORECASE,
)
_FEWEST_ROWS = 100
_BANDS, _FEWEST_GAPS = 3, 8  # of distinct values, and in each band
_AGREEMENT = 1.2  # a factor, beyond three standard errors, since the share tied varies in a band
_WIDEST_GAP = 30  # mean gaps; the law makes them about exponential
_SOME_TIED, _MANY_TIED, _MOST_TIED = 0.05, 0.2, 0.8  # the less other evidence, the more is asked


def interior(pvalues: Floats) -> Floats:
    """Without those at 0 or 1, which continuous tests tie too, by underflow and by rounding."""
    return pvalues[(pvalues > 1e-100) & (pvalues < 1)]


def adjusted(pvalues: Floats, name: str) -> Finding | None:
    """The p-values are sorted, and a complete list: a sample would not keep their ties."""
    inner = interior(pvalues)
    tied = float(np.sum(inner[1:] == inner[:-1]) / max(len(inner), 1))
    ones, enough = float(np.mean(pvalues > 0.999)), len(pvalues) >= _FEWEST_ROWS
    if enough and tied > _SOME_TIED and _stepped_up(pvalues):
        sign = f"{tied:.0%} are tied, in the pattern that Benjamini-Hochberg and q-values leave"
    elif len(inner) >= _FEWEST_ROWS and tied > _MOST_TIED and np.mean(inner > 0.7) > 0.85:
        sign = f"{tied:.0%} are tied and hardly any is small, as after Benjamini-Hochberg"
    elif enough and ones > 0.5 and _scaled_up(inner[inner < 0.9], len(pvalues)):
        sign = f"{ones:.1%} are 1 and few of the others are large, as after Bonferroni or Holm"
    elif _NAME.search(name) and max(tied, ones) > _MANY_TIED:
        sign = f"the column is called {name!r}, and {max(tied, ones):.0%} of its values are tied"
    else:
        return None
    return Finding(
        "pvalues_adjusted",
        f"The p-values look adjusted for multiple testing already: {sign}.",
        "Adjusting twice loses discoveries and makes the lfdr wrong. Pass the raw p-values.",
        True,
    )


def _stepped_up(pvalues: Floats) -> bool:
    """Whether ties and gaps are related as in a running minimum of p n / rank.

    Where a share r of such values is tied, the ballot theorem gives the step in log value from one
    distinct value to the next a mean of 1 / (r rank). The ties of discrete or rounded p-values obey
    no such law, and r does not rise towards 1 with them as it does here. Rounding hides the law.
    """
    values, counts = np.unique(pvalues, return_counts=True)
    ranks = np.cumsum(counts)
    kept = values > 0.02
    values, ranks, counts = values[kept], ranks[kept], counts[kept]
    if len(values) <= _BANDS * _FEWEST_GAPS or np.abs(values - values.round(5)).max() < 1e-7:
        return False
    gaps = ranks[:-1] * np.diff(np.log(values))
    bands = np.array_split(np.arange(len(gaps)), _BANDS)
    tied = np.array([1 - 1 / counts[1:][band].mean() for band in bands])
    products = tied * np.array([gaps[band].mean() for band in bands])
    factor = _AGREEMENT * np.exp(3 / np.sqrt(len(bands[0])))
    agree = np.all((products > 1 / factor) & (products < factor))
    rising = tied[-1] > min(tied[0] + 0.07, 0.75)
    # Exact tests leave a wide gap below 1, or put their ties on a few values among untied ones.
    even = tied[-1] * gaps[bands[-1]].max() < _WIDEST_GAP
    scattered = np.mean(counts[1:][bands[-1]] > 1) > 0.4 * tied[-1]  # the law: 1 - exp(-r)
    return bool(agree and rising and even and scattered)


def _scaled_up(lower: Floats, rows: int) -> bool:
    """Whether the p-values below 0.9 are what multiplying by n leaves: a thin, untied trail.

    An exact test leaves ties, or more middling values, or none above one half. Where tests with
    no data are given 1, the others are uniform.
    """
    if len(lower) <= max(3, rows // 1_000):
        return True
    middling, large = lower[lower > 0.05], np.mean(lower > 0.5)
    thin = np.sum(middling < 0.5) < 0.07 * rows
    uniform = len(lower) >= _FEWEST_ROWS and large > 0.36
    untied = len(np.unique(middling)) >= 0.7 * len(middling)
    return bool(thin and untied and large > 0 and not uniform)
