"""The local socket through which applications add flows of their own. `client.py` is its other end.

A connection holds one flow, which ends with it. Each line that the application sends is that flow as in a
scenario file, in JSON, and is answered by {"accepted": true} or {"error": "..."}. Between the answers come
lines of {"rate_bps": ..., "verdict": "..."}, whenever the grant changes.
"""

from __future__ import annotations

import contextlib
import json
import os
import selectors
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from hostagents.agent import Agent
from hostagents.client import Grant
from hostagents.roster import Roster
from hostagents.selector import Selector
from ryu_num.model import spelling
from ryu_num.model.document import Mistake
from ryu_num.model.errors import InputError, RunError
from ryu_num.model.scenario import Flow
from ryu_num.model.scenario_file import parse_scenario
from ryu_num.model.shapes import convert

_MOST_LINE_BYTES = 32_768
_MOST_CONNECTIONS = 256


@dataclass
class _Application:
    unread: bytes = b""
    selector: Selector | None = None
    told: Grant | None = None


class Applications:
    def __init__(self, path: str, agent: Agent, roster: Roster) -> None:
        """Listen at `path`, for its owner and its group."""
        self._path = Path(path)
        self._agent = agent
        self._roster = roster
        self._connected: dict[socket.socket, _Application] = {}
        self._listener = _listen(self._path)
        self._events = selectors.EpollSelector()
        self._events.register(self._listener, selectors.EVENT_READ)

    def fileno(self) -> int:
        """Readable when `serve` has work."""
        return self._events.fileno()

    def serve(self) -> None:
        """Take in what has arrived, and send the grants that have changed. It never waits."""
        ready = {key.fileobj for key, _ in self._events.select(0)}
        if self._listener in ready:
            self._accept()
        for connection, application in list(self._connected.items()):
            try:
                if connection in ready:
                    self._read(connection, application)
                if application.selector is not None:
                    grant = self._agent.grant(self._roster.numbers[application.selector])
                    if grant != application.told:
                        _send(connection, grant._asdict())
                        application.told = grant
            except BlockingIOError:
                pass  # it is not reading, and gets the latest grant when it does
            except (OSError, EOFError):
                self._drop(connection)

    def close(self) -> None:
        for connection in (*self._connected, self._listener):
            connection.close()
        self._events.close()
        self._path.unlink(missing_ok=True)

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            connection, _ = self._listener.accept()
            connection.setblocking(False)
            self._connected[connection] = _Application()
            self._events.register(connection, selectors.EVENT_READ)
            if len(self._connected) > _MOST_CONNECTIONS:
                _answer(
                    connection, {"error": f"the agent is at its limit of {_MOST_CONNECTIONS} applications"}
                )
                self._drop(connection)

    def _read(self, connection: socket.socket, application: _Application) -> None:
        data = connection.recv(4096)
        if not data:
            raise EOFError
        *lines, application.unread = (application.unread + data).split(b"\n")
        for line in lines:
            try:
                application.selector = self._roster.request(_parse(line), application.selector)
            except InputError as error:
                _answer(connection, {"error": str(error)})
            else:
                _answer(connection, {"accepted": True})
                application.told = None
        if len(application.unread) > _MOST_LINE_BYTES:
            _answer(connection, {"error": f"the request is over the limit of {_MOST_LINE_BYTES:,} bytes"})
            raise EOFError

    def _drop(self, connection: socket.socket) -> None:
        selector = self._connected.pop(connection).selector
        if selector is not None:
            self._roster.release(selector)
        self._events.unregister(connection)
        connection.close()


def _listen(path: Path) -> socket.socket:
    if path.is_socket():
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(str(path)) == 0:
                raise RunError(f"--socket: another program already listens at {path}")
        path.unlink()  # a killed agent left it
    listener = socket.socket(socket.AF_UNIX)
    umask = os.umask(0o117)
    try:
        listener.bind(str(path))
    except OSError as error:
        listener.close()
        cause = "there is a file of that name" if path.exists() else error.strerror or error
        raise InputError(f"--socket: cannot listen at {path}: {cause}") from None
    finally:
        os.umask(umask)
    listener.listen()
    listener.setblocking(False)
    return listener


def _parse(line: bytes) -> Flow:
    try:
        entry = msgspec.json.decode(line)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"the request is not JSON: {error}") from None
    try:
        utility = convert(convert(entry, spelling.Flow).utility, spelling.Utility, ("utility",))
    except Mistake as mistake:
        raise InputError(f"the request: {mistake}") from None
    # A manifest would have the agent read a file as root, and a fit would hold it up for seconds.
    if utility.manifest is not None or utility.fit is not None:
        raise InputError("the request: utility: manifest and fit are only for files; give a ladder or points")
    return parse_scenario({"flows": [entry]}, "the request").flows[0]


def _send(connection: socket.socket, message: dict[str, Any]) -> None:
    connection.sendall(json.dumps(message).encode() + b"\n")


def _answer(connection: socket.socket, message: dict[str, Any]) -> None:
    """Unlike a grant, an answer cannot be skipped. A peer that has no room for it is cut off."""
    try:
        _send(connection, message)
    except OSError:
        connection.shutdown(socket.SHUT_RDWR)
