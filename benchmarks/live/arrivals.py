"""When a TCP flow's packets reach its receiver, by the kernel's own timestamps."""

from __future__ import annotations

import contextlib
import socket
import struct
from collections.abc import Iterator

from topologies.testbed import Lab

_IPV4 = 0x0800
_SO_RCVBUFFORCE = 33
_SO_TIMESTAMP = 29
_LEAST_DATA_BYTES = 100  # iperf3's control connection sends less


class Capture:
    """The packets wait in the socket's buffer, so capturing takes no processor time from the switches."""

    def __init__(self, lab: Lab, host: str, port: int) -> None:
        self._port = port
        self._socket = lab.socket(host, socket.AF_PACKET, socket.SOCK_DGRAM)
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 100_000_000)
        self._socket.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
        self._socket.bind(("eth0", _IPV4))
        self._socket.setblocking(False)

    def finish(self) -> tuple[list[float], list[float]]:
        """The `time.time()` of each arrival, and of those that gave the application more to read."""
        with self._socket:
            segments = list(self._segments())
        arrivals, deliveries = [time_s for time_s, _, _ in segments], []
        if not segments:
            return [], []
        first = segments[0][1]
        expected, waiting = 0, []
        for time_s, sequence, size in segments:
            start = (sequence - first + 2**31) % 2**32 - 2**31
            before, waiting = expected, sorted([*waiting, (start, start + size)])
            while waiting and waiting[0][0] <= expected:
                expected = max(expected, waiting.pop(0)[1])
            if expected > before:
                deliveries.append(time_s)
        return arrivals, deliveries

    def _segments(self) -> Iterator[tuple[float, int, int]]:
        with contextlib.suppress(BlockingIOError):
            while True:
                packet, [(_, _, stamp)], _, _ = self._socket.recvmsg(128, 64)
                if packet[9] == socket.IPPROTO_TCP:
                    length, port, sequence, offset = struct.unpack_from("!2xH18xHI4xB", packet)
                    size = length - 20 - 4 * (offset >> 4)
                    if port == self._port and size >= _LEAST_DATA_BYTES:
                        seconds, microseconds = struct.unpack("ll", stamp)
                        yield seconds + microseconds / 1e6, sequence, size


def longest_gap_s(times: list[float], start: float, end: float) -> float:
    """It counts from the last time before `start`."""
    edges = [
        max((t for t in times if t <= start), default=start),
        *(t for t in times if start < t < end),
        end,
    ]
    return max(later - earlier for earlier, later in zip(edges, edges[1:]))
