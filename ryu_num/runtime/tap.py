"""A short cut for the messages that come by the thousand.

The framework reads each message with two system calls, builds a tree of objects from it, and passes that
through a queue to another thread. That costs several times what the controller then does with it. So the
answers to our own requests, our probes and the agents' frames are sifted out of the stream, in batches.
Everything else reaches the framework, and other applications, as it came.

Ryu's green threads are cheap, and do that themselves. Native ones leave it to the `Switchboard`.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ryu_num.runtime import framework
from ryu_num.runtime.framework import hub

CHUNK = 1 << 15
_HEADER = 8


class Sieve:
    def __init__(self) -> None:
        # Is given whole messages, and returns those that it leaves to the framework.
        self.sift: Callable[[list[bytes]], list[bytes]] = list
        self._partial = b""

    def passed(self, chunk: bytes) -> bytes:
        """What the framework gets, now that this much more has come."""
        data, messages, start = self._partial + chunk, [], 0
        while start + _HEADER <= len(data):
            end = start + max(data[start + 2] << 8 | data[start + 3], _HEADER)
            if end > len(data):
                break
            messages.append(data[start:end])
            start = end
        self._partial = data[start:]
        return b"".join(self.sift(messages))


class Tap(Sieve):
    """A green socket, with a sieve in it."""

    def __init__(self, connection: Any) -> None:
        super().__init__()
        self._connection = connection
        self._unread = bytearray()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._connection, name)

    def recv(self, size: int) -> bytes:
        while not self._unread:
            chunk = self._connection.recv(CHUNK)
            if not chunk:
                return b""
            self._unread += self.passed(chunk)
            if len(chunk) > CHUNK // 4:
                hub.sleep(0)  # a green thread that always finds more to read would never give way
        data = bytes(self._unread[:size])
        del self._unread[:size]
        return data

    def offer(self, datapath: Any, data: bytes) -> bool:
        """Send it, unless that might have to wait."""
        queue = datapath.send_q
        return queue is not None and queue.qsize() < queue.maxsize // 2 and bool(datapath.send(data))


class Taps:
    """What the `Switchboard` is to native threads."""

    wrap = Tap

    def __init__(self) -> None:
        self._alarm = hub.Queue()

    def wake(self) -> None:
        if self._alarm.empty():
            self._alarm.put(None)

    def wait(self, timeout_s: float) -> None:
        hub.sleep(0)
        with suppress(hub.QueueEmpty):
            self._alarm.get(timeout=max(timeout_s, 1e-4))


def wrap_all_switches(wrap: Callable[[Any], Sieve]) -> None:
    """Call it before the framework listens."""
    controller = framework.load("controller.controller")
    serve = controller.datapath_connection_factory
    controller.datapath_connection_factory = lambda connection, address: serve(wrap(connection), address)
