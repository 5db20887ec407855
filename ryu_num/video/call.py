"""A one-way voice call: G.711's packets, at its pace, with the delay of each."""

from __future__ import annotations

import contextlib
import socket
import struct
import time

from msgspec import Struct

from ryu_num.video.cast import CALL, CALLEE, CALLER
from topologies.testbed import Lab

PAYLOAD_BYTES = 172  # 20 ms of sound, and RTP's header
INTERVAL_S = 0.02
_LAST_PACKETS_WAIT_S = 0.3
_SO_TIMESTAMP = 29  # Linux's; Python has no name for it
_SENT_AT, _ARRIVED_AT = struct.Struct("d"), struct.Struct("ll")


class Call(Struct):
    sent: int = 0
    delays: list[tuple[float, float]] = []  # of those that arrived: when sent, from the start, and the delay


def make_call(lab: Lab, start_s: float, end_s: float) -> Call:
    """Between two Unix times. Both ends share a clock, and the kernel stamps each arrival."""
    address = (lab.scenario.hosts[CALLEE].ip, CALL.match.port)
    call = Call()
    with (
        lab.socket(CALLER, kind=socket.SOCK_DGRAM) as mouth,
        lab.socket(CALLEE, kind=socket.SOCK_DGRAM) as ear,
    ):
        ear.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
        ear.bind(address)
        due_s = start_s
        while due_s < end_s and lab.controller.running:
            time.sleep(max(due_s - time.time(), 0))
            mouth.sendto(_SENT_AT.pack(time.time()).ljust(PAYLOAD_BYTES, b"\0"), address)
            call.sent += 1
            # Like a telephone on a busy machine, it drops stale sound and does not send it in a burst.
            due_s = max(due_s + INTERVAL_S, time.time() - 2 * INTERVAL_S)
            call.delays += _arrivals(ear, start_s)
        time.sleep(_LAST_PACKETS_WAIT_S)
        call.delays += _arrivals(ear, start_s)
    return call


def _arrivals(ear: socket.socket, start_s: float) -> list[tuple[float, float]]:
    delays = []
    with contextlib.suppress(BlockingIOError):
        while True:
            space = socket.CMSG_SPACE(_ARRIVED_AT.size)
            payload, ((_, _, stamp),), _, _ = ear.recvmsg(PAYLOAD_BYTES, space, socket.MSG_DONTWAIT)
            (sent_s,), (seconds, microseconds) = _SENT_AT.unpack_from(payload), _ARRIVED_AT.unpack(stamp)
            delays.append((sent_s - start_s, seconds + microseconds / 1e6 - sent_s))
    return delays
