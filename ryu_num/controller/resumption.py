"""Picks up where an earlier controller stopped.

The rules in a switch tell which hosts and links it had. Nothing is changed until those links are found
again, and no round runs until the agents have had time to report the rates that they hold. Until then, the
old rules carry all traffic.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

from ryu_num.controller import pipeline
from ryu_num.controller.entries import Entry, Rule
from ryu_num.controller.forwarding import Forwarding
from ryu_num.controller.hosts import Hosts
from ryu_num.controller.network import Port, Switch
from ryu_num.protocol import HEARTBEAT_S

_LINKS_S = 9.0  # Open vSwitch tries a lost controller again within 8 s
_AGENTS_S = HEARTBEAT_S + 0.6
LEFTOVERS_S = 3.0  # after which rules that nobody has come to want are removed


class Resumption:
    def __init__(self, hosts: Hosts, forwarding: Forwarding) -> None:
        self.rounds_from = -math.inf
        self._hosts = hosts
        self._forwarding = forwarding
        self._link_ports: list[Port] = []
        self._give_up_at = -math.inf

    def adopt(self, now: float, switch: Switch, found: Iterable[Entry]) -> None:
        for rule in sorted(
            (entry for entry in found if isinstance(entry, Rule)), key=lambda rule: rule.table
        ):
            fields = dict(rule.match)
            port = switch.ports.get(fields.get("in_port", -1))
            if rule.table == pipeline.ROUTES and "eth_dst" in fields:
                self._forwarding.need_route(switch.dpid, fields["eth_dst"])
            elif port and rule[:2] == (pipeline.CLASSIFY, pipeline.LINK_PRIORITY):
                self._link_ports.append(port)
                self._give_up_at = now + _LINKS_S
            elif port and rule[:2] == (pipeline.CLASSIFY, pipeline.HOST_PRIORITY) and "eth_src" in fields:
                self._hosts.sender(now, port, fields["eth_src"])
            elif port and rule[:2] == (pipeline.FLOWS, pipeline.CLAIM_PRIORITY):
                host, ip = (
                    port.hosts.get(fields.get("eth_src", "")),
                    fields.get("arp_spa", fields.get("ipv6_src")),
                )
                if host and isinstance(ip, str):
                    self._hosts.claim(now, host, ip)
            elif rule.table == pipeline.FLOWS and "ip_dscp" in fields:
                self.rounds_from = now + _AGENTS_S

    def is_waiting(self, now: float) -> bool:
        """Whether links are still missing."""
        if not self._link_ports:
            return False
        missing = [p for p in self._link_ports if p.up and not (p.link and p.link.state == "up")]
        self._link_ports = missing if now < self._give_up_at else []
        if self.rounds_from > -math.inf:
            self.rounds_from = max(self.rounds_from, now + 0.5)
        return bool(self._link_ports)
