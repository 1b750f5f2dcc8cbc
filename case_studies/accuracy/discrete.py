"""Exact tests of simulated data. Each gives a valid, discrete p-value for every row.

A test takes each row's effect, roughly on the scale of a z-score, and a size from 0 to 1. Where the
size is used, it gives each row its own set of possible p-values.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import special, stats

from covtwogroups._typing import Floats, Integers

Test = Callable[[Floats, Floats, np.random.Generator], Floats]

_RANKED, _SIGNS, _PER_ARM, _SHUFFLES = 5, 10, 20, 199


def rank(effect: Floats, size: Floats, generator: np.random.Generator) -> Floats:
    """Mann and Whitney's test, of 5 against 5."""
    values = generator.standard_normal((len(effect), 2 * _RANKED))
    values[:, :_RANKED] += effect[:, None] * np.sqrt(2 / _RANKED)
    return rank_pvalues(values)


def sign(effect: Floats, size: Floats, generator: np.random.Generator) -> Floats:
    """The sign test of 10 pairs."""
    positive = generator.binomial(_SIGNS, special.ndtr(effect * np.sqrt(np.pi / 2 / _SIGNS)))
    return np.asarray(_two_sided(stats.binom.pmf(np.arange(_SIGNS + 1), _SIGNS, 0.5))[positive])


def fisher(effect: Floats, size: Floats, generator: np.random.Generator) -> Floats:
    """Fisher's test of 20 against 20, at rates from 5% to 50%."""
    logit, shift = special.logit(0.05 + 0.45 * size), effect / np.sqrt(_PER_ARM / 2)
    first, second = generator.binomial(_PER_ARM, special.expit([logit + shift, logit - shift]))
    return fisher_pvalues(first, second)


def poisson(effect: Floats, size: Floats, generator: np.random.Generator) -> Floats:
    """The upper tail of a count, whose null mean runs from 0.02 to 20."""
    mean = 0.02 * 1000**size
    counts = generator.poisson((np.sqrt(mean) + np.abs(effect) / 2) ** 2)
    return np.asarray(stats.poisson.sf(counts - 1, mean))


def permutation(effect: Floats, size: Floats, generator: np.random.Generator) -> Floats:
    """(1 + the shuffles that are at least as extreme) / (1 + the shuffles), with 199 of them."""
    exact = 2 * special.ndtr(-np.abs(effect + generator.standard_normal(len(effect))))
    return np.asarray((1 + generator.binomial(_SHUFFLES, exact)) / (1 + _SHUFFLES))


TESTS: dict[str, Test] = {
    "rank": rank,
    "sign": sign,
    "Fisher": fisher,
    "Poisson": poisson,
    "permutation": permutation,
}


def rank_pvalues(values: Floats) -> Floats:
    """The exact two-sided test of each row's first half against its second. Ties count as half."""
    first, second = np.split(values, 2, axis=1)
    half = first.shape[1]
    balance = np.abs(np.sign(first[:, :, None] - second[:, None, :]).sum(axis=(1, 2)))
    smaller_u = np.ceil((half**2 - balance) / 2).astype(int)
    return np.asarray(_two_sided(_law_of_u(half, half))[smaller_u])


def fisher_pvalues(first: Integers, second: Integers) -> Floats:
    """The two-sided test of these successes in two arms of 20."""
    return np.asarray(_fisher_table()[first + second, first])


@cache
def _fisher_table() -> Floats:
    counts = np.arange(_PER_ARM + 1)
    totals = range(2 * _PER_ARM + 1)
    return np.array(
        [_two_sided(stats.hypergeom.pmf(counts, 2 * _PER_ARM, total, _PER_ARM)) for total in totals]
    )


@cache
def _law_of_u(first: int, second: int) -> Floats:
    """The largest value is in the first group, where it beats all of the second, or it is not."""
    if not first or not second:
        return np.ones(1)
    wins = np.pad(_law_of_u(first - 1, second), (second, 0))
    loses = np.pad(_law_of_u(first, second - 1), (0, first))
    return (first * wins + second * loses) / (first + second)


def _two_sided(law: Floats) -> Floats:
    """Twice the smaller tail at each outcome, which is exact for a symmetric law."""
    smaller_tail = np.minimum(np.cumsum(law), np.cumsum(law[::-1])[::-1])
    return np.asarray(np.minimum(2 * smaller_tail, 1))
