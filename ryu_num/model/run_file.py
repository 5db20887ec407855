"""The run file: JSON Lines, with a header and then one `State` a line.

Each line is handed to the system as it is written, so a crash costs the last line at most. A line holds
only the events that are new since the line before. A name that ends in `.gz` gets the same, compressed.
"""

from __future__ import annotations

import codecs
import gzip
import io
import os
import zlib
from collections.abc import Iterator
from datetime import datetime, timezone

import msgspec

from ryu_num.model.errors import InputError
from ryu_num.model.state import State

_FORMAT = "ryu-num-run"
_VERSION = 1
_LONGEST_LINE = 1 << 28


class _Header(msgspec.Struct):
    format: str
    version: int
    started: str = ""


class Recorder:
    """Writes a run file. It refuses a file that already holds something."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._last_event = 0
        self._file: io.BufferedIOBase
        if os.path.isfile(path) and os.path.getsize(path):
            raise InputError(f"{path}: the file exists. Record to another name, or delete it first.")
        try:
            compress = os.fspath(path).endswith(".gz")
            self._file = gzip.GzipFile(path, "ab", compresslevel=1) if compress else open(path, "ab")  # noqa: SIM115
        except OSError as error:
            raise InputError(f"{path}: cannot record there: {error.strerror}") from error
        started = datetime.now(timezone.utc).isoformat(timespec="seconds")
        self._write_line(_Header(_FORMAT, _VERSION, started))

    def write(self, state: State) -> None:
        """Add a state, or raise OSError, as on a full disk."""
        events = [event for event in state.events if event.number > self._last_event]
        self._write_line(msgspec.structs.replace(state, events=events))
        if events:
            self._last_event = events[-1].number

    def close(self) -> None:
        self._file.close()

    def __enter__(self) -> Recorder:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _write_line(self, record: object) -> None:
        self._file.write(msgspec.json.encode(record) + b"\n")
        self._file.flush()


class RunFile:
    """Reads a run file, one state at a time. It may still be growing, or have been cut off by a crash."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = os.fspath(path)
        self.cut_line: int | None = None  # a half-written last line, once reading has ended

    def __iter__(self) -> Iterator[State]:
        lines = ((number, line) for number, line in enumerate(self._lines(), 1) if line.strip())
        self._check_header(next(lines, (1, b""))[1])
        decoder, count = msgspec.json.Decoder(State), 0
        for number, line in lines:
            try:
                yield decoder.decode(line)
                count += 1
            except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
                if line.endswith(b"\n") or len(line) == _LONGEST_LINE:
                    raise InputError(f"{self.path}:{number}: this is not a recorded state: {error}") from None
                self.cut_line = number
                break
        if not count:
            raise InputError(f"{self.path}: the run ended before its first state was recorded")

    def _check_header(self, line: bytes) -> None:
        if line.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise InputError(f"{self.path}: the file is in UTF-16; a run file is in UTF-8")
        try:
            header = msgspec.json.decode(line.removeprefix(codecs.BOM_UTF8), type=_Header)
        except (msgspec.DecodeError, UnicodeError, RecursionError):
            header = None
        if header is None or header.format != _FORMAT:
            cause = "this is not a run file" if line else "the file is empty"
            raise InputError(f"{self.path}:1: {cause}; `--record FILE` writes a run file")
        if header.version != _VERSION:
            raise InputError(
                f"{self.path}:1: the file has version {header.version}, and this release reads {_VERSION}"
            )

    def _lines(self) -> Iterator[bytes]:
        try:
            with open(self.path, "rb") as raw:
                file = gzip.GzipFile(fileobj=raw) if raw.peek(2).startswith(b"\x1f\x8b") else raw
                while line := file.readline(_LONGEST_LINE):
                    yield line
        except EOFError:
            return  # gzip's closing mark is written only when the recorder closes
        except (OSError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{self.path}: cannot read it: {cause}") from None
