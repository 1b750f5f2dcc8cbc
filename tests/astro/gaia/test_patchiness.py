import numpy as np
import pytest

from covtwogroups.astro._gaia.patchiness import patchiness


@pytest.mark.parametrize(("contrast", "expected"), [(0, 0.15), (0.5, 0.5)])
def test_patchiness_is_the_spread_of_the_log_shares_or_else_the_usual(contrast, expected):
    rng = np.random.default_rng(0)
    places = rng.uniform(-1, 1, (2, 20_000))
    log_odds = contrast * np.sign(places.prod(axis=0))
    first = rng.logistic(size=20_000) < log_odds
    division = np.array([first, ~first], dtype=float)
    assert patchiness(places, division, np.ones(20_000)) == pytest.approx(expected, abs=0.04)
