import pytest

from tests.astro.gaia.cones import find, small_cone


@pytest.fixture
def cone():
    return small_cone()


@pytest.fixture(scope="session")
def cluster():
    """The fit to `cone`, to compare others with."""
    return find(small_cone())
