import pytest

from tests.plots.drawn import fitted, simulated


@pytest.fixture(scope="package")
def table():
    return simulated()


@pytest.fixture(scope="package")
def fit(table):
    return fitted("z ~ x", table)


@pytest.fixture(scope="package")
def two(table):
    return fitted("z ~ x + w", table)


@pytest.fixture(scope="package")
def by_p(table):
    return fitted("p ~ s(skewed)", table, statistic="p")
