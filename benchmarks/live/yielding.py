"""How soon a share that is left unused goes to another flow, and how soon it is back"""

from __future__ import annotations

import math
import socket
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress

from benchmarks.live.watching import running
from ryu_num.model.scenario_file import scenario_from_text
from topologies.testbed import Lab

CASES = ("cubic", "bbr")
TRIALS = 2
SCENARIO = """
links: [{between: [s1, s2], capacity: 10Mbit}]
hosts: {h1: {switch: s1}, h2: {switch: s1}, h3: {switch: s2}}
flows:
  - {name: rich, from: h1, to: h3, match: {protocol: tcp, port: 5201}, utility: {points: [[7Mbit, 10]]}}
  - {name: other, from: h2, to: h3, match: {protocol: tcp, port: 5202}, utility: {points: [[10Mbit, 1]]}}
"""
_WINDOW_S = 0.2
_BLOCK = bytes(4 * 1448)


class Application:
    """One TCP connection from h1 to h3, whose sender can be told how much to offer."""

    def __init__(self, lab: Lab, port: int, congestion: str) -> None:
        self.offered_bps = math.inf
        self._arrivals: list[tuple[float, int]] = []
        with lab.socket("h3") as listener:
            listener.bind(("", port))
            listener.listen()
            self._sender = lab.socket("h1")
            self._sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_CONGESTION, congestion.encode())
            # Otherwise the socket's buffer goes on sending for seconds after the application has stopped.
            self._sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, 4 * len(_BLOCK))
            self._sender.connect((lab.scenario.hosts["h3"].ip, port))
            self._receiver, _ = listener.accept()
        for work in (self._send, self._receive):
            threading.Thread(target=work, daemon=True).start()

    def received_between(self, start: float, end: float) -> float:
        return 8 * sum(size for at, size in self._arrivals[:] if start <= at < end) / (end - start)

    def close(self) -> None:
        self.offered_bps = math.inf
        for end in (self._sender, self._receiver):
            with suppress(OSError), end:
                end.shutdown(socket.SHUT_RDWR)

    def _send(self) -> None:
        with suppress(OSError):
            while True:
                if offered_bps := self.offered_bps:
                    self._sender.sendall(_BLOCK)
                time.sleep(8 * len(_BLOCK) / offered_bps if offered_bps else 0.005)

    def _receive(self) -> None:
        with suppress(OSError):
            while data := self._receiver.recv(65536):
                self._arrivals.append((time.monotonic(), len(data)))


def reached_s(
    rate_bps: Callable[[float, float], float], least_bps: float, since: float, for_s: float
) -> float:
    """Wait `for_s`, and return the middle of the first window in which a receiver had that rate."""
    time.sleep(max(since + for_s - time.monotonic(), 0))
    starts = (step / 20 for step in range(round(20 * (for_s - _WINDOW_S))))
    good = (s for s in starts if rate_bps(since + s, since + s + _WINDOW_S) >= least_bps)
    return round(next(good, math.inf) + _WINDOW_S / 2, 2)


def measure(case: str) -> Iterator[dict]:
    with (
        running(scenario_from_text(SCENARIO, __name__)) as lab,
        closing(Application(lab, 5201, case)) as rich,
    ):
        lab.start_traffic("other", congestion=case)
        other = lab.traffic["other"]
        time.sleep(2)
        total_bps = sum(lab.granted_bps().values())
        for name, offered_bps in (("idle", 0), ("sends 1 Mbit/s", 1e6)):
            given_s, back_s = [], []
            for _ in range(TRIALS):
                rich.offered_bps = offered_bps
                left_bps = total_bps - 1.2 * offered_bps
                given_s.append(reached_s(other.received_between, 0.9 * left_bps, time.monotonic(), 3.5))
                rich.offered_bps = math.inf
                back_s.append(reached_s(rich.received_between, 0.9 * 7e6, time.monotonic(), 2.5))
            yield {
                "TCP": case,
                "The flow": name,
                "Given away, s": f"{statistics.median(given_s):.2f} (worst {max(given_s):.2f})",
                "Back, s": f"{statistics.median(back_s):.2f} (worst {max(back_s):.2f})",
            }
