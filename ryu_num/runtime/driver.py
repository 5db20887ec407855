"""Runs the core: gives it the time, the switches' messages and its ticks, and sends and logs what results.

One thread does all that. The others only leave it work in a queue, so none of them waits for a round, and
what comes together is answered together. The lock is for the web server and the chores. It serves green and
native threads alike, because nothing that holds it ever yields.
"""

from __future__ import annotations

import logging
import os
import threading
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from msgspec import structs

from ryu_num import protocol
from ryu_num.controller import frames
from ryu_num.controller.capacities import Shapers
from ryu_num.controller.core import Controller
from ryu_num.model.errors import RunError
from ryu_num.model.scenario import Scenario
from ryu_num.model.state import State
from ryu_num.runtime import decoding
from ryu_num.runtime.connection import Connection
from ryu_num.runtime.framework import hub, ofp
from ryu_num.runtime.switchboard import Switchboard
from ryu_num.runtime.tap import Taps

_HEARING_S = 0.02  # between ticks; after a longer tick, as long as that took
# An agent repeats itself, so a controller that has fallen this far behind catches up by dropping its frames.
_STALE_S = 0.5
_BRIEF_S = 0.004

_Work = Callable[[float], None]  # takes the time

log = logging.getLogger("ryu_num")


class Driver:
    def __init__(self, file: Scenario) -> None:
        self.joined = threading.Event()  # set whenever a switch connects
        self.sockets = Taps() if getattr(hub, "HUB_TYPE", None) == "eventlet" else Switchboard()
        self._core = Controller(time.monotonic(), file, os.urandom(16))
        self._lock = threading.Lock()
        self._connections: dict[int, Connection] = {}
        self._inbox: deque[_Work] = deque()
        self._outdated: set[str] = set()  # addresses of switches that have been warned of
        self._running = True
        self._round_ended = threading.Event()
        self._state_s = self._tick_s = self._round_time_s = self._round_time_total_s = 0.0

    # For the framework's threads

    def run(self) -> None:
        while self._running:
            try:
                self.sockets.wait(0 if self._inbox else max(self._core.due_at() - time.monotonic(), 0))
                self._turn()
            except Exception:
                log.exception("a round failed; the switches keep their rules")
                hub.sleep(1)

    def connected(self, datapath: Any) -> None:
        self._post(partial(self._add, datapath))

    def disconnected(self, datapath: Any) -> None:
        self._post(partial(self._remove, datapath))

    def received(self, message: Any) -> None:
        self._post(partial(self._receive, message))

    def refused_version(self, address: str) -> None:
        self._post(partial(self._warn_of_version, address))

    # For any thread. What these leave to send goes with the next tick.

    def stop(self) -> None:
        self._running = False

    def state(self) -> State:
        """A large network's state takes long to make, so it is made just after a round, to delay none."""
        if self._state_s > _BRIEF_S and self._core.rounds.members:
            self._round_ended.clear()
            self._round_ended.wait(min(2 * self._core.agents.settings.interval_s, 1))
        with self._lock:
            started = time.thread_time()
            state = self._core.state(time.monotonic())
            self._state_s = time.thread_time() - started
        return structs.replace(
            state, round_time_s=self._round_time_s, round_time_total_s=self._round_time_total_s
        )

    def set_link(self, link_id: str, up: bool) -> None:
        with self._lock:
            before = len(self._core.outbox)
            self._core.set_link(link_id, up)
            if not any(dpid in self._connections for dpid, _ in self._core.outbox[before:]):
                raise RunError(f"no switch of link {link_id} is connected")

    def set_shapers(self, shapers: Shapers) -> None:
        with self._lock:
            self._core.set_shapers(time.monotonic(), shapers)

    def reconfigure(self, file: Scenario) -> None:
        with self._lock:
            self._core.reconfigure(time.monotonic(), file)

    def _post(self, work: _Work) -> None:
        self._inbox.append(work)
        self.sockets.wake()

    # In the thread that reads a switch's socket

    def _sift(self, connection: Connection, messages: list[bytes]) -> list[bytes]:
        ours: list[bytes] = []
        others: list[bytes] = []
        for message in messages:
            if not _is_echo(message):
                (ours if connection.claims(message) else others).append(message)
        if ours:
            self._post(partial(self._take, connection, ours, time.monotonic()))
        return others

    # In the driver's own thread

    def _turn(self) -> None:
        with self._lock:
            hear_until = time.monotonic() + max(_HEARING_S, self._tick_s)
            while self._inbox and time.monotonic() < hear_until:
                try:
                    self._inbox.popleft()(time.monotonic())
                except Exception:
                    log.exception("a switch's message could not be handled")
            now, rounds = time.monotonic(), self._core.rounds.number
            if now >= self._core.due_at():
                for connection in [each for each in self._connections.values() if each.is_dead]:
                    self._remove(connection.datapath, now)
                self._core.tick(now)
            self._deliver()
            self._tick_s = time.monotonic() - now
            if self._core.rounds.number != rounds:
                self._round_time_s = self._tick_s
                self._round_time_total_s += self._round_time_s
                self._round_ended.set()

    def _add(self, datapath: Any, now: float) -> None:
        if datapath.id in self._connections:
            self._remove(self._connections[datapath.id].datapath, now)
        connection = self._connections[datapath.id] = Connection(datapath, self._core)
        datapath.socket.sift = partial(self._sift, connection)
        self._core.story.clear(("version", datapath.address[0]))
        self.joined.set()

    def _remove(self, datapath: Any, now: float) -> None:
        if connection := self._connection_of(datapath):
            self._deliver()  # what was meant for it must not reach its successor
            del self._connections[datapath.id]
            if connection.joined:
                self._core.switch_left(now, datapath.id)

    def _receive(self, message: Any, now: float) -> None:
        if connection := self._connection_of(message.datapath):
            connection.receive(now, message)

    def _take(self, connection: Connection, messages: list[bytes], read_at: float, now: float) -> None:
        for message in messages if self._connection_of(connection.datapath) else ():
            if now - read_at > _STALE_S and _is_from_agent(message):
                self._core.story.dropped["controller too busy"] += 1
            else:
                connection.take(now, message)

    def _warn_of_version(self, address: str, now: float) -> None:
        """A fit switch at the same address ends the warning. If this one tries again, it is back."""
        story, subject = self._core.story, ("version", address)
        text = (
            f"a switch at {address} does not speak OpenFlow 1.3. On Open vSwitch, run: "
            "ovs-vsctl set bridge BRIDGE protocols=OpenFlow13"
        )
        if address in self._outdated:
            story.warnings[subject] = text
        story.warn(now, subject, text)
        self._outdated.add(address)

    def _deliver(self) -> None:
        outbox, untold = self._core.outbox, self._core.story.untold
        commands, outbox[:] = outbox[:], []
        for dpid, command in commands:
            if dpid in self._connections:
                self._connections[dpid].send(command)
        for connection in self._connections.values():
            connection.flush()
        while untold:
            happening = untold.pop(0)
            log.log(logging.WARNING if happening.kind == "warning" else logging.INFO, "%s", happening.text)

    def _connection_of(self, datapath: Any) -> Connection | None:
        connection = self._connections.get(datapath.id)
        return connection if connection and connection.datapath is datapath else None


def _is_from_agent(message: bytes) -> bool:
    return message[1] == ofp.OFPT_PACKET_IN and decoding.frame_header(message)[2] == protocol.ETHERTYPE


def _is_echo(message: bytes) -> bool:
    """Our own question for an address comes back over every link that is not yet known."""
    if message[1] != ofp.OFPT_PACKET_IN:
        return False
    _, source, ethertype = decoding.frame_header(message)
    return source == protocol.CONTROLLER_MAC and ethertype != frames.LLDP
