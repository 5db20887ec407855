"""Joins the agent's core to the clock, the network, the kernel and signals."""

from __future__ import annotations

import importlib
import logging
import queue
import random
import select
import signal
import socket
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from typing import Any

from hostagents.agent import Agent, at_once
from hostagents.applications import Applications
from hostagents.kernel.channel import Channel
from hostagents.kernel.connections import Connections
from hostagents.kernel.datapath import Datapath
from hostagents.kernel.interface import find_interface
from hostagents.negotiator import Outcome
from hostagents.reordering import POLL_S, Duplicates
from hostagents.roster import Roster, own_flows
from ryu_num import algorithms
from ryu_num.model.errors import InputError, RunError
from ryu_num.model.scenario import Scenario
from ryu_num.model.scenario_file import read_scenario

_TICK_S = 0.1
_LOOKOUT_S = 0.02  # for new viewers: less than a player takes from its manifest to its first segment

log = logging.getLogger(__name__)


class Loop:
    """Whatever may be slow, which is reading the file and solving SDPs, runs in a thread."""

    def __init__(self, path: str, host: str | None, interface_name: str | None) -> None:
        self._path = path
        self._host = host
        self._scenario = _read(path)
        destinations = [flow.destination for flow in own_flows(self._scenario, host) if not flow.each_client]
        self._interface = find_interface(interface_name, destinations)
        self._agent = Agent(
            self._scenario.settings,
            host=host or "",
            session=random.getrandbits(32),
            mtu=self._interface.mtu,
            submit=self._submit,
        )
        self._roster = Roster(self._agent, self._interface.source_for)
        self._roster.load(self._scenario, host)
        self._stopping = False
        self._look_at = 0.0
        self._solver, self._reader = ThreadPoolExecutor(1), ThreadPoolExecutor(1)
        self._calls: queue.SimpleQueue[Callable[[], object]] = queue.SimpleQueue()  # from the other threads
        self._bell, self._bell_push = socket.socketpair()

    def run(self, signals: set[signal.Signals], socket_path: str | None) -> None:
        """Manage the flows until told to stop. The signals must be blocked."""
        agent, roster = self._agent, self._roster
        threading.Thread(target=self._await_signals, args=(signals,), daemon=True).start()
        with ExitStack() as stack:
            try:
                channel = stack.enter_context(closing(Channel(self._interface.name)))
            except PermissionError:
                raise RunError("pacing traffic needs root: run it with sudo") from None
            datapath = stack.enter_context(closing(Datapath(self._interface)))
            stack.callback(lambda: channel.send(agent.close()))
            watched: list[Any] = [channel, self._bell]
            if socket_path:
                applications = stack.enter_context(closing(Applications(socket_path, agent, roster)))
                watched.append(applications)
            datapath.apply(roster.numbers, agent.pacing(time.monotonic()), roster.patterns)
            log.info("managing %s", self._summary())

            connections, duplicates = Connections(), Duplicates()
            tick_at = poll_at = time.monotonic()
            while not self._stopping:
                ready = self._wait(watched, tick_at, datapath)
                if self._bell in ready:
                    for _ in self._bell.recv(64):
                        self._calls.get()()
                now = time.monotonic()
                if now >= tick_at:
                    tick_at = now + _TICK_S
                    agent.observe(now, datapath.counters())
                    roster.meet(now, datapath.newcomers())
                if now >= poll_at:
                    poll_at = now + POLL_S
                    found = duplicates.find(connections.poll(), roster.numbers)
                    for number, flow in agent.flows.items():
                        flow.mind_reordering(now, number in found)
                channel.send(roster.tick() + agent.receive(now, channel.receive()))
                if socket_path:
                    applications.serve()
                datapath.apply(roster.numbers, agent.pacing(now), roster.patterns)

    def _wait(self, watched: list[Any], until: float, datapath: Datapath) -> list[Any]:
        """Returns what is ready to be read. A new viewer ends the wait too."""
        viewers = any(flow.video for flow in self._roster.patterns.values())
        while True:
            left_s = max(0, until - time.monotonic())
            ready, _, _ = select.select(watched, [], [], min(left_s, _LOOKOUT_S) if viewers else left_s)
            now = time.monotonic()
            if viewers and now >= self._look_at:
                self._look_at = now + _LOOKOUT_S
                if self._roster.meet(now, datapath.newcomers()):
                    return ready
            if ready or now >= until:
                return ready

    def _call_soon(self, call: Callable[[], object]) -> None:
        """From another thread: wake the loop, and have it make this call."""
        self._calls.put(call)
        self._bell_push.send(b".")

    def _submit(self, step: Callable[[], Outcome]) -> Future[Outcome]:
        if self._scenario.settings.source_step == "exact":
            return at_once(step)
        future = self._solver.submit(step)
        future.add_done_callback(lambda _: self._call_soon(lambda: None))
        return future

    def _await_signals(self, signals: set[signal.Signals]) -> None:
        while signal.sigwait(signals) == signal.SIGHUP:
            reading = self._reader.submit(_read, self._path)
            reading.add_done_callback(lambda read: self._call_soon(partial(self._reload, read)))
        self._call_soon(self._stop)

    def _stop(self) -> None:
        self._stopping = True

    def _reload(self, read: Future[Scenario]) -> None:
        try:
            self._roster.load(read.result(), self._host)
        except InputError as error:
            log.error("not reloaded, and nothing has changed: %s", error)
        else:
            self._scenario = read.result()
            log.info("reloaded %s: %s", self._path, self._summary())

    def _summary(self) -> str:
        patterns = "".join(f" and each client of {flow.name}" for flow in self._roster.patterns.values())
        count = len(self._roster.numbers)
        return f"{count} flow{'s' * (count != 1)}{patterns} on {self._interface.name}"


def _read(path: str) -> Scenario:
    scenario = read_scenario(path)
    algorithms.choose(scenario.settings, scenario.origin, live=True)
    if scenario.settings.source_step == "sdp":
        # It takes seconds, which the controller would not wait for once a flow is admitted.
        importlib.import_module("ryu_num.algorithms.sdp_step")
    return scenario
