"""The container of anything saved: a zip of JSON, NumPy arrays and one Parquet table. No pickle."""

import io
import json
import zipfile
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from covtwogroups._errors import InputError
from covtwogroups._tables import atomic_write, frame_from_bytes, frame_to_bytes
from covtwogroups._tables.atomic import PathLike
from covtwogroups._tables.limits import check_expansion
from covtwogroups._version import __version__

T = TypeVar("T")
Manifest = dict[str, Any]

_MANIFEST, _TABLE, _ARRAY = "fit.json", "table.parquet", "$array"


class Format(NamedTuple):
    """A kind of saved thing, and the latest version of its manifest."""

    kind: str
    version: int

    @property
    def name(self) -> str:
        return f"covtwogroups {self.kind}"


def write(
    path: PathLike, form: Format, table: pd.DataFrame, manifest: Callable[[], Manifest]
) -> None:
    """Write atomically. The manifest, which may be slow, is made once the path is found fit."""
    heading = {"format": form.name, "format_version": form.version, "written_by": __version__}
    with atomic_write(path, protect=table.attrs.get("source")) as temporary:
        content = frame_to_bytes(table)
        _write_members(temporary, heading | manifest(), content)


def read(path: PathLike, readers: Mapping[Format, Callable[[Manifest, pd.DataFrame], T]]) -> T:
    """What the reader for the file's format makes of it. Any error that it raises means damage."""
    name, file = repr(str(path)), Path(path).expanduser()
    try:
        with _opened(file) as archive:
            heading = json.loads(archive.read(_MANIFEST))  # a later format may store arrays anew
            form = next((form for form in readers if form.name == heading["format"]), None)
            if form is None or not heading["format_version"] >= 1:
                raise ValueError("it has another format")
            if heading["format_version"] <= form.version:
                return readers[form](_manifest(archive), frame_from_bytes(archive.read(_TABLE)))
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"Cannot open {name}: {error.strerror}.") from None
    except MemoryError:
        raise InputError(f"{name} needs more memory than is free, or is damaged.") from None
    except Exception as error:  # damage can surface as any exception
        cause = f"{error} is missing" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise InputError(
            f"{name} is damaged, or is not a {' or '.join(form.kind for form in readers)} that "
            f"covtwogroups saved ({cause:.300}). Use another copy. To open a table, use "
            "ctg.read_table."
        ) from error
    raise InputError(
        f"{name} has format {heading['format_version']}, from the newer covtwogroups "
        f"{heading.get('written_by')}. This version reads up to format {form.version}: upgrade it."
    )


def _write_members(path: Path, manifest: Manifest, table: bytes) -> None:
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


def _manifest(archive: zipfile.ZipFile) -> Manifest:
    """With its arrays. Each member is read whole, so that its checksum is verified."""

    @cache
    def array(name: str) -> Any:
        return np.lib.format.read_array(io.BytesIO(archive.read(name)), allow_pickle=False)

    def fetch(entry: dict[str, Any]) -> Any:
        return array(entry[_ARRAY]) if entry.keys() == {_ARRAY} else entry

    return dict(json.loads(archive.read(_MANIFEST), object_hook=fetch))


def _opened(path: Path) -> zipfile.ZipFile:
    """We do not compress, but a tool that repacks the file may have."""
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > path.stat().st_size:
        check_expansion(size, path.stat().st_size)
    return zipfile.ZipFile(path)
