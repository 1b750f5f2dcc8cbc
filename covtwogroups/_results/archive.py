"""The container of a saved fit: a zip of JSON, NumPy arrays and one Parquet table. No pickle."""

import io
import json
import zipfile
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from covtwogroups._tables.limits import check_expansion

Manifest = dict[str, Any]

_MANIFEST, _TABLE, _ARRAY = "fit.json", "table.parquet", "$array"


def write_archive(path: Path, manifest: Manifest, table: bytes) -> None:
    """Arrays in the manifest become members of their own. One fit always gives the same bytes."""
    with zipfile.ZipFile(path, "w") as archive:

        def member(name: str) -> IO[bytes]:
            return archive.open(zipfile.ZipInfo(name), "w", force_zip64=True)

        def store(value: Any) -> Any:
            if isinstance(value, np.generic):
                return value.item()
            name = f"arrays/{len(archive.filelist)}.npy"
            with member(name) as file:
                np.save(file, value, allow_pickle=False)
            return {_ARRAY: name}

        text = json.dumps(manifest, default=store, indent=1)
        for name, content in ((_MANIFEST, text.encode()), (_TABLE, table)):
            with member(name) as file:
                file.write(content)


def read_heading(path: Path) -> Manifest:
    """The manifest without its arrays, which is all that a later format is sure to share."""
    with _opened(path) as archive:
        return dict(json.loads(archive.read(_MANIFEST)))


def read_archive(path: Path) -> tuple[Manifest, bytes]:
    """Each member is read whole, so that its checksum is verified."""
    with _opened(path) as archive:

        @cache
        def array(name: str) -> Any:
            return np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)

        def fetch(entry: dict[str, Any]) -> Any:
            return array(entry[_ARRAY]) if entry.keys() == {_ARRAY} else entry

        return json.loads(archive.read(_MANIFEST), object_hook=fetch), archive.read(_TABLE)


def _opened(path: Path) -> zipfile.ZipFile:
    """We do not compress, but a tool that repacks the file may have."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > path.stat().st_size:
        check_expansion(size, path.stat().st_size)
    return zipfile.ZipFile(path)
