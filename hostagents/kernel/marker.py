"""The nftables rules that pick out each flow's packets, and notice a pattern's new clients.

Only numbers and parsed addresses are written into rules. No flow's name is.
"""

from __future__ import annotations

import ipaddress
import re
from collections.abc import Collection, Mapping

from hostagents.kernel.interface import Interface
from hostagents.kernel.nftables import Nftables
from hostagents.kernel.pacer import ROOT_HANDLE
from hostagents.selector import Selector
from ryu_num.model.errors import RunError
from ryu_num.model.scenario import Match

MARK = ROOT_HANDLE << 16  # plus the number of the flow's queue

_FAMILIES = {"ip": ("ipv4", 20), "ip6": ("ipv6", 40)}  # each with its other name, and its header's bytes
_CONNECTION = re.compile(r"([0-9a-f.:]+) \. ([0-9a-f.:]+) \. (6|17) \. (\d+) \. (\d+)")


class Marker:
    def __init__(self, nftables: Nftables, interface: Interface) -> None:
        """Claim the interface. No packet is touched before `set_flows`."""
        self._nftables = nftables
        self._table = f"inet ryu_num_{interface.number}"
        self._written: tuple[Mapping[int, Selector], Collection[Selector]] = ({}, ())
        if f"table {self._table}" in nftables.run("list tables").splitlines():
            raise RunError(f"another agent already manages {interface.name}; stop it first")
        sets = [
            f"set new_{family} {{ type {name}_addr . {name}_addr . inet_proto . inet_service . inet_service; "
            "flags dynamic; size 1024; }"
            for family, (name, _) in _FAMILIES.items()
        ]
        # Acknowledgements serve traffic that goes the other way, which must not wait in this flow's queue.
        # One set could hold these, but nft 1.0.6 would then crash on listing the host's rules.
        acknowledgements = [
            f"meta nfproto {name} meta length {header + 4 * words} tcp doff {words} accept"
            for name, header in _FAMILIES.values()
            for words in range(5, 16)
        ]
        nftables.run(f"create table {self._table} {{ flags owner; }}")
        nftables.run(
            f"""
            table {self._table} {{
                flags owner
                {"; ".join(sets)}
                chain flows {{ }}
                chain acknowledgements {{ {"; ".join(acknowledgements)}; }}
                chain leaving {{
                    type filter hook postrouting priority 500
                    oif != {interface.number} accept
                    icmpv6 type {{ nd-neighbor-solicit, nd-neighbor-advert }} accept
                    meta length <= 100 tcp flags & fin == 0 jump acknowledgements
                    jump flows
                }}
            }}"""
        )

    def set_flows(self, selectors: Mapping[int, Selector], patterns: Collection[Selector]) -> None:
        """Send each selector's packets to the queue of its number, and note those that only a pattern has."""
        if (selectors, patterns) == self._written:
            return
        self._written = selectors, patterns
        # HTB finds the class by the priority. A veth clears that, so the mark carries the flow beyond it.
        rules = [
            (selector, f"meta priority set {ROOT_HANDLE:x}:{queue:x} meta mark set {MARK + queue} accept")
            for queue, selector in selectors.items()
        ] + [
            (pattern, f"add @new_{ip} {{ {ip} saddr . {ip} daddr . meta l4proto . th dport . th sport }}")
            for pattern in patterns
            for ip in ([family_of(pattern.destination)] if pattern.destination else _FAMILIES)
        ]
        commands = [
            f"add rule {self._table} flows {_condition(selector)} {action}"
            for selector, action in sorted(rules, key=lambda rule: rule[0].breadth())
        ]
        self._nftables.run("\n".join([f"flush chain {self._table} flows", *commands]))

    def newcomers(self) -> list[Selector]:
        """A packet of each connection that has been noted since the last call."""
        found = []
        for family in _FAMILIES if self._written[1] else ():
            if noted := _CONNECTION.findall(self._nftables.run(f"list set {self._table} new_{family}")):
                self._nftables.run(f"flush set {self._table} new_{family}")
                found += noted
        return [
            Selector(
                source, destination, Match("tcp" if protocol == "6" else "udp", int(port), int(own_port))
            )
            for source, destination, protocol, port, own_port in found
        ]


def family_of(address: str) -> str:
    return "ip6" if ":" in address else "ip"


def _condition(selector: Selector) -> str:
    words = []
    for field, text in (("saddr", selector.source), ("daddr", selector.destination)):
        if text:
            network = ipaddress.ip_network(text)
            address = ipaddress.ip_address(network.network_address.packed)  # without a zone's free text
            words.append(f"{family_of(text)} {field} {address}/{network.prefixlen}")
    if selector.match != Match():
        protocols = {"tcp": "tcp", "udp": "udp", None: "{ tcp, udp }"}
        words.append(f"meta l4proto {protocols[selector.match.protocol]}")
    for field, port in (("dport", selector.match.port), ("sport", selector.match.source_port)):
        if port is not None:
            words.append(f"th {field} {port:d}")
    return " ".join(words)
