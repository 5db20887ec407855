"""A TLS connection that one thread may read while another writes.

os-ken does that with native threads, and OpenSSL does not allow it: now and then the stream is corrupted, and
the switch is dropped.
"""

from __future__ import annotations

import select
import socket
import ssl
import threading
from collections.abc import Callable
from typing import Any, TypeVar

_RECORD = 1 << 14

Result = TypeVar("Result")


class SharedTls:
    def __init__(self, connection: ssl.SSLSocket) -> None:
        self._connection = connection
        self._lock = threading.Lock()
        self._timeout_s = connection.gettimeout()
        connection.setblocking(False)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._connection, name)

    def settimeout(self, timeout_s: float | None) -> None:
        self._timeout_s = timeout_s

    def recv(self, size: int) -> bytes:
        try:
            return self._in_turn(self._connection.recv, size)
        except ssl.SSLError:
            return b""  # os-ken would take it for a timeout, and try again for ever

    def sendall(self, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._in_turn(self._connection.send, rest[:_RECORD]) :]

    def shutdown(self, how: int) -> None:
        """Not the TLS socket's own, after which the reader would be handed undeciphered bytes."""
        socket.socket.shutdown(self._connection, how)

    def _in_turn(self, call: Callable[[Any], Result], argument: object) -> Result:
        """Waiting is done outside the lock."""
        while True:
            try:
                with self._lock:
                    return call(argument)
            except ssl.SSLWantReadError:
                event = select.POLLIN
            except ssl.SSLWantWriteError:
                event = select.POLLOUT
            if (number := self._connection.fileno()) < 0:
                raise ConnectionAbortedError
            poll = select.poll()
            poll.register(number, event)
            if not poll.poll(self._timeout_s and 1000 * self._timeout_s):
                raise socket.timeout
