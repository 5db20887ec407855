"""The controller's end of the protocol: who may register what, and what they report.

An agent is known by the host that its frames come from, so it can name no other host's flows.
"""

from __future__ import annotations

import ipaddress
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from msgspec import structs

from ryu_num import protocol
from ryu_num.controller import frames
from ryu_num.controller.flows import Flow, Flows
from ryu_num.controller.hosts import Hosts
from ryu_num.controller.messages import Outbox, SendFrame
from ryu_num.controller.network import Host
from ryu_num.controller.story import Story
from ryu_num.model.scenario import MAX_PATHS, Settings

MAX_FLOWS_PER_HOST = 1000


@dataclass(eq=False)
class Agent:
    host: Host
    session: int
    ousted: int | None = None  # the session that this one took over from
    flows: dict[int, Flow] = field(default_factory=dict)
    round: int = 0  # the latest that it has answered


class _Refusal(Exception):
    """Why a flow cannot be admitted."""


class Agents:
    def __init__(
        self, flows: Flows, hosts: Hosts, seek: Callable[[float, str], bool], outbox: Outbox, story: Story
    ) -> None:
        """`seek(now, ip)` asks the network for an address, and says whether there is still hope of it."""
        self.by_host: dict[Host, Agent] = {}
        self.settings = Settings()
        self.arrived: list[Flow] = []  # for the caller to empty, as is `left`
        self.left: list[Flow] = []
        self._flows = flows
        self._hosts = hosts
        self._seek = seek
        self._outbox = outbox
        self._story = story

    def hear(self, now: float, host: Host, payload: bytes, latest_round: int) -> None:
        try:
            message = protocol.decode(payload)
            agent = self.by_host.get(host)
            if agent and agent.session != message.session:
                agent = None
            if isinstance(message, protocol.Register):
                self._register(now, host, message)
            elif isinstance(message, protocol.Report):
                self._report(now, agent or Agent(host, message.session), message, latest_round)
            elif not isinstance(message, protocol.Withdraw):
                raise protocol.ProtocolError("malformed")
            elif agent:
                for number in agent.flows.keys() & message.flows:
                    self.drop(now, agent.flows[number], "left")
            else:
                raise protocol.ProtocolError("stale")
        except protocol.ProtocolError as error:
            self._story.dropped[str(error)] += 1

    def send(self, host: Host, message: protocol.Message) -> None:
        destination = bytes.fromhex(host.mac.replace(":", ""))
        frame = frames.ethernet(destination, protocol.ETHERTYPE, protocol.encode(message))
        self._outbox.append((host.port.dpid, SendFrame((host.port.number,), frame)))

    def admit(self, flow: Flow) -> None:
        asked, settings = flow.request, self.settings
        shared = (settings.rounding, settings.link_load, settings.parameters)
        self.send(
            flow.source, protocol.Admit(asked.session, asked.flow, flow.path_ids, flow.edition, *shared)
        )

    def drop(self, now: float, flow: Flow, how: str) -> None:
        agent = self.by_host[flow.source]
        del agent.flows[flow.request.flow]
        if not agent.flows:
            del self.by_host[flow.source]
        self._flows.remove(flow)
        self.left.append(flow)
        if flow.edition >= 0:
            self._story.tell(now, "flow_left", f"flow {flow.request.name} {how}")

    def drop_silent(self, now: float) -> None:
        for row in np.flatnonzero(self._flows.heard_at < now - protocol.AGENT_TIMEOUT_S).tolist():
            self.drop(now, self._flows.by_row[row], "left: its agent is silent")

    def _register(self, now: float, host: Host, request: protocol.Register) -> None:
        try:
            request = structs.replace(
                request,
                name=_printable(request.name),
                host=_printable(request.host),
                source_ip=_address(request.source_ip),
                destination_ip=_address(request.destination_ip),
            )
            if self._may_register(now, host, request):
                self._take_on(now, host, request)
                self._story.clear(("agent", host.port))
        except _Refusal as refusal:
            self.send(host, protocol.Refuse(request.session, request.flow, str(refusal)))

    def _may_register(self, now: float, host: Host, request: protocol.Register) -> bool:
        """False while the answer is not known; the agent asks again."""
        if request.algorithm != self.settings.algorithm:
            reason = (
                f"the agent runs {_printable(request.algorithm)} and the controller runs "
                f"{self.settings.algorithm}; give both files the same `algorithm`"
            )
            self._story.warn(now, ("agent", host.port), f"flows from {host.port} are refused: {reason}")
            raise _Refusal(reason)
        if (":" in request.source_ip) != (":" in request.destination_ip):
            raise _Refusal("its addresses are of different IP versions")
        if not self._hosts.claim(now, host, request.source_ip):
            raise _Refusal(f"{request.source_ip} is another host's address")
        destination = self._hosts.by_ip.get(request.destination_ip)
        if destination is None and not self._seek(now, request.destination_ip):
            raise _Refusal(f"no host on this network answers to {request.destination_ip}")
        if destination and destination.port is host.port:
            raise _Refusal(f"{request.destination_ip} is on the sender's own switch port")
        return destination is not None

    def _take_on(self, now: float, host: Host, request: protocol.Register) -> None:
        agent = self.by_host.get(host) or Agent(host, request.session)
        if agent.session != request.session:
            if agent.ousted == request.session:
                raise _Refusal("a newer agent speaks for this host")
            for old in list(agent.flows.values()):
                self.drop(now, old, "left: its agent was replaced")
            agent = Agent(host, request.session, ousted=agent.session)
        flow = agent.flows.get(request.flow)
        free = {"held_paths": request.held_paths, "curve": request.curve, "split": request.split}
        if flow and structs.replace(flow.request, **free) == request:
            if flow.request.split != request.split:
                self.arrived.append(flow)
            flow.request = request
            self._flows.hear(now, flow)
            if flow.split == request.split:
                self.admit(flow)
            return
        twin = self._flows.by_packets.get(Flow(host, request, 0).packets)
        # An agent never has two such flows, so an older one is a flow whose Withdraw was lost.
        if twin and twin.request.flow > request.flow:
            raise _Refusal(f"flow {twin.request.name} matches the same packets")
        for stale in {each for each in (flow, twin) if each}:
            self.drop(now, stale, "left")
        if len(agent.flows) >= MAX_FLOWS_PER_HOST:
            raise _Refusal(f"a host may have {MAX_FLOWS_PER_HOST} flows at most")
        self.by_host[host] = agent
        self._hosts.rename(host, request.host)
        agent.flows[request.flow] = self._flows.add(now, host, request)
        self.arrived.append(agent.flows[request.flow])

    def _report(self, now: float, agent: Agent, report: protocol.Report, latest_round: int) -> None:
        width, columns = report.width(), self._flows.columns
        slots, extra = divmod(width - columns.width(0), len(columns.per_path))
        if agent.flows and (extra or not 0 < slots <= MAX_PATHS):
            raise protocol.ProtocolError("malformed")
        if report.round < agent.round:
            raise protocol.ProtocolError("stale")
        if report.round <= latest_round:  # a later one is of the controller that ran before us
            agent.round = report.round
        unknown, size = [], len(report.values) // len(report.flows)
        for place, (number, edition) in enumerate(zip(report.flows, report.editions)):
            flow = agent.flows.get(number)
            if flow is None:
                unknown.append(number)
            elif flow.edition == edition:
                self._flows.hear(now, flow, report.values[place * size : (place + 1) * size])
                if not flow.reported:
                    flow.reported = self._flows.changed = True
            elif flow.edition >= 0:
                self._flows.hear(now, flow)
                self.admit(flow)
        if unknown:
            self.send(agent.host, protocol.Unknown(report.session, tuple(unknown)))


def _printable(name: str) -> str:
    """A name that cannot forge a log line or steer a terminal."""
    if name.isprintable():
        return name
    return "".join(letter if letter.isprintable() else "?" for letter in name)


@lru_cache(4096)  # an agent repeats its registrations until they are answered
def _address(text: str) -> str:
    try:
        address = ipaddress.ip_address(ipaddress.ip_address(text).packed)
    except ValueError:
        raise protocol.ProtocolError("malformed") from None
    if address.is_multicast or address.is_unspecified or address.is_loopback:
        raise _Refusal(f"{address} is not the address of one host on the network")
    return str(address)
