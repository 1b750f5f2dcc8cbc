import numpy as np
import pytest
from scipy import stats

from case_studies.dwarfs.fields import COLUMNS, foreground, group, observe
from covtwogroups import InputError
from covtwogroups.astro import find_members, simulate_cone


@pytest.fixture
def rotating():
    rng = np.random.default_rng(0)
    galaxy = group(rng, 40, 600, 4)
    galaxy["v"] += 1.5 * galaxy.east - 0.5 * galaxy.north
    return observe(rng, galaxy, foreground(rng, 60))


def test_certain_members_with_equal_errors_get_the_intervals_of_least_squares(rotating):
    found = find_members(rotating, **{**COLUMNS, "error": 1.0}, gradient=True)
    members = rotating[rotating.truth == "galaxy"]
    design = np.column_stack([np.ones(40), members.east, members.north])
    best, (squares,), *_ = np.linalg.lstsq(design, members.v, rcond=None)
    errors = np.sqrt(squares / 37 * np.diag(np.linalg.inv(design.T @ design)))
    ends = np.array(stats.t.interval(0.95, 37, best, errors))
    assert found.velocity_gradient.to_value("km/(s deg)") == pytest.approx(60 * best[1:], abs=0.3)
    np.testing.assert_allclose(found.velocity_gradient_interval(0.95).value, ends[:, 1:], atol=0.01)
    assert found.dispersion.value == pytest.approx(np.sqrt(squares / 40 - 1), abs=0.02)
    assert "Gradient east" in str(found)


def test_a_gradient_that_was_not_fitted_is_nan(found):
    assert np.isnan(found.velocity_gradient.value).all()
    assert np.isnan(found.velocity_gradient_interval().value).all()


def test_a_gradient_needs_spectra_spread_over_the_sky(rotating):
    with pytest.raises(InputError, match="gradient needs center"):
        find_members(rotating, velocity="v", error="e_v", gradient=True)
    with pytest.raises(InputError, match="on one line"):
        find_members(rotating.assign(ra=150.0), **COLUMNS, gradient=True)
    with pytest.raises(InputError, match="gradient is for a spectroscopic sample"):
        find_members(simulate_cone(20, 100), center=(120, -30), gradient=True)
