"""Makes cables long, on kernels with or without netem.

A script: delay_relay.py A,B,SECONDS ... Each frame that arrives on interface A leaves on B that much later,
and the other way round. It needs only the standard library.
"""

from __future__ import annotations

import contextlib
import heapq
import itertools
import select
import socket
import sys
import time

_EVERY_PROTOCOL = 3
_SO_RCVBUFFORCE = 33


def relay(cables: list[tuple[str, str, float]]) -> None:
    onward = {}
    for a, b, delay_s in cables:
        first, second = _open(a), _open(b)
        onward[first], onward[second] = (second, delay_s), (first, delay_s)
    print("relaying", flush=True)
    in_flight: list[tuple[float, int, socket.socket, bytes]] = []
    order = itertools.count()
    while True:
        wait_s = max(in_flight[0][0] - time.monotonic(), 0) if in_flight else None
        for source in select.select(list(onward), [], [], wait_s)[0]:
            target, delay_s = onward[source]
            with contextlib.suppress(OSError):  # no more frames
                while frame := source.recv(65536):
                    heapq.heappush(in_flight, (time.monotonic() + delay_s, next(order), target, frame))
        while in_flight and in_flight[0][0] <= time.monotonic():
            _, _, target, frame = heapq.heappop(in_flight)
            with contextlib.suppress(OSError):  # the link is down
                target.send(frame)


def _open(interface: str) -> socket.socket:
    end = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    end.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, 4_000_000)
    end.bind((interface, _EVERY_PROTOCOL))
    end.setblocking(False)
    return end


if __name__ == "__main__":
    relay([(a, b, float(delay_s)) for a, b, delay_s in (cable.split(",") for cable in sys.argv[1:])])
