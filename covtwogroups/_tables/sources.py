"""Get the bytes of a file, decompressed."""

import bz2
import difflib
import gzip
import io
import lzma
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO
from zipfile import ZipFile

from covtwogroups._errors import InputError
from covtwogroups._tables import limits

_CHUNK = 2**22
_ZIP = b"PK\x03\x04"
_DECOMPRESSORS: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}


def read_path(path: Path) -> bytes:
    try:
        limits.check_bytes(path.stat().st_size)
        with path.open("rb") as stream:
            return stream.read() if path.is_file() else read_stream(stream)
    except FileNotFoundError:
        raise InputError(
            f"There is no such file in '{path.parent.resolve()}'.{_nearest(path)}"
        ) from None
    except OSError as error:
        cause = "It is a folder. Name a file in it" if path.is_dir() else error.strerror
        raise InputError(f"{cause}.") from error


def read_stream(stream: BinaryIO) -> bytes:
    """All of a stream, from its start if it has one: an upload may have been read before."""
    if isinstance(stream, io.TextIOBase):
        raise InputError("It is open as text. Open it in binary mode ('rb'), or pass its path.")
    with suppress(AttributeError, OSError):
        stream.seek(0)
    buffer = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        limits.check_bytes(buffer.tell() + len(chunk))
        buffer.write(chunk)
    return buffer.getvalue()


def decompress(data: bytes) -> bytes:
    """The file inside a gzip, bzip2, xz or one-file zip archive; any other file as it is."""
    for signature, opener in _DECOMPRESSORS.items():
        if re.match(signature, data):
            return _expand(opener, data)
    if data.startswith(_ZIP) and not zipped_format(data):
        return _expand(_open_only_member, data)
    return data


def zipped_format(data: bytes) -> str | None:
    """'xlsx', 'ods' or 'npz', for the formats that are zip archives themselves."""
    if not data.startswith(_ZIP):
        return None
    archive = ZipFile(io.BytesIO(data))
    names = archive.namelist()
    if "xl/workbook.xml" in names:
        return "xlsx"
    if "mimetype" in names:
        with archive.open("mimetype") as stream:
            return "ods" if b"opendocument.spreadsheet" in stream.read(100) else None
    return "npz" if names and all(name.endswith(".npy") for name in names) else None


def open_zip(data: bytes) -> ZipFile:
    """Within the limits, since zipfile reads no further than the size that a member declares."""
    archive = ZipFile(io.BytesIO(data))
    limits.check_expansion(sum(member.file_size for member in archive.infolist()), len(data))
    return archive


def _expand(opener: Callable[[BinaryIO], Any], data: bytes) -> bytes:
    """Measure first, holding little, since the size that an archive declares can be false."""
    size, chunks = 0, []
    with opener(io.BytesIO(data)) as stream:
        while chunk := stream.read(_CHUNK):
            size += len(chunk)
            limits.check_expansion(size, len(data))
            if size <= limits.ALWAYS_ALLOWED_BYTES:
                chunks.append(chunk)
    if size <= limits.ALWAYS_ALLOWED_BYTES:
        return b"".join(chunks)
    chunks.clear()
    with opener(io.BytesIO(data)) as stream:
        return bytes(stream.read(size))


def _open_only_member(stream: BinaryIO) -> Any:
    archive = ZipFile(stream)
    names = [name for name in archive.namelist() if not re.search(r"^__MACOSX/|/$", name)]
    if "mimetype" in names or "[Content_Types].xml" in names:
        raise InputError("It is an office document of another kind. Save it as .xlsx or CSV.")
    if len(names) != 1:
        raise InputError(f"It is a zip archive of {len(names)} files. Unzip it and choose one.")
    return archive.open(names[0])


def _nearest(path: Path) -> str:
    with suppress(OSError):
        names = [other.name for other in path.parent.iterdir()]
        for name in difflib.get_close_matches(path.name, names, n=1):
            return f" Did you mean {name!r}?"
    return ""
