import pytest

from covtwogroups.neuro import find_synchrony, simulate_spikes


@pytest.fixture(scope="package")
def simulated():
    return simulate_spikes(30, 200, strength=0.04)


@pytest.fixture(scope="package")
def found(simulated):
    return find_synchrony(simulated.spikes)
