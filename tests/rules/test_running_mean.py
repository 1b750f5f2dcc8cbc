import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

from covtwogroups._rules.running_mean import bh_qvalues, lfdr_qvalues


def test_a_qvalue_is_the_mean_of_the_lfdrs_that_are_no_larger():
    lfdr = np.random.default_rng(0).random(300).round(2)
    assert_allclose(lfdr_qvalues(lfdr), [lfdr[lfdr <= own].mean() for own in lfdr])


def test_a_tie_that_would_break_the_level_stays_out_as_a_whole():
    lfdr = np.array([0.0, 0.18, 0.18, 0.18])  # the first two alone average 0.09
    assert list(lfdr_qvalues(lfdr) <= 0.1) == [True, False, False, False]


def test_bh_agrees_with_scipy():
    pvalues = np.random.default_rng(1).random(500).round(3) ** 3
    assert_allclose(bh_qvalues(pvalues), stats.false_discovery_control(pvalues))


def test_bh_on_the_smallest_of_many_counts_all_the_tests():
    assert_allclose(bh_qvalues(np.array([1e-4, 1e-5]), tests=1_000), [0.05, 0.01])
