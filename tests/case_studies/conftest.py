import pytest

from case_studies.__main__ import app
from covtwogroups._cli import run


@pytest.fixture
def command(capsys):
    """Run ``python -m case_studies``, and return its exit status, its output and its errors."""

    def invoke(*arguments):
        with pytest.raises(SystemExit) as ending:
            run(app, "python -m case_studies", [str(argument) for argument in arguments])
        return (ending.value.code, *capsys.readouterr())

    return invoke


@pytest.fixture
def no_real_data(monkeypatch, tmp_path):
    monkeypatch.setenv("COVTWOGROUPS_DATA", str(tmp_path / "no data"))
