import numpy as np
import pandas as pd
import pytest
from astropy.coordinates import SkyCoord

from covtwogroups.astro import find_members
from tests.astro import fields


@pytest.fixture(scope="module")
def walker(real_data):
    return fields.walker(real_data)


@pytest.mark.parametrize("further", [{}, {"SigMg": "e_SigMg"}], ids=["velocity", "magnesium"])
@pytest.mark.parametrize("galaxy", fields.WALKER)
def test_the_walker_galaxies_match_the_published_values(walker, galaxy, further):
    prefix, center, velocity, dispersion = fields.WALKER[galaxy]
    stars = walker[walker.Target.str.startswith(prefix)]
    sky = {"position": ("RAJ2000", "DEJ2000"), "center": SkyCoord(*center, unit="deg")}
    found = find_members(stars, velocity="HV", error="e_HV", measurements=further, **sky)
    assert (found.member == (stars.Mmb >= 0.5)).mean() >= 0.97
    assert found.systemic_velocity.value == pytest.approx(velocity, abs=1)
    assert found.dispersion.value == pytest.approx(dispersion, abs=0.7)


def test_reticulum_ii_lands_within_its_published_errors(real_data):
    stars = fields.reticulum(real_data)
    found = find_members(stars, velocity="Vlos", error="e_Vlos", **fields.RETICULUM)
    np.testing.assert_array_equal(found.member, stars["Mm?"] == "Y")
    low, high = found.velocity_interval().value
    assert low < 64.3 < high
    assert 3.6 - 0.7 < found.dispersion.value < 3.6 + 1.0


def test_centaurus_i_has_the_published_values_in_its_95_percent_intervals(real_data):
    further = {name: f"e_{name}" for name in ("FeH", "pmRA", "pmDE")}
    stars, options = fields.centaurus(real_data), {"measurements": further, **fields.CENTAURUS}
    found = find_members(stars, velocity="vhel", error="e_vhel", **options)
    low, high = np.transpose([found.velocity_interval(0.95), found.dispersion_interval(0.95)])
    assert ((low < [44.8, 4.2]) & (high > [44.8, 4.2])).all()


def test_carina_with_the_besancon_sample_matches_an_independent_computation(real_data):
    stars = pd.read_csv(real_data("carina.dat"), sep=r"\s+", header=None)
    stars = stars[(stars[7] + stars[8] > 0) & (stars[5] < 3)]
    sample = np.loadtxt(real_data("carina.besancon"))
    found = find_members(stars, velocity="3", error="4", radius="0", foreground=sample)
    assert found.systemic_velocity.value == pytest.approx(222.77, abs=0.05)
    assert found.dispersion.value == pytest.approx(6.56, abs=0.1)
    assert found.prior.mean() == pytest.approx(0.341, abs=0.005)
