import numpy as np
import pytest
from scipy import optimize, stats

from covtwogroups import InputError
from covtwogroups.astro import find_members
from tests.astro.fields import COLUMNS, simulate


def isolated(velocities, error):
    """A galaxy so far from its foreground that membership is certain."""
    foreground = np.random.default_rng(0).normal(0, 30, 200)
    return find_members({"v": np.append(velocities, foreground)}, velocity="v", error=error)


def normal_scores(size):
    return stats.norm.ppf((np.arange(size) + 0.5) / size)


@pytest.mark.parametrize("confidence", [0.6827, 0.95])
def test_certain_members_with_equal_errors_get_the_t_and_chi_squared_intervals(confidence):
    v = 600 + 6 * normal_scores(12)
    found = isolated(v, error=2.0)
    student = stats.t.interval(confidence, 11, v.mean(), stats.sem(v))
    variances = 12 * v.var() / np.array(stats.chi2.interval(confidence, 11))[::-1]
    assert found.dispersion.value == pytest.approx(np.sqrt(v.var() - 2**2), abs=0.01)
    assert found.velocity_interval(confidence).value == pytest.approx(student, abs=0.02)
    assert found.dispersion_interval(confidence).value == pytest.approx(
        np.sqrt(variances - 2**2), abs=0.02
    )
    assert found.dispersion_upper_limit is None


def test_an_unresolved_dispersion_is_an_upper_limit():
    v = 600 + 3 * normal_scores(20)
    found = isolated(v, error=3.0)
    limit = np.sqrt(20 * v.var() / stats.chi2.ppf(0.05, 19) - 3**2)
    # The best fit is on the boundary and not just beyond it, which lengthens the limit a little.
    assert found.dispersion_upper_limit.value == pytest.approx(limit, rel=0.02)
    assert found.dispersion_interval()[0].value == 0
    assert f"< {found.dispersion_upper_limit.value:.2f} km/s (unresolved" in str(found)


def test_the_interval_of_a_galaxy_with_wings_matches_a_direct_profile():
    v = 600 + np.append(3 * normal_scores(200), 10 * normal_scores(200))
    found = isolated(v, error=1.0)

    def profile(dispersion):
        def loss(split):
            widths = np.sqrt(dispersion**2 * np.array([[1 - split], [1 + split]]) + 1)
            return -np.log(stats.norm.pdf(v, 600, widths).sum(axis=0)).sum()

        return optimize.minimize_scalar(loss, bounds=(0, 1)).fun

    best = optimize.minimize_scalar(profile, bounds=(5, 10))
    deviances = [2 * (profile(end) - best.fun) for end in found.dispersion_interval(0.95).value]
    assert found.dispersion.value == pytest.approx(best.x, abs=0.01)
    assert np.mean(deviances) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=0.1)


def test_one_sigma_intervals_cover_the_truth_as_often_as_they_should():
    fits = [find_members(simulate(20, 30, seed=seed), **COLUMNS) for seed in range(40)]
    ends = np.array([[f.velocity_interval().value, f.dispersion_interval().value] for f in fits])
    covered = ((ends[..., 0] <= [220, 7]) & (ends[..., 1] >= [220, 7])).sum()
    low, high = stats.binom.interval(0.999, 80, 0.6827)
    assert low <= covered <= high


@pytest.mark.parametrize("confidence", [0, 95, np.nan, "95%"])
def test_a_confidence_outside_0_to_1_is_refused(found, confidence):
    with pytest.raises(InputError, match="confidence"):
        found.velocity_interval(confidence)
