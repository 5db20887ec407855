"""The run file: JSON Lines, with a header and then one `State` a line.

Each line is handed to the system as it is written, so a crash costs the last line at most. A line holds
only the events that are new since the line before. A name that ends in `.gz` gets the same, compressed.
"""

from __future__ import annotations

import gzip
import io
import os
from datetime import datetime, timezone

import msgspec

from ryu_num.model.errors import InputError
from ryu_num.model.state import State

_FORMAT = "ryu-num-run"
_VERSION = 1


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
        self._write_line({"format": _FORMAT, "version": _VERSION, "started": started})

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
