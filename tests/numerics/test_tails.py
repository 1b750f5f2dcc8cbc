import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from covtwogroups._numerics.tails import t_to_z


@pytest.mark.parametrize(
    ("t", "df", "log_tail"),
    [  # R: pt(-t, df, log.p = TRUE)
        (2, 10, -3.30514155123245),
        (31, 3, -10.2079787702871),
        (40, 10000, -746.634282478207),
        (45, 100000, -1007.10083807336),
        (1e06, 100, -1154.51657008651),
        (1e06, 2.5, -34.8681979394679),
        (1e300, 10, -6898.33754341581),
        (1e300, 1000, -687326.023324895),
    ],
)
def test_z_has_the_tail_probability_that_r_gives_t(t, df, log_tail):
    assert special.log_ndtr(-t_to_z(t, df)) == pytest.approx(log_tail, rel=1e-11)


def test_one_degree_of_freedom_follows_the_cauchy_tail():
    t = np.logspace(-2, 308, 500)
    log_tail = np.log(np.arctan(1 / t)) - np.log(np.pi)
    assert_allclose(special.log_ndtr(-t_to_z(t, 1)), log_tail, rtol=1e-11)


def test_each_row_is_converted_with_its_own_df():
    t, df = np.array([-3.0, 3.0, 35.0, -35.0]), np.array([2.0, 50.0, 4.5, 700.0])
    assert_allclose(t_to_z(t, df), np.sign(t) * stats.norm.isf(stats.t.sf(abs(t), df)), rtol=1e-10)


@pytest.mark.parametrize("df", [0.1, 1, 30, 1e3, 1e6, 1e12, 1e308])
def test_z_is_finite_odd_and_increasing(df):
    t = np.sort(np.r_[np.logspace(-3, 308, 400), 30 - 1e-5, 30, 30 + 1e-5])
    z = t_to_z(t, df)
    assert np.isfinite(z).all()
    assert (np.diff(z) > 0).all()
    assert_array_equal(t_to_z(-t, df), -z)


def test_z_approaches_t_as_df_grows():
    t = np.array([0.5, -8.0, 40.0, 1e3])
    assert_allclose(t_to_z(t, 1e20), t, rtol=1e-11)
    assert_array_equal(t_to_z(t, np.inf), t)


def test_zero_infinite_and_missing_values_pass_through():
    t = [0.0, np.inf, -np.inf, np.nan]
    assert_array_equal(t_to_z(t, 5), t)


def test_an_impossible_df_gives_nan():
    assert np.isnan(t_to_z([[1.0], [np.inf]], [0, -1, np.nan])).all()
