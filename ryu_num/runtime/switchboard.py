"""All the switches' sockets, read and written by the driver's own thread. For os-ken's native threads.

os-ken gives each switch a reading and a writing thread. Waking those for every poll and round costs as much
as all the rest of the controller, since they fight over the interpreter's lock. They would also use one TLS
connection at once, which OpenSSL does not allow. So each is handed a `Line`, which acts as a socket but only
passes bytes to and from this thread, and they sleep through all but the rare messages.
"""

from __future__ import annotations

import io
import selectors
import socket
import ssl
import threading
from collections import deque
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any

from ryu_num.runtime.tap import CHUNK, Sieve

_ROOMY_BYTES = 1 << 20  # with more than this unsent, writers wait
_MOST_UNREAD_CHUNKS = 32
_NOT_NOW = (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError)


class Switchboard:
    def __init__(self) -> None:
        self._selector = selectors.DefaultSelector()
        self._bell, self._rope = socket.socketpair()
        self._rope.setblocking(False)
        self._selector.register(self._bell, selectors.EVENT_READ)
        self._changed: deque[Line] = deque()
        self._thread: int | None = None

    def wrap(self, connection: socket.socket) -> Line:
        self.attend(line := Line(connection, self))
        return line

    def attend(self, line: Line) -> None:
        self._changed.append(line)
        self.wake()

    def wake(self) -> None:
        """Ends a `wait`, or the next one."""
        if threading.get_ident() != self._thread:
            with suppress(BlockingIOError):
                self._rope.send(b"!")

    def wait(self, timeout_s: float) -> None:
        """Write what there is to write, and read what comes first."""
        self._thread = threading.get_ident()
        while self._changed:
            self._changed.popleft().write(self._selector)
        for key, events in self._selector.select(timeout_s):
            if key.data is None:
                self._bell.recv(CHUNK)
                continue
            if events & selectors.EVENT_READ:
                key.data.read()
            key.data.write(self._selector)


class Line(Sieve):
    def __init__(self, connection: socket.socket, board: Switchboard) -> None:
        super().__init__()
        connection.setblocking(False)
        self._connection = connection
        self._board = board
        self._timeout_s: float | None = None
        self._unread: SimpleQueue[bytes] = SimpleQueue()
        self._reading = io.BytesIO()
        self._posted: deque[bytes] = deque()
        self._unsent = bytearray()
        self._roomy = threading.Event()
        self._roomy.set()
        self._watched = 0  # the selector's events
        self._shut = self._closed = False

    # For the framework's threads

    def __getattr__(self, name: str) -> Any:
        return getattr(self._connection, name)

    def settimeout(self, timeout_s: float | None) -> None:
        self._timeout_s = timeout_s

    def recv(self, size: int) -> bytes:
        if data := self._reading.read(size):
            return data
        try:
            self._reading = io.BytesIO(self._unread.get(timeout=self._timeout_s))
        except Empty:
            raise socket.timeout from None
        if self._unread.qsize() >= _MOST_UNREAD_CHUNKS - 1:
            self._board.attend(self)  # which has stopped reading
        return self._reading.read(size)

    def sendall(self, data: bytes) -> None:
        if not self._roomy.wait(self._timeout_s):
            raise socket.timeout
        if self._closed or self._shut:
            raise BrokenPipeError
        self._posted.append(bytes(data))
        self._board.attend(self)

    def shutdown(self, how: int) -> None:
        """Of writing, once all is written."""
        self._shut = True
        self._board.attend(self)

    def close(self) -> None:
        self._closed = True
        self._board.attend(self)

    # For the driver's thread

    def offer(self, datapath: Any, data: bytes) -> bool:
        if has_room := self._roomy.is_set():
            self._posted.append(data)
            self._board.attend(self)
        return has_room

    def read(self) -> None:
        try:
            chunk = self._connection.recv(CHUNK)  # no less than a TLS record, so none is left half read
        except _NOT_NOW:
            return
        except OSError:
            chunk = b""
        if not chunk:
            self._closed = True
        elif passed := self.passed(chunk):
            self._unread.put(passed)

    def write(self, selector: selectors.BaseSelector) -> None:
        """Also bring the selector, and the socket itself, up to date."""
        shut, closed = self._shut, self._closed  # first, so that what was posted before them is written
        if self._connection.fileno() < 0:
            return
        while self._posted:
            self._unsent += self._posted.popleft()
        try:
            while self._unsent:
                del self._unsent[: self._connection.send(self._unsent[:CHUNK])]
            if shut:  # not the TLS socket's own, after which it would hand over undeciphered bytes
                socket.socket.shutdown(self._connection, socket.SHUT_WR)
        except _NOT_NOW:
            pass
        except OSError:
            closed = self._closed = True
        wanted = selectors.EVENT_WRITE if self._unsent else 0
        wanted |= selectors.EVENT_READ if self._unread.qsize() < _MOST_UNREAD_CHUNKS else 0
        self._watch(selector, 0 if closed else wanted)
        if closed:
            self._connection.close()
            self._unread.put(b"")
        if (closed or len(self._unsent) < _ROOMY_BYTES) != self._roomy.is_set():
            self._roomy.clear() if self._roomy.is_set() else self._roomy.set()

    def _watch(self, selector: selectors.BaseSelector, events: int) -> None:
        if events != self._watched:
            if self._watched:
                selector.unregister(self._connection)
            if events:
                selector.register(self._connection, events, self)
            self._watched = events
