"""Works out the iperf3 session that stands for each of a scenario's flows."""

from __future__ import annotations

import ipaddress
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from msgspec import structs

from ryu_num.model.errors import InputError
from ryu_num.model.scenario import Flow, Host, Match, Scenario
from topologies.testbed.nodes import Nodes
from topologies.testbed.traffic import Transfer

_FIRST_SPARE_PORT = 15201
_MOST_UDP_BPS = 200e6  # about what a userspace switch can carry


class Session(NamedTuple):
    flow: Flow
    source: Host
    destination: Host
    port: int
    server_port: int  # an iperf3 server takes one client, so a second flow to a port is led to another

    def start(self, nodes: Nodes, rate_bps: float | None, congestion: str | None) -> Transfer:
        udp = self.flow.match.protocol == "udp"
        if udp and rate_bps is None:  # a little more than it can be granted
            rate_bps = 1.05 * min(self.flow.utility.outline()[-1][0], self.flow.max_rate_bps, _MOST_UDP_BPS)
        if self.server_port != self.port:
            nodes.run(self.destination.name, "nft", "-f", "-", lines=self._detour())
        return Transfer(
            nodes,
            self.source.name,
            self.destination.name,
            self.destination.ip,
            self.port,
            udp=udp,
            rate_bps=rate_bps,
            congestion=None if udp else congestion,
            source_port=self.flow.match.source_port,
            server_port=self.server_port,
        )

    def _detour(self) -> list[str]:
        table, peer = f"inet iperf{self.server_port}", self.source.ip
        ip = "ip6" if ":" in peer else "ip"
        lines = [
            f"add table {table}",
            f"add chain {table} rx {{ type filter hook prerouting priority raw; }}",
            f"add chain {table} tx {{ type filter hook output priority raw; }}",
            f"flush table {table}",
        ]
        public, private = self.port, self.server_port
        for kind in ("tcp", "udp"):
            lines += [
                f"add rule {table} rx {ip} saddr {peer} {kind} dport {public} {kind} dport set {private}",
                f"add rule {table} tx {ip} daddr {peer} {kind} sport {private} {kind} sport set {public}",
            ]
        return lines


def with_hosts(scenario: Scenario) -> Scenario:
    """A file made for the simulator may have flows between switches. Each of those switches gets a host."""
    ends = (end for flow in scenario.flows for end in (flow.source, flow.destination))
    stand_ins: dict[str | None, str] = {end: f"at-{end}" for end in ends if end in scenario.switches}
    taken = {host.ip for host in scenario.hosts.values()}
    spare = (ip for ip in map(str, ipaddress.ip_network("10.128.0.0/9").hosts()) if ip not in taken)
    hosts = {name: Host(name, str(switch), next(spare)) for switch, name in stand_ins.items()}
    if clash := hosts.keys() & {*scenario.hosts, *scenario.switches}:
        raise InputError(f"{scenario.origin}: the testbed needs the name {min(clash)} for a host of its own")
    flows = tuple(
        structs.replace(
            flow,
            source=stand_ins.get(flow.source) or flow.source,
            destination=stand_ins.get(flow.destination, flow.destination),
        )
        for flow in scenario.flows
    )
    return _with_ports(structs.replace(scenario, hosts={**scenario.hosts, **hosts}, flows=flows))


def _with_ports(scenario: Scenario) -> Scenario:
    """Flows with the same hosts and the same `match` cannot be told apart, so each gets a port."""
    counts = Counter((flow.source, flow.destination, flow.match) for flow in scenario.flows)
    spare = _spare_ports(scenario)
    flows = tuple(
        structs.replace(flow, match=Match(flow.match.protocol or "tcp", next(spare)))
        if counts[flow.source, flow.destination, flow.match] > 1 and not flow.match.port
        else flow
        for flow in scenario.flows
    )
    return structs.replace(scenario, flows=flows)


def _spare_ports(scenario: Scenario) -> Iterator[int]:
    named = {flow.match.port for flow in scenario.flows}
    return (port for port in itertools.count(_FIRST_SPARE_PORT) if port not in named)


def plan_sessions(scenario: Scenario) -> dict[str, Session]:
    spare = _spare_ports(scenario)
    by_address = {host.ip: host for host in scenario.hosts.values()}
    senders: dict[tuple[str, int], dict[str, str]] = {}  # to a host's port: each source, and its flow
    sessions = {}
    for flow in scenario.flows:
        place = f"{scenario.origin}: flow {flow.name}"
        source = scenario.hosts.get(flow.source or "")
        destination = scenario.hosts.get(flow.destination) or by_address.get(flow.destination)
        if flow.each_client:
            raise InputError(f"{place}: iperf3 cannot stand for `each_client`; give each client a flow")
        if source is None or destination is None:
            raise InputError(f"{place}: on a testbed, its `from` and `to` must be among the file's `hosts`")
        if (":" in source.ip) != (":" in destination.ip):
            raise InputError(f"{place}: one of its hosts has an IPv4 address, and the other an IPv6 address")
        port = flow.match.port or next(spare)
        others = senders.setdefault((destination.name, port), {})
        if source.name in others:
            raise InputError(
                f"{place}: {others[source.name]} has the same hosts and port; iperf3 needs a port for each"
            )
        sessions[flow.name] = Session(flow, source, destination, port, next(spare) if others else port)
        others[source.name] = flow.name
    return sessions
