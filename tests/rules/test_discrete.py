"""Every proved rule on discrete nulls. On pure noise, the FDR is the chance of any discovery."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

import covtwogroups as ctg
from case_studies.accuracy.discrete import TESTS
from covtwogroups._numerics.shrinkage import Groups
from covtwogroups._rules import RULES, STAND_IN, masked

LEVEL = 0.1
LINEAR = Groups(np.array([0, 1]), np.ones(2))
PROVED = [name for name, rule in RULES.items() if rule.proved]


def discoveries(name, pvalues, x):
    rule = RULES[name]
    if rule.obstacle and rule.obstacle(pvalues):
        rule = RULES[STAND_IN]
    design = np.array([np.ones(len(x)), stats.zscore(x)])
    covariates = (None, design, LINEAR) if rule.reads == "covariates" else ()
    return rule.qvalues(pvalues, *covariates) <= LEVEL


def is_rare(any_found):
    return sum(any_found) <= stats.binom.ppf(0.995, len(any_found), LEVEL)


def noise(test, rows, discrete_rows, seed):
    """The covariate marks the discrete rows."""
    generator = np.random.default_rng(seed)
    x = generator.random(rows)
    discrete = TESTS[test](np.zeros(rows), generator.random(rows), generator)
    return np.where(x < discrete_rows / rows, discrete, generator.random(rows)), x


def random_nulls(generator, rows):
    """P(p <= t) = t at each value that a row can take. These values move with x, and by chance."""
    x, uniform = generator.random((2, rows))
    atoms = generator.integers(1, 4)
    drift = generator.choice([0, 0.3, 3]) * generator.standard_normal((atoms, 1)) * (x - 0.5)
    scatter = generator.choice([0, 1e-3, 0.5]) * generator.standard_normal((atoms, rows))
    centres = np.append(generator.uniform(0.02, 0.2), generator.random(atoms - 1))
    support = centres[:, None] * np.exp(drift + scatter)
    discrete = np.where(support >= uniform, support, 1).min(axis=0).clip(max=1)
    marker = 1 - x if generator.random() < 0.7 else generator.random(rows)
    return np.where(marker < generator.choice([0.2, 0.5, 1]), discrete, uniform), x


@pytest.mark.parametrize("rule", PROVED)
def test_random_discrete_nulls_rarely_give_a_discovery(rule):
    data = (random_nulls(np.random.default_rng(seed), 1_000) for seed in range(100))
    assert is_rare([discoveries(rule, pvalues, x).any() for pvalues, x in data])


@pytest.mark.parametrize("rule", PROVED)
def test_the_level_holds_for_signals_among_random_discrete_nulls(rule):
    false_shares, powers = [], []
    for seed in range(25):
        generator = np.random.default_rng([seed, 1])
        pvalues, x = random_nulls(generator, 1_000)
        is_signal = generator.random(len(x)) < 0.2 * x
        signals = stats.norm.sf(generator.normal(3, 1, len(x)))
        found = discoveries(rule, np.where(is_signal, signals, pvalues), x)
        false_shares.append(np.sum(found & ~is_signal) / max(found.sum(), 1))
        powers.append(found[is_signal].mean())
    assert np.mean(false_shares) < LEVEL + 2.5 * stats.sem(false_shares)
    assert np.mean(powers) > 0.5


@pytest.mark.parametrize("rule", ["weighted", "bh"])
@pytest.mark.parametrize(("rows", "discrete_rows"), [(5_000, 5_000), (6_000, 2_000)])
def test_noise_through_exact_tests_rarely_gives_a_discovery(rule, rows, discrete_rows):
    tests = ["rank", "sign", "Fisher"] * 6
    data = (noise(test, rows, discrete_rows, seed) for seed, test in enumerate(tests))
    assert is_rare([discoveries(rule, pvalues, x).any() for pvalues, x in data])


@pytest.mark.parametrize("test", ["rank", "sign", "Fisher"])
@pytest.mark.parametrize(("rows", "discrete_rows"), [(5_000, 5_000), (6_000, 2_000), (6_000, 600)])
def test_masking_declines_exact_tests_even_in_a_minority_of_rows(test, rows, discrete_rows):
    for seed in range(5):
        assert "lie together" in masked.obstacle(noise(test, rows, discrete_rows, seed)[0])


@pytest.mark.parametrize(
    "disguise",
    [
        lambda p: p * (1 - 1e-13 * np.random.default_rng(0).random(len(p))),
        lambda p: p * (1 - 1e-3 * np.random.default_rng(0).random(len(p))),
        lambda p: p.round(2),
        lambda p: p.round(4),
    ],
    ids=["rounding error", "supports that differ a little", "two decimals", "four decimals"],
)
def test_inexact_ties_do_not_hide_an_exact_test(disguise):
    assert "lie together" in masked.obstacle(disguise(noise("rank", 6_000, 2_000, seed=0)[0]))


def test_masking_declines_the_z_scores_of_counts():
    z = (np.random.default_rng(0).poisson(9, 2_000) - 9) / 3
    assert "lie together" in masked.obstacle(2 * stats.norm.sf(np.abs(z)))


def counts(means, generator):
    return stats.poisson.sf(generator.poisson(means) - 1, means)


@pytest.mark.parametrize("largest_mean", [0.1, 1])
def test_masking_declines_small_counts_that_tie_only_at_one(largest_mean):
    generator = np.random.default_rng(0)
    pvalues = counts(largest_mean * generator.random(3_000), generator)
    assert "exactly 1" in masked.obstacle(pvalues)


def test_small_counts_among_signals_keep_the_level_where_masking_is_not_declined():
    false_shares = []
    for seed in range(10):
        generator = np.random.default_rng(seed)
        x, size, chance, uniform = generator.random((4, 2_000))
        is_count = x < 0.3
        is_signal = is_count & (chance < 0.15)
        nulls = np.where(is_count, counts(0.02 + 0.08 * size, generator), uniform)
        pvalues = np.where(is_signal, stats.norm.sf(generator.normal(3, 1, len(x))), nulls)
        assert masked.obstacle(pvalues) is None
        found = discoveries("masked", pvalues, 1.0 * is_count)
        false_shares.append(np.mean(~is_signal[found]))
    assert np.mean(false_shares) < LEVEL + 2.5 * stats.sem(false_shares)


def test_a_fit_of_rank_tests_warns_and_answers_with_the_weighted_rule():
    pvalues, x = noise("rank", 5_000, 5_000, seed=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ctg.FitWarning)
        fit = ctg.TwoGroups("p ~ x", pd.DataFrame({"p": pvalues, "x": x}), statistic="p").fit()
    with pytest.warns(ctg.FitWarning, match="Masking needs continuous p-values"):
        frame = fit.to_frame(LEVEL, "masked")
    assert not frame["discovery"].any()
    assert_array_equal(frame["qvalue"], fit.to_frame(LEVEL, "weighted")["qvalue"])
