"""Bring text in any encoding, with any line ends, to UTF-8 with newlines."""

import codecs
import re
import unicodedata
from contextlib import suppress

from covtwogroups._errors import InputError, warn

_MARKS = {  # The mark of UTF-32 begins with that of UTF-16, so it goes first.
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "gbk", "cp932", "cp949", "mac_roman")
_WORD = re.compile(rb"[^\s,;\"]{0,20}[\x80-\xff][^\s,;\"]{0,20}")
# Western accents stand alone or in pairs. Other scripts, and UTF-8, make longer runs.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\xc2\xc3][\x80-\xbf]|[\x81\x8d\x8f\x90\x9d]")


def to_utf8(data: bytes, encoding: str | None) -> bytes:
    encoding = _marked_encoding(data) or encoding
    if encoding or not data.isascii():
        text = _decode(data, encoding) if encoding else _decode_unmarked(data)
        # macOS may store an accent apart from its letter, which would split one category in two.
        data = unicodedata.normalize("NFC", text.lstrip("\ufeff")).encode()
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if b"\0" in data:
        raise InputError(
            f"Line {_line_at(data, data.index(0))} holds a NUL byte, so the file is damaged or "
            "is in a format that cannot be read. Export it again as CSV."
        )
    return data.removesuffix(b"\x1a")  # DOS ended its files so.


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    for pattern, encoding in ((rb"([^\0]\0){4}", "utf-16-le"), (rb"(\0[^\0]){4}", "utf-16-be")):
        if re.match(pattern, data):
            return encoding
    return None


def _decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"There is no encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"Line {line} is not valid {encoding} text. Check the encoding, or save it as UTF-8."
        ) from None


def _decode_unmarked(data: bytes) -> str:
    try:
        return data.decode()
    except UnicodeDecodeError as error:
        start = error.start
    if b"\0" in data:
        return data.decode("latin-1")  # Not text at all, which the caller reports.
    word = next(m[0] for m in _WORD.finditer(data, max(start - 20, 0)) if m.end() > start)
    line = _line_at(data, start)
    if not _NOT_WESTERN.search(data):
        warn(
            f"The file is not UTF-8, so it was read as Western European Windows text: line {line} "
            f"has {word.decode('cp1252')!r}. If that is wrong, give read_table the encoding."
        )
        return data.decode("cp1252")
    readings = []
    for code_page in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            readings.append(f"{word.decode(code_page)!r} with encoding={code_page!r}")
    raise InputError(
        f"Line {line} is not UTF-8, and the file does not say what it is. Save it as UTF-8, or "
        f"give read_table the encoding. The line has {', '.join(readings)}."
    )


def _line_at(data: bytes, offset: int) -> int:
    return data.count(b"\n", 0, offset) + 1
