"""A switch's socket, with a short cut for the messages that come by the thousand.

The framework reads each message with two system calls, builds a tree of objects from it, and passes that
through a queue to another thread. That costs several times what the controller then does with it. So the
answers to our own requests, our probes and the agents' frames are taken out of the stream here, in batches.
Everything else reaches the framework, and other applications, as it came.
"""

from __future__ import annotations

import ssl
from collections.abc import Callable
from typing import Any

from ryu_num.runtime import framework
from ryu_num.runtime.framework import hub
from ryu_num.runtime.tls import SharedTls

_HEADER = 8
_CHUNK = 1 << 15


class Tap:
    def __init__(self, connection: Any) -> None:
        # Is given whole messages, and returns those that it leaves to the framework.
        self.sift: Callable[[list[bytes]], list[bytes]] = list
        is_shared = framework.NAME == "os_ken" and isinstance(connection, ssl.SSLSocket)
        self._connection: Any = SharedTls(connection) if is_shared else connection
        self._partial = b""
        self._passed = bytearray()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._connection, name)

    def recv(self, size: int) -> bytes:
        while not self._passed:
            chunk = self._connection.recv(_CHUNK)
            if not chunk:
                return b""
            self._passed += b"".join(self.sift(self._split(chunk)))
            if len(chunk) > _CHUNK // 4:
                hub.sleep(0)  # a green thread that always finds more to read would never give way
        data = bytes(self._passed[:size])
        del self._passed[:size]
        return data

    def _split(self, chunk: bytes) -> list[bytes]:
        data, messages, start = self._partial + chunk, [], 0
        while start + _HEADER <= len(data):
            end = start + max(data[start + 2] << 8 | data[start + 3], _HEADER)
            if end > len(data):
                break
            messages.append(data[start:end])
            start = end
        self._partial = data[start:]
        return messages


def tap_all_switches() -> None:
    """Call it before the framework listens."""
    controller = framework.load("controller.controller")
    serve = controller.datapath_connection_factory
    controller.datapath_connection_factory = lambda connection, address: serve(Tap(connection), address)
