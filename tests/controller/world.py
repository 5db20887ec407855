"""The cores of the controller and the agents, with fake switches and hosts, on a made-up clock."""

import heapq
import itertools
import math
import socket
import struct
from collections import Counter
from dataclasses import dataclass, field

from msgspec import structs

from hostagents.agent import Agent
from hostagents.demand import Counters
from ryu_num import protocol
from ryu_num.controller import frames, messages
from ryu_num.controller.core import Controller
from ryu_num.controller.entries import CONTROLLER
from ryu_num.model.scenario import Scenario
from ryu_num.model.scenario_file import scenario_from_text
from tests.controller.fake_switch import FakeSwitch
from topologies import load

STEP_S = 0.05
BROADCAST = b"\xff" * 6


@dataclass(eq=False)
class Cable:
    ends: list  # (switch, port) pairs, or a host
    rate_bps: float = math.inf
    silent: bool = False


@dataclass(eq=False)
class FakeHost:
    name: str
    ip: str
    mac: str
    end: tuple = ()
    agent: object = None
    flows: dict = field(default_factory=dict)  # by the agent's number
    sent_bytes: Counter = field(default_factory=Counter)
    inbox: list = field(default_factory=list)

    def frame(self, destination, ethertype, payload):
        return destination + bytes.fromhex(self.mac.replace(":", "")) + struct.pack("!H", ethertype) + payload

    def arp(self, target_ip, destination=BROADCAST, claim=None):
        kind, mac = 1 + (destination != BROADCAST), bytes.fromhex(self.mac.replace(":", ""))
        ips = socket.inet_aton(claim or self.ip), socket.inet_aton(target_ip)
        return self.frame(
            destination, frames.ARP, struct.pack("!HHBBH6s4s6x4s", 1, 0x800, 6, 4, kind, mac, *ips)
        )


