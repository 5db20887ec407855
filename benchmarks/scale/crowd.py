"""All the agents of a scenario, on emulated switches.

They speak the real protocol, each from its own port, and run the real source half. One call steps all their
flows, since two hundred separate agents would need more processors than the controller that is measured.
"""

from __future__ import annotations

import itertools
import socket
import struct
import time

import numpy as np
from msgspec import structs

from hostagents.negotiator import Negotiator, Problem
from ryu_num import algorithms, protocol
from ryu_num.algorithms.routing import Routing
from ryu_num.controller import frames
from ryu_num.model.scenario import Match, Scenario
from ryu_num.model.state import State
from tests.runtime.emulated_network import Network

_SESSION = 1
_GATHER_S = 0.03  # how long a step waits for the rest of a round's frames
_REGISTER_EVERY_S = (0.25, 0.25, 0.25, 0.25, 0.5, 0.5, 1.0)  # as the agent backs off
_SILENCE_S = protocol.HEARTBEAT_S + 0.1


class Host:
    def __init__(self, crowd: Crowd, name: str, ip: str, port) -> None:
        self.crowd, self.name, self.ip, self.port = crowd, name, ip, port
        self.mac = b"\x02\x00" + socket.inet_aton(ip)
        port.plugged = self

    def hear(self, frame: bytes) -> None:
        if frames.ethertype(frame) == protocol.ETHERTYPE:
            self.crowd.frames += 1
            self.crowd.hear(protocol.decode(frame[frames.HEADER :]))
        elif frames.ethertype(frame) == frames.ARP and frame[38:42] == self.mac[2:]:
            reply = struct.pack(
                "!HHBBH6s4s10s", 1, frames.IPV4, 6, 4, 2, self.mac, self.mac[2:], frame[22:32]
            )
            self._send(frames.ARP, reply)

    def say(self, message: protocol.Message) -> None:
        self.crowd.frames += 1
        self._send(protocol.ETHERTYPE, protocol.encode(message))

    def _send(self, ethertype: int, payload: bytes) -> None:
        self.port.hear(protocol.CONTROLLER_MAC + self.mac + ethertype.to_bytes(2, "big") + payload)


