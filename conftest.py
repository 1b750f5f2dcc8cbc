"""Fixtures for every test and docstring example."""

import os
from pathlib import Path

import pytest

collect_ignore = ["tests/neuro/check_libraries.py"]  # It needs libraries that we do not install.


@pytest.fixture(scope="session")
def real_data():
    """A function from a file's name to its path in the real data, which skips if it is absent."""

    def locate(name):
        folder = os.environ.get("COVTWOGROUPS_DATA")
        if not folder or not (Path(folder) / name).exists():
            pytest.skip(f"needs the real data: set COVTWOGROUPS_DATA to a folder that holds {name}")
        return Path(folder).resolve() / name

    return locate


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where everything is installed, a skip means that a test has silently stopped running."""
    report = yield
    if report.skipped and os.environ.get("COVTWOGROUPS_FORBID_SKIPS"):
        report.outcome = "failed"
        report.longrepr = f"Skips are forbidden here: {report.longrepr}"
    return report
