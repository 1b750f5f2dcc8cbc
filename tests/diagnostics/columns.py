"""Columns as people really have them: sound ones, and the same after a mistake."""

import numpy as np
from scipy import stats


def scores(rng, rows=4_000, share=0.1, effect=3.0):
    signs = rng.choice([-1, 1], rows)
    return rng.standard_normal(rows) + effect * signs * (rng.random(rows) < share)


def two_sided(z):
    return 2 * stats.norm.sf(np.abs(z))


def holm(p):
    order = np.argsort(p)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(adjusted, 1)


def top_of_each_group(z, groups=8, share=0.05):
    parts = np.array_split(z, groups)
    return np.concatenate([p[np.argsort(-np.abs(p))[: int(share * len(p))]] for p in parts])


def _doubled(distribution, counts):
    return np.minimum(1, 2 * np.minimum(distribution.cdf(counts), distribution.sf(counts - 1)))


def _rates(rng, rows, share):
    return np.where(rng.random(rows) < share, 0.9, 0.5)


def sign_tests(rng, rows, share, trials=10):
    return _doubled(stats.binom(trials, 0.5), rng.binomial(trials, _rates(rng, rows, share)))


def rank_tests(rng, rows, share):
    first, second = rng.standard_normal((2, rows, 5))
    shift = 3 * (rng.random((rows, 1)) < share)
    return stats.mannwhitneyu(first + shift, second, axis=1, method="exact").pvalue


def fisher_tests(rng, rows, share, rate=0.3):
    first = rng.binomial(20, np.where(rng.random(rows) < share, 0.8, rate))
    total = first + rng.binomial(20, rate, rows)
    margins, which = np.unique([first, total], axis=1, return_inverse=True)
    return _doubled(stats.hypergeom(40, margins[1], 20), margins[0])[which.ravel()]


def poisson_tests(rng, rows, share, means=3.0):
    counts = rng.poisson(means * np.where(rng.random(rows) < share, 4, 1))
    return stats.poisson.sf(counts - 1, means)


def permutation_tests(rng, rows, share, permutations=999):
    return (1 + rng.binomial(permutations, plain(rng, rows, share))) / (1 + permutations)


def plain(rng, rows, share):
    return two_sided(scores(rng, rows, share))


def underflowing(rng, rows, share):
    """As 1 - cdf gives them: exactly 0 from about z = 8."""
    return 2 - 2 * stats.norm.cdf(np.abs(scores(rng, rows, share, rng.exponential(6, rows))))


VALID_PVALUES = {
    "plain": plain,
    "one-sided": lambda rng, n, s: stats.norm.sf(scores(rng, n, s)),
    "underflow": underflowing,
    "two decimals": lambda rng, n, s: plain(rng, n, s).round(2),
    "four decimals": lambda rng, n, s: plain(rng, n, s).round(4),
    "many ones": lambda rng, n, s: np.where(rng.random(n) < 0.6, 1, plain(rng, n, s)),
    "sign": sign_tests,
    "sign, of any depth": lambda rng, n, s: sign_tests(rng, n, s, rng.integers(3, 200, n)),
    "rank": rank_tests,
    "Fisher": fisher_tests,
    "Fisher, rare events": lambda rng, n, s: fisher_tests(rng, n, s, 0.03),
    "Poisson": poisson_tests,
    "Poisson, rare events": lambda rng, n, s: poisson_tests(rng, n, s, rng.uniform(0.01, 0.5, n)),
    "permutation": permutation_tests,
    "mixed": lambda rng, n, s: np.append(rank_tests(rng, n // 2, s), plain(rng, n // 2, s)),
}

ADJUSTMENTS = {
    "BH": stats.false_discovery_control,
    "BY": lambda p: stats.false_discovery_control(p, method="by"),
    "Storey": lambda p: min(1, 2 * np.mean(p > 0.5)) * stats.false_discovery_control(p),
    "Bonferroni": lambda p: np.minimum(1, len(p) * p),
    "Holm": holm,
    "Sidak": lambda p: 1 - (1 - p) ** len(p),
}

#: From z-scores to a column that is not one, and what its refusal should say.
UNSIGNED = {
    "absolute": (np.abs, "absolute values"),
    "squared": (np.square, "chi-square"),
    "-log10 p": (lambda z: -np.log10(two_sided(z)), "-log10 p-values"),
    "ln p": (lambda z: np.log(two_sided(z)), "logarithms of p-values"),
    "p": (two_sided, "use statistic='p'"),
    "F": (lambda z: stats.f.isf(two_sided(z), 3, 40), "F statistics"),
    "odds ratio": (lambda z: np.exp(0.1 * z), "odds ratios"),
    "fold change": (lambda z: 2 ** (0.5 * z), "fold changes"),
}