class Crowd:
    def __init__(self, scenario: Scenario) -> None:
        self.network = Network()
        self.rounds_at: list[float] = []  # when each round's first feedback came
        self.frames = 0  # between the agents and the controller
        self.cables = {}  # the two ports of each link, by the id of a direction; None for a host's end
        for link in scenario.links:
            a, b = self.network.cable(scenario.switches[link.a], scenario.switches[link.b])
            self.cables.update({f"{link.a}>{link.b}": (a, b), f"{link.b}>{link.a}": (b, a)})
        self._hosts = {}
        for name, host in scenario.hosts.items():
            port = self.network.switch(scenario.switches[host.switch]).add_port()
            self._hosts[name] = Host(self, name, host.ip, port)
            self.cables.update({f"{name}>{host.switch}": (None, port), f"{host.switch}>{name}": (port, None)})
        self._algorithm, self._settings = algorithms.choose(scenario.settings, "the benchmark", live=True)
        self._negotiator = Negotiator(self._algorithm, _SESSION)
        self._numbers = itertools.count(1)
        self.flows, self._admits = {}, {}
        self._asking = {}  # for each flow that awaits admission: when to ask again, and how often it has
        self._waiting = list(scenario.flows)
        self._problem = self._outcome = self._loads = None
        self._feedback, self._round = {}, -1
        self._links_of: dict[int, list[int]] = {0: []}  # by path id, as places in `cables`
        self._reported_at = self._heard_at = self._rerouted_at = 0.0

    @property
    def all_admitted(self) -> bool:
        return not self._waiting and not self._asking

    @property
    def needs_paths(self) -> bool:
        """Whether there are new paths to learn, and no more seem to be coming."""
        return 0 < self._rerouted_at < time.monotonic() - 0.5

    def hear(self, message: protocol.Message) -> None:
        if isinstance(message, protocol.Feedback):
            if message.round != self._round:
                self._round = message.round
                self.rounds_at.append(time.monotonic())
            if not self._feedback:
                self._heard_at = time.monotonic()
            for number, edition, row in zip(message.flows, message.editions, message.rows()):
                if number in self._admits and self._admits[number].edition == edition:
                    self._feedback[number] = row
        elif isinstance(message, protocol.Admit) and message.flow in self.flows:
            self._asking.pop(message.flow, None)
            if self._admits.get(message.flow) != message:
                self._admits[message.flow], self._problem = message, None
                if any(path_id not in self._links_of for path_id in message.paths):
                    self._rerouted_at = time.monotonic()
        elif isinstance(message, protocol.Unknown):
            self._asking.update(dict.fromkeys(self.flows.keys() & message.flows, (0.0, 0)))

    def restart(self, number: int) -> None:
        """A flow leaves, and comes back as a new one."""
        flow = self.flows.pop(number)
        self._admits.pop(number, None)
        self._asking.pop(number, None)
        self._problem = None
        self._hosts[flow.source].say(protocol.Withdraw(_SESSION, (number,)))
        self._waiting.append(structs.replace(flow, match=Match("tcp", 65535 - number % 20_000)))

    def learn_paths(self, state: State) -> None:
        """The switches forward nothing, so their counters follow the rates along the paths in a state."""
        places = {link_id: place for place, link_id in enumerate(self.cables)}
        paths = {flow.name: flow.paths for flow in state.flows}
        for number, admit in self._admits.items():
            for path_id, path in zip(filter(None, admit.paths), paths.get(self.flows[number].name, ())):
                self._links_of[path_id] = [places[link_id] for link_id in path.links]
        is_whole = all(id_ in self._links_of for admit in self._admits.values() for id_ in admit.paths)
        self._loads, self._rerouted_at = None, 0.0 if is_whole else time.monotonic()

    def turn(self) -> None:
        self.network.turn(0.002)
        now = time.monotonic()
        self._register(now)
        gathered = len(self._feedback) >= len(self._admits) or now > self._heard_at + _GATHER_S
        if self._admits and ((self._feedback and gathered) or now > self._reported_at + _SILENCE_S):
            self._step()
            self._reported_at = now

    def _register(self, now: float) -> None:
        while self._waiting:
            number = next(self._numbers)
            self.flows[number], self._asking[number] = self._waiting.pop(), (0.0, 0)
        for number in [number for number, (due_at, _) in self._asking.items() if now > due_at]:
            flow, tries = self.flows[number], min(self._asking[number][1], len(_REGISTER_EVERY_S) - 1)
            self._asking[number] = now + _REGISTER_EVERY_S[tries], tries + 1
            source, destination = self._hosts[flow.source], self._hosts[flow.destination]
            names = (flow.name, source.name, self._algorithm.name)
            curve = tuple(map(tuple, flow.utility.outline()))
            packets = (source.ip, destination.ip, "tcp", flow.match.port)
            source.say(protocol.Register(_SESSION, number, *names, *packets, curve=curve))

    def _step(self) -> None:
        if self._problem is None:
            numbers = sorted(self._admits, key=lambda number: (self.flows[number].source, number))
            settings = structs.replace(self._settings, parameters=self._admits[numbers[0]].parameters)
            paths = {number: self._admits[number].paths for number in numbers}
            self._problem, self._loads = Problem(settings, {n: self.flows[n] for n in numbers}, paths), None
        if self._loads is None:
            known = [[self._links_of.get(id_, ()) for id_ in ids] for ids in self._problem.paths.values()]
            self._loads = Routing(known, len(self.cables))
        feedback, self._feedback = self._feedback, {}
        outcome = self._negotiator.step(self._problem, max(self._round, 0), feedback)
        is_learnt = (self._loads.usable | (outcome.rates_bps == 0)).all(axis=1)
        sent_bps = outcome.rates_bps * is_learnt[:, None]
        self._send_traffic(self._loads.over_links(sent_bps))
        columns = self._algorithm.announcement.plus(protocol.REPORT_PER_PATH, protocol.REPORT_PER_FLOW)
        own = {"paced": outcome.rates_bps, "sent": sent_bps.sum(axis=1), "verdict": outcome.verdicts}
        rows, start = columns.pack({**outcome.announcement, **own, "overhead": np.ones(len(sent_bps))}), 0
        for source, group in itertools.groupby(self._problem.flows, lambda n: self.flows[n].source):
            numbers = list(group)
            editions, part = [self._admits[n].edition for n in numbers], rows[start : start + len(numbers)]
            for report in protocol.in_frames(
                protocol.Report, _SESSION, outcome.round, numbers, editions, part
            ):
                self._hosts[source].say(report)
            start += len(numbers)

    def _send_traffic(self, loads_bps) -> None:
        for switch in self.network.switches.values():
            switch.count_traffic()
        for (near, far), load_bps in zip(self.cables.values(), loads_bps.tolist()):
            if near:
                near.sending_bps = load_bps
            if far:
                far.receiving_bps = load_bps
