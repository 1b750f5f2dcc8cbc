import numpy as np
import pytest
from scipy import integrate, optimize, stats

import covtwogroups as ctg
from covtwogroups._signals.decreasing import DecreasingFamily, Exponentials

# The reference solver of older SciPy steps out of its bounds, and says so.
pytestmark = pytest.mark.filterwarnings("ignore:Values in x were outside bounds")


def grenander(pvalues, weights):
    return DecreasingFamily(None).update(pvalues, None, weights, None)


@pytest.mark.parametrize("seed", range(5))
def test_the_weighted_grenander_step_agrees_with_a_convex_solver(seed):
    rng = np.random.default_rng(seed)
    pvalues = np.sort(np.ceil(30 * rng.beta(0.6, 2, 20)) / 30)  # with ties
    weights = rng.random(20)
    points, step = np.unique(pvalues, return_inverse=True)
    expected = optimize.minimize(
        lambda heights: -weights @ np.log(heights[step]),
        np.ones(len(points)),
        method="SLSQP",
        bounds=[(1e-9, None)] * len(points),
        constraints=[
            optimize.LinearConstraint(np.diff(points, prepend=0), 1, 1),
            optimize.LinearConstraint(np.diff(np.eye(len(points)), axis=0), ub=0),
        ],
        options={"ftol": 1e-12, "maxiter": 1_000},
    ).x
    assert grenander(pvalues, weights).pdf(points) == pytest.approx(expected, rel=1e-3)


def test_violators_are_pooled_as_by_hand():
    signal = grenander(np.array([0.1, 0.4, 0.5]), np.array([2.0, 1.0, 1.0]))
    assert signal.pdf([-0.1, 0, 0.1, 0.2, 0.5, 0.6]) == pytest.approx([0, 5, 5, 1.25, 1.25, 0])


def test_a_pvalue_of_1e_minus_300_leaves_the_other_steps_alone():
    signal = grenander(np.array([1e-300, 0.1, 0.5]), np.ones(3))
    assert signal.pdf([1e-300, 0.1, 0.5]) == pytest.approx([1e300 / 3, 10 / 3, 2.5 / 3])


@pytest.mark.parametrize("scale", [1e-4, 0.05, 3.0])
def test_a_smooth_component_is_a_decreasing_density_on_the_unit_interval(scale):
    signal = Exponentials(np.array([scale]), np.ones(1))
    assert integrate.quad(signal.pdf, 0, 1, points=[1e-3, 1e-2])[0] == pytest.approx(1, abs=1e-4)
    assert np.diff(signal.pdf(np.linspace(0, 1, 200))).max() <= 0
    assert signal.pdf([-0.1, 1.1]).tolist() == [0, 0]


def test_with_a_constant_prior_the_joint_fit_is_the_grenander_estimate_of_all_rows():
    rng = np.random.default_rng(0)
    pvalues = np.sort(stats.norm.sf(rng.normal(2.0 * (rng.random(600) < 0.3))))
    best = np.log(grenander(pvalues, np.ones(600)).pdf(pvalues)).sum()
    fit = ctg.TwoGroups.from_arrays(pvalues, statistic="p").fit("joint")
    assert fit.loglik == pytest.approx(best, abs=0.01)
