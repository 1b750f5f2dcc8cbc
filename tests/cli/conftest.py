import shlex
import warnings
from typing import NamedTuple

import pytest

from covtwogroups._cli import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line in this process, in an empty folder, without the lines of progress."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("covtwogroups._progress._QUIET_SECONDS", float("inf"))
    # As in a real process, the dependencies' warnings to each other stay off standard error.
    warnings.filterwarnings("ignore", category=DeprecationWarning, module="matplotlib")

    def run(line):
        with pytest.raises(SystemExit) as ended:
            main(shlex.split(line))
        return Outcome(ended.value.code, *capsys.readouterr())

    return run
