"""The one place where a user's file becomes text, whatever editor saved it."""

from __future__ import annotations

import codecs
import logging
import os
import re
import unicodedata
from itertools import islice

from ryu_num.model.errors import InputError
from ryu_num.model.limits import MAX_RECORDS

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(rb"\s*(?:<\?xml[^>]{0,200}encoding\s*=\s*[\"']|#[^\n]{0,200}coding[:=]\s*)([\w.-]+)")
# Windows-1252 leaves five bytes out. They get letters of their own, so that other code pages stay readable.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(0x100 + byte) for byte in range(256))
_STRAY_BYTES = {0xDC00 + byte: _WESTERN[byte] for byte in range(128, 256)}
_PASTED = {"\u00a0": " ", "\u202f": " ", "\u200b": ""}  # what a web page leaves in text, unseen
_log = logging.getLogger(__name__)


def read_text(path: str | os.PathLike[str], limit_bytes: int) -> str:
    """The file's text, with no byte-order mark, and with plain newlines, spaces and accents."""
    try:
        with open(path, "rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit_bytes
            content = b"" if too_large else file.read(limit_bytes + 1)  # a pipe has no size
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read it: {getattr(error, 'strerror', error)}") from None
    if too_large or len(content) > limit_bytes:
        raise InputError(f"{path}: the file is over the size limit of {limit_bytes >> 20} MiB")
    text = _decode(content, str(path)).lstrip("\ufeff").rstrip("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii():
        text = _plain(text)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def numbered_lines(text: str, origin: str) -> list[tuple[int, str]]:
    """The lines that are not blank, trimmed."""
    if text.count("\n") > MAX_RECORDS:
        raise InputError(f"{origin}: the file is over the limit of {MAX_RECORDS:,} lines")
    return [(number, line) for number, line in enumerate(map(str.strip, text.split("\n")), 1) if line]


def check_count(text: str, pattern: str, limit: int, what: str, origin: str) -> None:
    """Refuses a text with too many matches. Counting takes a small part of the time that parsing would."""
    if extra := next(islice(re.finditer(pattern, text), limit, None), None):
        raise InputError(
            f"{origin}:{line_at(text, extra.start())}: the file is over the limit of {limit:,} {what}"
        )


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _plain(text: str) -> str:
    for pasted, meant in _PASTED.items():
        text = text.replace(pasted, meant)
    if unicodedata.is_normalized("NFC", text):
        return text
    # In short runs, since a long one of accents would take quadratic time.
    return re.sub(r"(?s).{1,256}[^\0-\x7f]{0,64}", lambda run: unicodedata.normalize("NFC", run[0]), text)


def _decode(content: bytes, origin: str) -> str:
    wide = _wide_encoding(content)
    if content.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise InputError(f"{origin}: the file is compressed; unpack it first")
    if wide is None and b"\0" in content:
        raise _not_text(content, content.index(b"\0"), origin, "this is binary data, not text")
    text = _as(wide, content, origin) if wide else _narrow(content, origin)
    if "\0" in text:
        raise InputError(f"{origin}:{line_at(text, text.index(chr(0)))}: this is binary data, not text")
    return text


def _narrow(content: bytes, origin: str) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
    declared = _DECLARED.match(content)
    # A Windows editor leaves a declaration of UTF-8 as it was.
    if declared and declared[1].lower() not in (b"utf-8", b"utf8"):
        return _as(declared[1].decode(), content, origin)
    _log.warning("%s:%d: this is not UTF-8, and is read as Windows-1252", origin, line)
    sound = content.decode(errors="ignore")
    accented, stray = len(sound) - len(sound.encode("ascii", "ignore")), len(content) - len(sound.encode())
    if accented >= stray:  # UTF-8, with something pasted in
        return content.decode(errors="surrogateescape").translate(_STRAY_BYTES)
    return codecs.charmap_decode(content, "strict", _WESTERN)[0]


def _as(encoding: str, content: bytes, origin: str) -> str:
    try:
        return content.decode(encoding)
    except LookupError:
        raise InputError(f"{origin}:1: there is no encoding {encoding!r}; save the file as UTF-8") from None
    except UnicodeError as error:
        cause = f"the file is cut short, or is not text in {encoding}; save it as UTF-8"
        raise _not_text(content, getattr(error, "start", 0), origin, cause) from None


def _not_text(content: bytes, offset: int, origin: str, cause: str) -> InputError:
    line = content.count(b"\n", 0, offset) + 1
    return InputError(f"{origin}:{line}: {cause}")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Every format here starts with ASCII, so without a mark the zero bytes show the width and the order.
    zeros = "".join("0" if byte == 0 else "x" for byte in content[:4])
    return {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)
