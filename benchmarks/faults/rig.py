"""The network that the faults are tried on, and the means to watch it."""

from __future__ import annotations

import re
import socket
import threading
from collections.abc import Mapping

from ryu_num.model.state import LinkState
from topologies.testbed import Lab

# Every capacity leaves room to spare beside the rungs, so that the best allocation is never in doubt.
NETWORK = """
links:
  - {between: [s1, s2], capacity: 10Mbit}
  - {between: [s2, s4], capacity: 10Mbit}
  - {between: [s1, s3], capacity: 6Mbit}
  - {between: [s3, s4], capacity: 6Mbit}
  - {between: [s2, s3], capacity: 2Mbit}
hosts:
  h1: {switch: s1}
  h2: {switch: s1}
  h3: {switch: s4}
  h4: {switch: s4}
flows:
  - name: tv
    from: h1
    to: h3
    match: {protocol: tcp, port: 5201}
    utility: {ladder: [[1.5Mbit, 3], [3Mbit, 5], [6Mbit, 7], [10Mbit, 9.5]]}
  - name: call
    from: h2
    to: h3
    match: {protocol: udp, port: 5202}
    utility: {ladder: [[500kbit, 5]]}
  - name: backup
    from: h2
    to: h4
    match: {protocol: tcp, port: 5203}
    utility: {points: [[8Mbit, 1]]}
"""
WHOLE = {"tv": 10e6, "call": 0.5e6}
WITHOUT_S1_S2 = {"tv": 3e6, "call": 0.5e6}


class Numbered:
    """A steady stream of numbered datagrams, which shows the loss of even one."""

    def __init__(self, lab: Lab, source: str, destination: str, port: int, per_s: int = 100) -> None:
        self.sent = 0
        self.arrived: list[int] = []
        self._lab = lab
        self._stopping = threading.Event()
        self._address = (lab.scenario.hosts[destination].ip, port)
        self._sender = lab.socket(source, kind=socket.SOCK_DGRAM)
        self._receiver = lab.socket(destination, kind=socket.SOCK_DGRAM)
        self._receiver.bind(self._address)
        self._receiver.settimeout(0.1)
        self._threads = [
            threading.Thread(target=self._send, args=(1 / per_s,), daemon=True),
            threading.Thread(target=self._receive, daemon=True),
        ]
        for thread in self._threads:
            thread.start()

    def wait_for(self, count: int) -> None:
        """Until a datagram arrives that is sent `count` or more from now."""
        number = self.sent + count
        self._lab.wait_until(lambda: max(self.arrived[-50:], default=-1) >= number, "datagrams arrive", 30)

    def lost_since(self, number: int) -> list[int]:
        end = self.sent
        self.wait_for(25)
        return sorted(set(range(number, end)) - set(self.arrived[:]))

    def stop(self) -> None:
        self._stopping.set()
        for thread in self._threads:
            thread.join()

    def _send(self, gap_s: float) -> None:
        with self._sender:
            while not self._stopping.wait(gap_s):
                self._sender.sendto(self.sent.to_bytes(4, "big").ljust(500), self._address)
                self.sent += 1

    def _receive(self) -> None:
        with self._receiver:
            while not self._stopping.is_set():
                try:
                    self.arrived.append(int.from_bytes(self._receiver.recv(4), "big"))
                except socket.timeout:
                    continue


def start(lab: Lab) -> Numbered:
    """Run everything. The call is the numbered stream that this returns."""
    lab.start_agents()
    lab.start_controller()
    lab.wait_for_network()
    lab.wait_for_flows()
    lab.start_traffic("tv", "backup")
    call = Numbered(lab, "h2", "h3", 5202)
    wait_for_grants(lab, WHOLE)
    return call


def has(lab: Lab, rungs: Mapping[str, float]) -> bool:
    granted_bps = lab.granted_bps()
    return all(abs(granted_bps.get(name, -1e6) - rate) <= 0.01 * rate for name, rate in rungs.items())


def wait_for_grants(lab: Lab, rungs: Mapping[str, float], timeout_s: float = 40) -> None:
    lab.wait_until(lambda: has(lab, rungs) and lab.state().settled, f"the grants are {rungs}", timeout_s)


def link(lab: Lab, link_id: str) -> LinkState:
    return next(link for link in lab.state().links if link.id == link_id)


def ofctl(lab: Lab, command: str, switch: str, *arguments: str) -> str:
    return lab.run(switch, "ovs-ofctl", "-O", "OpenFlow13", command, lab.layout.bridges[switch], *arguments)


def entries(lab: Lab) -> set[str]:
    """Every rule, group and meter in the network, as Open vSwitch prints it."""
    found = set()
    for switch in lab.scenario.switches:
        lines = ofctl(lab, "dump-flows", switch, "--no-stats").splitlines()
        lines += re.findall(r"group_id=.*", ofctl(lab, "dump-groups", switch))
        lines += re.findall(r"meter=.*", ofctl(lab, "dump-meters", switch))
        found |= {f"{switch}: {line.strip()}" for line in lines}
    return found
