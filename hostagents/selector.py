"""Which packets belong to a flow."""

from __future__ import annotations

import ipaddress
from typing import NamedTuple

from ryu_num.model.scenario import Match


class Selector(NamedTuple):
    """A set of packets that leave this host. An empty address, like a field of None, matches anything."""

    source: str
    destination: str  # an address or a prefix
    match: Match

    def covers(self, packet: Selector) -> bool:
        """Whether a packet, which has every field, is in the set."""
        ours, its = self.match, packet.match
        return (
            self.source in ("", packet.source)
            and ours.protocol in (None, its.protocol)
            and ours.port in (None, its.port)
            and ours.source_port in (None, its.source_port)
            and (
                not self.destination
                or ipaddress.ip_address(packet.destination) in ipaddress.ip_network(self.destination)
            )
        )

    def breadth(self) -> tuple[bool, bool, bool, int]:
        """A packet goes with the narrowest set that has it, here as in the switch. That one sorts first."""
        match = self.match
        prefix_bits = ipaddress.ip_network(self.destination).prefixlen if self.destination else -1
        return match.port is None, match.source_port is None, match.protocol is None, -prefix_bits
