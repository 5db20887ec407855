"""For applications: add a flow to the running agent, change it, and follow its grant.

It needs only the standard library. The agent must have been started with `--socket PATH`.
"""

from __future__ import annotations

import contextlib
import json
import os
import selectors
import socket
from collections.abc import Iterator
from typing import Any, NamedTuple

__all__ = ["AgentError", "Flow", "Grant"]


class AgentError(Exception):
    """The agent refused a request, or is not there. The message says why."""


class Grant(NamedTuple):
    """What a flow may send."""

    rate_bps: float  # goodput; for a viewer, the rendition that it may play
    verdict: str  # why; docs/agent.md lists them


class Flow:
    """A flow that lasts until it is closed, or its process ends."""

    def __init__(self, socket_path: str | os.PathLike[str], **entry: Any) -> None:
        """The keywords are those of a flow in a scenario file: name, to, utility, match and so on."""
        self._entry: dict[str, Any] = {}
        self._grant = Grant(0.0, "negotiating")
        self._unread = b""
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._socket.connect(os.fspath(socket_path))
            self.change(**entry)
        except OSError as error:
            self.close()
            raise AgentError(f"cannot reach an agent at {socket_path}: {error.strerror or error}") from None
        except BaseException:
            self.close()
            raise

    def change(self, **entry: Any) -> None:
        """Give these keywords new values. If the agent refuses them, the flow stays as it was."""
        entry = {**self._entry, **entry}
        with contextlib.suppress(ConnectionError):  # reading gives the agent's last words, if it had any
            self._socket.sendall(json.dumps(entry).encode() + b"\n")
        while "accepted" not in (answer := self._next(None) or {}):
            if "error" in answer:
                raise AgentError(answer["error"])
        self._entry = entry

    @property
    def grant(self) -> Grant:
        """The latest grant. It never waits."""
        while self._next(0):
            pass
        return self._grant

    def grants(self, timeout_s: float | None = None) -> Iterator[Grant]:
        """The present grant and then each new one, until none has come for `timeout_s`."""
        given = None
        while True:
            if self.grant != given:
                given = self._grant
                yield given
            elif not self._next(timeout_s):
                return

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Flow:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _next(self, timeout_s: float | None) -> dict[str, Any] | None:
        """The agent's next message, if one comes in time."""
        with selectors.DefaultSelector() as events:
            events.register(self._socket, selectors.EVENT_READ)
            while b"\n" not in self._unread:
                if not events.select(timeout_s):
                    return None
                try:
                    data = self._socket.recv(4096)
                except ConnectionError:
                    data = b""
                if not data:
                    raise AgentError("the agent has stopped, and the flow is no longer managed")
                self._unread += data
        line, self._unread = self._unread.split(b"\n", 1)
        message: dict[str, Any] = json.loads(line)
        if "verdict" in message:
            self._grant = Grant(message["rate_bps"], message["verdict"])
        return message
