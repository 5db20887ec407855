"""The one place where a user's file becomes text, whatever editor saved it."""

from __future__ import annotations

import codecs
import os
import re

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


def read_text(path: str | os.PathLike[str], limit_bytes: int) -> str:
    """The file's text, with no byte-order mark and with plain newlines."""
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
    if "\0" in text:
        raise InputError(f"{path}:{line_at(text, text.index(chr(0)))}: this is binary data, not text")
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    return text


def numbered_lines(text: str, origin: str) -> list[tuple[int, str]]:
    """The lines that are not blank, trimmed."""
    if text.count("\n") > MAX_RECORDS:
        raise InputError(f"{origin}: the file is over the limit of {MAX_RECORDS:,} lines")
    return [(number, line) for number, line in enumerate(map(str.strip, text.split("\n")), 1) if line]


def line_at(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1


def _decode(content: bytes, origin: str) -> str:
    encoding = _wide_encoding(content)
    if encoding is None:
        try:
            return content.decode()
        except UnicodeDecodeError:
            declared = _DECLARED.match(content)
            encoding = declared[1].decode() if declared else "cp1252"
            if encoding.lower() in ("utf-8", "utf8"):  # a Windows editor leaves the declaration as it was
                encoding = "cp1252"
    try:
        return content.decode(encoding)
    except LookupError:
        raise InputError(f"{origin}:1: there is no encoding {encoding!r}; save the file as UTF-8") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"{origin}:{line}: the file is cut short, or is not text in {encoding}; save it as UTF-8"
        ) from None


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # Every format here starts with ASCII, so without a mark the zero bytes show the width and the order.
    zeros = "".join("0" if byte == 0 else "x" for byte in content[:4])
    return {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}.get(zeros)
