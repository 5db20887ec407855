"""Runs the core: gives it the time, the switches' messages and its ticks, and sends and logs what results.

Ryu's threads are green and os-ken's are native, and the web server's are native under both. One native lock
serves them all, because nothing that holds it ever yields.
"""

from __future__ import annotations

import logging
import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from msgspec import structs

from ryu_num.controller.capacities import Shapers
from ryu_num.controller.core import Controller
from ryu_num.model.errors import RunError
from ryu_num.model.scenario import Scenario
from ryu_num.model.state import State
from ryu_num.runtime.connection import Connection
from ryu_num.runtime.framework import hub

log = logging.getLogger("ryu_num")


class Driver:
    def __init__(self, file: Scenario) -> None:
        self.joined = threading.Event()  # set whenever a switch connects
        self._core = Controller(time.monotonic(), file, os.urandom(16))
        self._lock = threading.Lock()
        self._connections: dict[int, Connection] = {}
        self._alarm = hub.Queue()
        self._sleeps_until = 0.0
        self._running = True
        self._round_time_s = self._round_time_total_s = 0.0

    # For the framework's threads

    def run(self) -> None:
        while self._running:
            try:
                self._tick()
            except Exception:
                log.exception("a round failed; the switches keep their rules")
                self._sleeps_until = time.monotonic() + 1
            with suppress(hub.QueueEmpty):
                self._alarm.get(timeout=max(self._sleeps_until - time.monotonic(), 1e-4))

    def connected(self, datapath: Any) -> None:
        with self._turn() as now:
            self._drop(now, datapath.id)
            connection = self._connections[datapath.id] = Connection(datapath, self._core)
            datapath.socket.sift = partial(self._sift, connection)
            connection.flush()
        self.joined.set()

    def disconnected(self, datapath: Any) -> None:
        with self._turn() as now:
            if self._connection_of(datapath):
                self._drop(now, datapath.id)

    def received(self, message: Any) -> None:
        with self._turn() as now:
            if connection := self._connection_of(message.datapath):
                connection.receive(now, message)

    def warn(self, subject: str, text: str) -> None:
        with self._turn() as now:
            self._core.story.warn(now, subject, text)

    # For any thread. What these leave to send goes with the next tick.

    def stop(self) -> None:
        self._running = False

    def state(self) -> State:
        with self._lock:
            state = self._core.state(time.monotonic())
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

    def _sift(self, connection: Connection, messages: list[bytes]) -> list[bytes]:
        """Called in the thread that reads the switch's socket, which an exception would close."""
        left = []
        with self._turn() as now:
            is_current = self._connection_of(connection.datapath) is connection
            for message in messages:
                try:
                    if not (is_current and connection.take(now, message)):
                        left.append(message)
                except Exception:
                    log.exception("a message from a switch could not be handled")
        return left

    def _tick(self) -> None:
        with self._lock:
            now, rounds = time.monotonic(), self._core.rounds.number
            if now >= self._core.due_at():
                for dpid in [dpid for dpid, connection in self._connections.items() if connection.is_dead]:
                    self._drop(now, dpid)
                self._core.tick(now)
            self._deliver()
            for connection in self._connections.values():
                connection.flush()
            if self._core.rounds.number != rounds:
                self._round_time_s = time.monotonic() - now
                self._round_time_total_s += self._round_time_s
            self._sleeps_until = self._core.due_at()

    @contextmanager
    def _turn(self) -> Iterator[float]:
        with self._lock:
            yield time.monotonic()
            self._deliver()
            due_at = self._core.due_at()
            if due_at < self._sleeps_until:
                self._sleeps_until = due_at
                self._alarm.put(None)

    def _deliver(self) -> None:
        outbox, untold = self._core.outbox, self._core.story.untold
        if outbox:
            commands, outbox[:] = outbox[:], []
            for dpid, command in commands:
                if dpid in self._connections:
                    self._connections[dpid].send(command)
            for dpid in {dpid for dpid, _ in commands} & self._connections.keys():
                self._connections[dpid].flush()
        while untold:
            happening = untold.pop(0)
            log.log(logging.WARNING if happening.kind == "warning" else logging.INFO, "%s", happening.text)

    def _connection_of(self, datapath: Any) -> Connection | None:
        connection = self._connections.get(datapath.id)
        return connection if connection and connection.datapath is datapath else None

    def _drop(self, now: float, dpid: int) -> None:
        connection = self._connections.pop(dpid, None)
        if connection and connection.joined:
            self._core.switch_left(now, dpid)
