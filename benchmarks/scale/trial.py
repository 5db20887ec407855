"""One real controller process, an emulated network, and a meter for each phase of their life."""

from __future__ import annotations

import os
import random
import socket
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import networkx as nx
import numpy as np
from msgspec import structs

import topologies
from benchmarks.scale.crowd import Crowd
from ryu_num.model.scenario import Link, Scenario, Settings
from tests.runtime import emulated_switch as openflow
from tests.runtime.emulated_network import Manager
from topologies.generators import numbered_hosts, with_flows

_CHANGES = (openflow.FLOW_MOD, openflow.GROUP_MOD, openflow.METER_MOD)
_ARRIVAL_EVERY_S = 0.5
_QUIET_S = 1.5
_PATIENCE_S = 120


class Phase(NamedTuple):
    seconds: float
    cores: float
    gaps_ms: np.ndarray  # between the ends of rounds
    frames: int  # between agents and controller
    others: int  # polls, probes and echoes, and their answers
    changes: int  # of rules, groups and meters


def backbone(switches: int, agents: int, flows: int, algorithm: str = "fast") -> Scenario:
    """A small world with two links for each switch, whose flows ask for 1.5 times what it carries."""
    graph = nx.connected_watts_strogatz_graph(switches, 4, 0.3, seed=1)
    dpids = {f"s{number + 1}": number + 1 for number in range(switches)}
    links = tuple(Link(f"s{a + 1}", f"s{b + 1}", 100e6) for a, b in graph.edges)
    hosts = numbered_hosts([f"s{number % switches + 1}" for number in range(agents)])
    return with_flows(Scenario(dpids, links, hosts, settings=Settings(algorithm)), flows)


class Trial:
    def __init__(self, crowd: Crowd, manager: Manager, rounds_file: Path) -> None:
        self.crowd, self.manager, self._rounds_file = crowd, manager, rounds_file
        self._chance = random.Random(1)

    def join(self) -> Phase:
        """From the switches' connecting until every flow has its rules, and a grant that stays."""
        self.crowd.network.connect(self.manager.port)
        return self._until_quiet()

    def rest(self, seconds: float) -> Phase:
        self._until_quiet()
        return self._measure(lambda elapsed_s: elapsed_s > seconds)

    def churn(self, seconds: float) -> Phase:
        """Flows leave and arrive so often that the negotiation never ends."""
        restarted = 0

        def is_over(elapsed_s: float) -> bool:
            nonlocal restarted
            if elapsed_s > restarted * _ARRIVAL_EVERY_S:
                restarted += 1
                self.crowd.restart(self._chance.choice(list(self.crowd.flows)))
            return elapsed_s > seconds

        return self._measure(is_over)

    def fail_busiest_link(self) -> Phase:
        ports = [near for near, far in self.crowd.cables.values() if near and far]
        max(ports, key=lambda port: port.sending_bps).set_enabled(False)
        return self._until_quiet()

    @contextmanager
    def page_open(self) -> Iterator[None]:
        """Takes the stream of states as the page does, without a browser to compete for the processors."""

        def read() -> None:
            with suppress(OSError):
                while connection.recv(1 << 22):
                    pass

        with socket.create_connection(("127.0.0.1", self.manager.http_port)) as connection:
            flow = self.manager.state().flows[0].id
            connection.sendall(f"GET /api/v1/stream?flow={flow} HTTP/1.0\r\n\r\n".encode())
            threading.Thread(target=read, daemon=True).start()
            yield
            connection.shutdown(socket.SHUT_RDWR)

    def memory_mb(self) -> float:
        status = Path(f"/proc/{self.manager.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) / 1024

    def _until_quiet(self) -> Phase:
        """Until no rule changes and feedback is only a heartbeat. The wait to be sure is left out."""
        changes, busy_s, started = self._count_changes(), 0.0, time.monotonic()

        def is_over(elapsed_s: float) -> bool:
            nonlocal changes, busy_s
            before, changes = changes, self._count_changes()
            latest = self.crowd.rounds_at[-2:]
            if changes != before or not self.crowd.all_admitted or len(latest) < 2:
                busy_s = elapsed_s
            elif latest[1] - latest[0] < 0.6:
                busy_s = max(busy_s, latest[1] - started)
            if not all(switch.socket for switch in self.crowd.network.switches.values()):
                raise ConnectionError("the controller dropped a switch")
            if elapsed_s > _PATIENCE_S:
                raise TimeoutError(f"the network did not settle:\n{self.manager.log[-2000:]}")
            return elapsed_s > busy_s + _QUIET_S

        phase = self._measure(is_over)
        return phase._replace(seconds=phase.seconds - _QUIET_S)

    def _measure(self, is_over: Callable[[float], bool]) -> Phase:
        started, cpu_s, before = time.monotonic(), self._cpu_s(), self._count_messages()
        frames = self.crowd.frames
        while not is_over(time.monotonic() - started):
            self.crowd.turn()
            if self.crowd.needs_paths:
                self.crowd.learn_paths(self.manager.state())
        seconds, messages = time.monotonic() - started, self._count_messages() - before
        rounds_at = np.array(self._rounds_file.read_text().split(), float)
        changes = sum(messages.pop(kind, 0) for kind in _CHANGES)
        return Phase(
            seconds,
            (self._cpu_s() - cpu_s) / seconds,
            1000 * np.diff(rounds_at[rounds_at > started]),
            self.crowd.frames - frames,
            sum(messages.values()) - (self.crowd.frames - frames),
            changes,
        )

    def _count_changes(self) -> int:
        return sum(switch.heard[kind] for switch in self.crowd.network.switches.values() for kind in _CHANGES)

    def _count_messages(self) -> Counter:
        return sum((switch.heard + switch.said for switch in self.crowd.network.switches.values()), Counter())

    def _cpu_s(self) -> float:
        fields = Path(f"/proc/{self.manager.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


@contextmanager
def trial(scenario: Scenario) -> Iterator[Trial]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        config, rounds_file = folder / "network.yaml", folder / "rounds"
        config.write_text(topologies.dump(structs.replace(scenario, flows=())))
        command, crowd = (sys.executable, "-m", "benchmarks.scale.stopwatch"), Crowd(scenario)
        with Manager(
            folder, config=config, command=command, env={"ROUNDS_FILE": str(rounds_file)}
        ) as manager:
            try:
                yield Trial(crowd, manager.wait_until_listening(), rounds_file)
            finally:
                crowd.network.close()
            if "Traceback" in manager.log:
                raise RuntimeError(f"the controller logged a fault:\n{manager.log[-4000:]}")
