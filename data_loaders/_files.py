"""Find, check and download the real files."""

import hashlib
import os
import sys
from pathlib import Path
from typing import Literal, TypeAlias

import pooch

from covtwogroups._errors import InputError, unknown
from data_loaders._pins import FILES, PinnedFile

Source: TypeAlias = Literal["real", "simulated", "auto"]

_SOURCES = ("real", "simulated", "auto")
_TIMEOUT_SECONDS = 30.0  # of silence from the server, not for the whole file


def data_folder() -> Path:
    """The folder in COVTWOGROUPS_DATA, or else the user's cache."""
    folder = os.environ.get("COVTWOGROUPS_DATA") or pooch.os_cache("covtwogroups")
    return Path(folder).expanduser()


def real_files(dataset: str, source: Source, download: bool) -> list[Path] | None:
    """The checked paths of a set's files, or None where its stand-in is to be used."""
    if source not in _SOURCES:
        raise unknown("source", source, _SOURCES)
    if source == "simulated":
        return None
    if download:
        return download_files(dataset)

    folder = data_folder()
    paths = [folder / file.name for file in FILES[dataset]]
    for file, path in zip(FILES[dataset], paths, strict=True):
        if path.exists() and not _is_intact(path, file):
            raise InputError(
                f"{path} is truncated or altered: its checksum is not that of the published file. "
                f"To replace it, run: {_command(dataset)}"
            )
    missing = [path for path in paths if not path.exists()]
    if not missing:
        return paths
    if source == "real":
        raise InputError(
            f'{missing[0]} is missing. Pass source="simulated" for a stand-in or, '
            f"to fetch the real {dataset} data, run: {_command(dataset)}"
        )
    print(
        f"Using a SIMULATED stand-in, as the real {dataset} data are not on this computer. "
        f"To fetch them, run: {_command(dataset)}",
        file=sys.stderr,
    )
    return None


def download_files(dataset: str) -> list[Path]:
    """Fetch whichever of a set's files are missing or damaged, and return the paths of all."""
    return [_download(file, dataset) for file in FILES[dataset]]


def _download(file: PinnedFile, dataset: str) -> Path:
    path = data_folder() / file.name
    if path.exists() and _is_intact(path, file):
        return path
    downloader = pooch.HTTPDownloader(progressbar=True, timeout=_TIMEOUT_SECONDS)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        # pooch moves a file into place only once its checksum is right.
        pooch.retrieve(file.url, file.sha256, path.name, path.parent, downloader=downloader)
    except OSError as error:  # which includes every failure of the connection
        raise InputError(
            f"Could not download {file.url} to {path}: {error}. Check the connection, and that "
            "the folder can be written to (COVTWOGROUPS_DATA chooses another). "
            f"Then run: {_command(dataset)}"
        ) from error
    except ValueError as error:
        raise InputError(
            f"What {file.url} sent has the wrong checksum, and was discarded. A proxy or a login "
            f"page may have answered in its place. To try again, run: {_command(dataset)}"
        ) from error
    return path


def _is_intact(path: Path, file: PinnedFile) -> bool:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest() == file.sha256
    except OSError as error:
        raise InputError(
            f"Could not read {path}: {error.strerror}. Make it a readable file, or set "
            "COVTWOGROUPS_DATA to another folder."
        ) from error


def _command(dataset: str) -> str:
    return f"python -m data_loaders download {dataset}"