class World:
    def __init__(self, scenario, *, file=True, settings=None):
        self.scenario = scenario_from_text(scenario, "test") if "\n" in scenario else load(scenario)
        settings = structs.replace(self.scenario.settings, **settings or {})
        self.scenario = structs.replace(self.scenario, settings=settings)
        self.file = self.scenario if file else Scenario()
        self.now = 1000.0
        self.core = None
        self.commands = []  # all that controllers have sent, with the datapath id
        self.streams = {}  # unmanaged rates, by source and destination
        self.received_bps = {}
        self._events, self._order, self._sessions = [], itertools.count(), itertools.count(1)
        self.switches = {name: FakeSwitch(dpid) for name, dpid in self.scenario.switches.items()}
        self._by_dpid = {switch.dpid: switch for switch in self.switches.values()}
        self.cables, self._plugs, self.hosts = {}, {}, {}
        for link in self.scenario.links:
            self.cables[link.a, link.b] = self._lay(self._port(link.a), self._port(link.b), link.capacity_bps)
        for number, entry in enumerate(self.scenario.hosts.values(), 1):
            host = self.hosts[entry.name] = FakeHost(entry.name, entry.ip, f"02:00:00:00:00:{number:02x}")
            self.plug(host.name, entry.switch)
        self._later(STEP_S, self._step)

    # Running

    def run(self, seconds):
        end = self.now + seconds
        while True:
            tick_at = self.core.due_at() if self.core else math.inf
            if min(tick_at, self._events[0][0]) > end:
                self.now = end
                return
            if tick_at < self._events[0][0]:
                self.now = max(self.now + 1e-6, tick_at)
                self.core.tick(self.now)
            else:
                at, _, action, arguments = heapq.heappop(self._events)
                self.now = max(self.now, at)
                action(*arguments)
            self._post()

    def run_until(self, condition, within_s):
        end = self.now + within_s
        while not condition():
            assert self.now < end, "\n".join(
                [f"not within {within_s} s", *self.log()[-30:], str(self.granted())]
            )
            self.run(STEP_S)

    def start(self, agents=True):
        self.start_controller()
        for host in self.hosts if agents else ():
            self.start_agent(host)
        self.run(1)
        self.settle()
        return self

    def settle(self):
        self.run(0.3)
        self.run_until(lambda: self.core.is_settled(self.now), 10)

    def start_controller(self, away=()):
        self.core = Controller(self.now, self.file, b"secret %f" % self.now)
        for name, switch in self.switches.items():
            switch.connection = None
            if name not in away:
                self.connect(name)

    def start_agent(self, name):
        host = self.hosts[name]
        host.agent = Agent(self.scenario.settings, host=name, session=next(self._sessions))
        own = [flow for flow in self.scenario.flows if flow.source == name]
        host.flows = {host.agent.add(flow, host.ip, self.hosts[flow.destination].ip): flow for flow in own}
        host.sent_bytes.clear()

    # Looking

    def state(self):
        return self.core.state(self.now)

    def log(self):
        return [happening.text for happening in self.core.story.happenings] if self.core else []

    def granted(self):
        """In Mbit/s, as the agents have it."""
        hosts = [host for host in self.hosts.values() if host.agent]
        return {f.name: round(h.agent.grant(n).rate_bps / 1e6, 2) for h in hosts for n, f in h.flows.items()}

    def link(self, link_id):
        return next(link for link in self.state().links if link.id == link_id)

    def changes(self, since=0):
        return [c for _, c in self.commands[since:] if isinstance(c, (messages.Install, messages.Remove))]

    def packet(self, source, destination, flow=None, slot=None, **fields):
        source, destination = self.hosts[source], self.hosts[destination]
        packet = {"eth_src": source.mac, "eth_dst": destination.mac, "eth_type": frames.IPV4, "ip_dscp": 0}
        packet.update(ipv4_src=source.ip, ipv4_dst=destination.ip)
        if flow:
            kind = flow.match.protocol or "tcp"
            packet.update({"ip_proto": 6 if kind == "tcp" else 17, f"{kind}_dst": flow.match.port})
        return {**packet, **({} if slot is None else {"ip_dscp": protocol.tag(slot)}), **fields}

    def trace(self, source, packet):
        """Where a packet ends (a host, CONTROLLER or None), and the ports that it leaves by. A loop fails."""
        end, hops, packet = self.hosts[source].end, [], dict(packet)
        if not self._works(end):
            return None, hops
        while not isinstance(end, FakeHost):
            switch = end[0]
            port = switch.forward(packet, end[1])
            if port in (None, CONTROLLER):
                return port, hops
            hops.append((switch, port))
            assert len(hops) < 60, f"a loop: {[(switch.dpid, port) for switch, port in hops[:20]]}"
            if not self._works(hops[-1]):
                return None, hops
            end = self._far(hops[-1])
        return (end if packet["eth_dst"] == end.mac and "vlan_vid" not in packet else None), hops

    def reaches(self, source, destination, **fields):
        return self.trace(source, self.packet(source, destination, **fields))[0] is self.hosts[destination]

    # Acting

    def send(self, name, frame):
        end = self.hosts[name].end
        if self._works(end):
            self._arrive(end, frame)

    def talk(self, source, destination):
        """As a first ping does."""
        a, b = self.hosts[source], self.hosts[destination]
        self.send(source, a.arp(b.ip))
        self.run(0.02)
        for sender, receiver in ((a, b), (b, a)):
            self.send(
                sender.name, sender.frame(bytes.fromhex(receiver.mac.replace(":", "")), frames.IPV4, b"hi")
            )
        self.run(0.02)

    def set_link(self, a, b, up):
        for end in self.cables[a, b].ends:
            if not isinstance(end, FakeHost):
                switch, number = end
                switch.ports[number] = switch.ports[number]._replace(up=up)
                self._tell(switch, "port_changed", switch.ports[number])

    def plug(self, name, switch):
        host = self.hosts[name]
        if host.end:
            self._plugs[host.end].silent = True
        host.end = self._port(switch)
        self.cables[name, switch] = self._lay(host.end, host, self.scenario.hosts[name].capacity_bps)
        self._tell(host.end[0], "port_changed", host.end[0].ports[host.end[1]])

    def connect(self, name):
        switch = self.switches[name]
        if self.core and not switch.connection:
            switch.connection = object()
            found = list(switch.entries.values())
            self.core.switch_joined(self.now, switch.dpid, list(switch.ports.values()), True, found)

    def disconnect(self, name):
        switch = self.switches[name]
        if self.core and switch.connection:
            self.core.switch_left(self.now, switch.dpid)
        switch.connection = None

    def remove_entry(self, switch, key):
        for rule in switch.remove(key):
            self._tell(switch, "rule_removed", rule)

    # The machinery

    def _port(self, switch):
        return self.switches[switch], self.switches[switch].add_port()

    def _lay(self, a, b, rate_bps):
        self._plugs[a] = self._plugs[b] = Cable([a, b], rate_bps or math.inf)
        return self._plugs[a]

    def _far(self, end):
        ends = self._plugs[end].ends
        return ends[ends[0] == end]

    def _works(self, end):
        return end[0].ports[end[1]].up and not self._plugs[end].silent

    def _later(self, delay_s, action, *arguments):
        heapq.heappush(self._events, (self.now + delay_s, next(self._order), action, arguments))

    def _over(self, switch, direction, action):
        """Across a switch's connection, in order, unless that is lost meanwhile."""
        connection, core = switch.connection, self.core
        at = max(self.now + switch.delay_s, getattr(switch, direction, 0))
        setattr(switch, direction, at)
        if connection and core:
            event = (lambda: switch.connection is connection and self.core is core and action(), ())
            heapq.heappush(self._events, (at, next(self._order), *event))

    def _tell(self, switch, method, *arguments):
        self._over(switch, "up_at", lambda: getattr(self.core, method)(self.now, switch.dpid, *arguments))

    def _post(self):
        if self.core:
            for dpid, command in self.core.outbox:
                switch = self._by_dpid[dpid]
                self._over(
                    switch, "down_at", lambda switch=switch, command=command: self._obey(switch, command)
                )
            self.commands += self.core.outbox
            self.core.outbox.clear()
            self.core.story.untold.clear()

    def _obey(self, switch, command):
        if isinstance(command, messages.Install):
            if cause := switch.install(*command):
                self._tell(switch, "entry_refused", command.entry, cause)
        elif isinstance(command, messages.Remove):
            self.remove_entry(switch, command.entry.key)
        elif isinstance(command, messages.Barrier):
            self._tell(switch, "barrier_passed", command.number)
        elif isinstance(command, messages.SendFrame):
            for port in command.ports:
                self._leave((switch, port), command.frame)
        elif isinstance(command, messages.AskCounters):
            counts = [(n, switch.sent_bytes[n], switch.received_bytes[n]) for n in switch.ports]
            counts = [(n, int(a), int(b)) if switch.counts else (n, None, None) for n, a, b in counts]
            age_s = self.now // STEP_S * STEP_S  # traffic is counted in steps
            self._tell(switch, "counters_received", [messages.PortCounters(*c, age_s) for c in counts])
        elif isinstance(command, messages.AskEntries):
            self._tell(switch, "entries_read", list(switch.entries.values()))

    def _leave(self, end, frame):
        if self._works(end):
            end[0].sent_bytes[end[1]] += len(frame)
            far = self._far(end)
            self._later(1e-4, self._host_hears if isinstance(far, FakeHost) else self._arrive, far, frame)

    def _arrive(self, end, frame):
        switch, plain = end[0], frames.untagged(frame)
        switch.received_bytes[end[1]] += len(frame)
        packet = {"eth_dst": frame[:6].hex(":"), "eth_src": frame[6:12].hex(":")}
        packet.update(eth_type=frames.ethertype(plain), arp_spa=socket.inet_ntoa(plain[28:32].ljust(4)))
        port = switch.forward(packet, end[1])
        if port == CONTROLLER:
            self._tell(switch, "frame_received", end[1], frame)
        elif port and "vlan_vid" not in packet:
            self._leave((switch, port), bytes.fromhex(packet["eth_dst"].replace(":", "")) + frame[6:])

    def _host_hears(self, host, frame):
        host.inbox = [*host.inbox[-50:], frame]
        if frames.sought_address(frame) == host.ip:
            self.send(host.name, host.arp(socket.inet_ntoa(frame[28:32]), frame[6:12]))
        elif frames.ethertype(frame) == protocol.ETHERTYPE and host.agent:
            self._speak(host, host.agent.receive(self.now, [protocol.decode(frame[frames.HEADER :])]))

    def _speak(self, host, said):
        for message in said:
            self.send(
                host.name, host.frame(protocol.CONTROLLER_MAC, protocol.ETHERTYPE, protocol.encode(message))
            )

    def _step(self):
        """Greedy senders that never back off, through links that drop what does not fit."""
        self._later(STEP_S * (1.0001 - self.now / STEP_S % 1), self._step)
        offered = [(pair, pair[0], self.packet(*pair), rate) for pair, rate in self.streams.items() if rate]
        for host in [host for host in self.hosts.values() if host.agent]:
            for number, pacing in host.agent.pacing(self.now).items():
                flow, rate_bps = host.flows[number], pacing.rate_bps if pacing.shares else 32e3
                host.sent_bytes[number] += rate_bps * STEP_S / 8
                for slot, share in enumerate(pacing.shares):
                    connections = range(0, 64, 2 if flow.split == "connection" else 64) if share else ()
                    for connection in connections:
                        packet = self.packet(host.name, flow.destination, flow, slot, hash=connection)
                        offered.append((flow.name, host.name, packet, share * rate_bps / len(connections)))
            counters = {n: Counters(int(b), int(b / 1514), 0, 3000) for n, b in host.sent_bytes.items()}
            host.agent.observe(self.now, counters)
            self._speak(host, host.agent.tick(self.now))
        traced = [(name, source, *self.trace(source, packet), rate) for name, source, packet, rate in offered]
        loads, self.received_bps = Counter(), Counter()
        for *_, hops, rate_bps in traced:
            loads.update(dict.fromkeys(hops, rate_bps))
        for name, source, outcome, hops, rate_bps in traced:
            end, kept = self.hosts[source].end, 1.0
            for hop in hops:
                end[0].received_bytes[end[1]] += kept * rate_bps * STEP_S / 8
                kept = min(kept, self._plugs[hop].rate_bps / loads[hop])
                hop[0].sent_bytes[hop[1]] += kept * rate_bps * STEP_S / 8
                end = self._far(hop)
            self.received_bps[name] += kept * rate_bps * isinstance(outcome, FakeHost)
