import numpy as np
import pytest

from covtwogroups._numerics.sorting import sort_with_order

NORMAL = np.random.default_rng(0).normal(size=4_096)


@pytest.mark.parametrize(
    "values",
    [
        NORMAL,
        NORMAL[::3].round(1),
        1 + 1e-15 * NORMAL,
        np.array([np.inf, 0.0, -np.inf, -0.0, 5e-324, -1e308]),
        NORMAL[:0],
    ],
    ids=["distinct", "tied", "nearly tied", "extreme", "none"],
)
def test_the_order_is_a_permutation_that_sorts(values):
    ranked, order = sort_with_order(values)
    np.testing.assert_array_equal(ranked, np.sort(values))
    np.testing.assert_array_equal(values[order], ranked)
    np.testing.assert_array_equal(np.sort(order), np.arange(len(values)))
