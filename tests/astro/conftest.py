import pytest

from covtwogroups.astro import find_members
from tests.astro.fields import COLUMNS, simulate


@pytest.fixture
def stars():
    return simulate(40, 60)


@pytest.fixture(scope="session")
def found():
    """The fit to `stars`, to compare others with."""
    return find_members(simulate(40, 60), **COLUMNS)
