"""Every address here is a server of the test's own, on loopback."""

import hashlib
import runpy
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from typer.testing import CliRunner

from covtwogroups import InputError
from data_loaders import __main__, _files, _pins, load_airway

CONTENT = b"0.25,0,1.5\n0.75,0,2.5\n"
COMMAND = "python -m data_loaders download airway"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        fault = self.server.fault
        if fault == "silent":
            self.server.finished.wait()
        elif fault in (404, 500):
            self.send_error(fault)
        elif fault != "hangs up":
            body = b"<html>Please log in</html>" if fault == "wrong file" else CONTENT
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:5] if fault == "cut short" else body)

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.fault, server.finished = [], None, threading.Event()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(_pins, "HOST", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        checksum = hashlib.sha256(CONTENT).hexdigest()
        for name, files in _pins.FILES.items():
            monkeypatch.setitem(_pins.FILES, name, [f._replace(sha256=checksum) for f in files])
        yield server
        server.finished.set()
        server.shutdown()


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("COVTWOGROUPS_DATA", str(tmp_path / "data"))
    return tmp_path / "data"


def files_in(folder):
    return sorted(path for path in folder.rglob("*") if path.is_file())


def test_a_download_asks_once_for_the_pinned_address_and_shows_progress(server, capsys):
    for _ in range(2):
        genes = load_airway(download=True)
    assert genes.table.to_dict("list") == {"pvalue": [0.25, 0.75], "log_expression": [1.5, 2.5]}
    commit = "b136a2669b9e17e3dd91b0f6a114c21b7e31cc24"
    assert server.requests == [f"/martinjzhang/adafdr/{commit}/adafdr/data/airway"]
    assert "100%" in capsys.readouterr().err


def test_a_missing_file_gives_the_command_and_touches_nothing(server, folder):
    with pytest.raises(InputError, match=f"airway is missing.*{COMMAND}"):
        load_airway()
    assert not server.requests
    assert not folder.exists()


def test_auto_gives_the_stand_in_and_a_notice_until_the_data_are_there(server, capsys):
    assert load_airway(source="auto").simulated
    notice = capsys.readouterr().err
    assert "SIMULATED" in notice
    assert COMMAND in notice
    assert not server.requests

    load_airway(download=True)
    capsys.readouterr()
    assert not load_airway(source="auto").simulated
    assert not capsys.readouterr().err


@pytest.mark.parametrize("damaged", [b"", CONTENT[:11], CONTENT.replace(b"25", b"05")])
def test_a_damaged_file_is_refused_until_the_command_replaces_it(folder, damaged):
    (folder / "pvalues").mkdir(parents=True)
    (folder / "pvalues/airway").write_bytes(damaged)
    for source in ("real", "auto"):
        with pytest.raises(InputError, match=f"truncated or altered.*{COMMAND}"):
            load_airway(source=source)
    assert CliRunner().invoke(__main__.app, ["download", "airway"]).exit_code == 0
    assert len(load_airway().table) == 2


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (404, "404"),
        (500, "500"),
        ("hangs up", "Could not download"),
        ("cut short", "Could not download|wrong checksum"),
        ("wrong file", "wrong checksum"),
    ],
)
def test_a_failed_download_says_why_and_leaves_no_file(server, folder, fault, cause):
    server.fault = fault
    with pytest.raises(InputError, match=f"({cause}).*{COMMAND}"):
        load_airway(download=True)
    assert not files_in(folder)


def test_a_silent_server_is_given_up_on(server, monkeypatch):
    server.fault = "silent"
    monkeypatch.setattr(_files, "_TIMEOUT_SECONDS", 0.1)
    with pytest.raises(InputError, match="timed out"):
        load_airway(download=True)


def test_a_folder_that_cannot_be_made_names_the_way_to_choose_another(folder):
    folder.write_text("a file is in the way")
    with pytest.raises(InputError, match="COVTWOGROUPS_DATA"):
        load_airway(download=True)


def test_a_file_that_cannot_be_read_is_refused(folder):
    (folder / "pvalues/airway").mkdir(parents=True)
    with pytest.raises(InputError, match="Could not read"):
        load_airway()


def test_without_the_variable_the_users_cache_is_filled(tmp_path, monkeypatch):
    monkeypatch.delenv("COVTWOGROUPS_DATA")
    monkeypatch.setattr("pooch.os_cache", lambda project: tmp_path / "cache" / project)
    load_airway(download=True)
    assert files_in(tmp_path) == [tmp_path / "cache/covtwogroups/pvalues/airway"]


def test_the_command_fetches_every_set_by_default_and_lists_the_files(folder):
    result = CliRunner().invoke(__main__.app, ["download"])
    assert result.exit_code == 0
    assert len(files_in(folder)) == len({f.name for files in _pins.FILES.values() for f in files})
    assert all(str(path) in result.stdout for path in files_in(folder))


def test_the_command_exits_2_when_a_download_fails(server):
    server.fault = 404
    result = CliRunner().invoke(__main__.app, ["download"])
    assert result.exit_code == 2
    assert "Could not download" in result.output


def test_the_command_refuses_a_misspelt_name_before_fetching_anything(server, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["data_loaders", "download", "airway", "prostrate"])
    with pytest.raises(SystemExit, match="2"):
        runpy.run_path(__main__.__file__, run_name="__main__")
    assert "Did you mean 'prostate'?" in capsys.readouterr().err
    assert not server.requests
