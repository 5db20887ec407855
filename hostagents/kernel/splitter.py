"""The nftables rules that pick out each flow's packets, and deal them over its paths.

Only numbers and parsed addresses are written into rules. No flow's name is, and devices go by their index
wherever nftables allows it.
"""

from __future__ import annotations

import ipaddress
import itertools
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from hostagents.kernel.interface import Interface
from hostagents.kernel.nftables import Nftables
from hostagents.kernel.pacer import ROOT_HANDLE
from ryu_num.model.errors import InputError, RunError
from ryu_num.model.scenario import Match
from ryu_num.protocol import tag

# Packet k of a flow draws the ticket k * _STRIDE mod _TICKETS, and each path owns a range of tickets. These
# are Fibonacci numbers, so any range's packets are spread as evenly as they can be.
_TICKETS = 1597
_STRIDE = 987
_MARK = ROOT_HANDLE << 16


class Selector(NamedTuple):
    """A set of packets."""

    destination: str  # an address or a prefix; empty for any
    match: Match

    def condition(self) -> str:
        words = []
        if self.destination:
            network = ipaddress.ip_network(self.destination, strict=False)
            address = ipaddress.ip_address(network.network_address.packed)  # without a zone's free text
            words.append(f"{'ip6' if network.version == 6 else 'ip'} daddr {address}/{network.prefixlen}")
        if self.match != Match():
            protocols = {"tcp": "tcp", "udp": "udp", None: "{ tcp, udp }"}
            words.append(f"meta l4proto {protocols[self.match.protocol]}")
        for field, port in (("dport", self.match.port), ("sport", self.match.source_port)):
            if port is not None:
                words.append(f"th {field} {port:d}")
        return " ".join(words)

    def breadth(self) -> tuple[bool, bool, bool]:
        """Narrow selectors sort first."""
        return self.match.port is None, self.match.source_port is None, self.match.protocol is None


class Splitter:
    def __init__(self, interface: Interface) -> None:
        """Claim the interface. No packet is touched before `connect`."""
        if not re.fullmatch(r"[\w.@+-]+", interface.name):
            raise InputError(f"nftables cannot name the interface {interface.name!r}; rename it")
        self._interface = interface
        self._marking = f"inet ryu_num_{interface.number}"
        self._dealing = f"netdev ryu_num_{interface.number}"
        self._selectors: Mapping[int, Selector] = {}
        self._bounds: dict[int, list[int]] = {}
        self._nftables = Nftables()
        try:
            if f"table {self._marking}" in self._nftables.run("list tables").splitlines():
                raise RunError(f"another agent already manages {interface.name}; stop it first")
            self._nftables.run(f"create table {self._marking} {{ flags owner; }}")
        except RunError:
            self.close()
            raise

    def connect(self) -> None:
        """Lead marked packets through the pacer's veth pair, which must exist by now."""
        interface, (queueing_end, tagging_end) = self._interface, self._interface.detour
        tickets = ", ".join(f"{k} : {k * _STRIDE % _TICKETS}" for k in range(_TICKETS))
        script = f"""
            table {self._marking} {{
                flags owner
                chain flows {{ }}
                chain leaving {{
                    type filter hook postrouting priority 500
                    oif {interface.number} jump flows
                }}
            }}
            table {self._dealing} {{
                flags owner
                map tickets {{ typeof numgen inc mod 2 : meta mark; elements = {{ {tickets} }}; }}
                map flows {{ type mark : verdict; }}
                chain to_pacer {{
                    type filter hook egress device "{interface.name}" priority 0
                    meta mark & 0xffff0000 == {_MARK} fwd to "{queueing_end}"
                }}
                chain from_pacer {{
                    type filter hook ingress device "{tagging_end}" priority 0
                    meta mark & 0xffff0000 != {_MARK} drop
                    meta mark vmap @flows
                    meta mark set 0 fwd to {interface.number}
                }}
            }}"""
        try:
            self._nftables.run(script)
        except RunError as error:
            raise RunError(f"{error}\nThe agent needs Linux 5.17 and nftables 1.0.1, or later.") from None

    def set_flows(self, selectors: Mapping[int, Selector], shares: Mapping[int, Sequence[float]]) -> None:
        """Send each selector's packets to the queue of its number, and split them by that queue's shares."""
        commands = [] if selectors == self._selectors else self._marking_commands(selectors)
        self._selectors = selectors
        for queue in self._bounds.keys() - selectors.keys():
            del self._bounds[queue]
            commands += [
                f"delete element {self._dealing} flows {{ {_MARK + queue} }}",
                f"delete chain {self._dealing} draw_{queue}",
                f"delete chain {self._dealing} tag_{queue}",
            ]
        for queue, selector in selectors.items():
            if queue not in self._bounds:
                # The draw has a chain of its own, so that its count goes on when the shares change.
                commands += [
                    f"add chain {self._dealing} tag_{queue}",
                    f"add chain {self._dealing} draw_{queue}",
                    f"add rule {self._dealing} draw_{queue} "
                    f"meta mark set numgen inc mod {_TICKETS} map @tickets goto tag_{queue}",
                    f"add element {self._dealing} flows {{ {_MARK + queue} : jump draw_{queue} }}",
                ]
            bounds = [round(_TICKETS * total) for total in itertools.accumulate(shares[queue])]
            if bounds != self._bounds.get(queue):
                self._bounds[queue] = bounds
                commands += self._tagging_commands(queue, "ip6" if ":" in selector.destination else "ip")
        if commands:
            self._nftables.run("\n".join(commands))

    def disconnect(self) -> None:
        """Send no more packets to the pacer."""
        self._nftables.run(f"flush table {self._marking}")

    def close(self) -> None:
        self._nftables.close()

    def _marking_commands(self, selectors: Mapping[int, Selector]) -> list[str]:
        # HTB finds the class by the priority. A veth clears that, so the mark carries the flow beyond it.
        return [f"flush chain {self._marking} flows"] + [
            f"add rule {self._marking} flows {selector.condition()} "
            f"meta priority set {ROOT_HANDLE:x}:{queue:x} meta mark set {_MARK + queue} accept"
            for queue, selector in sorted(selectors.items(), key=lambda item: item[1].breadth())
        ]

    def _tagging_commands(self, queue: int, family: str) -> list[str]:
        bounds = self._bounds[queue]
        return [f"flush chain {self._dealing} tag_{queue}"] + [
            f"add rule {self._dealing} tag_{queue} meta mark < {end} {family} dscp set {tag(slot)} return"
            for slot, (start, end) in enumerate(zip([0, *bounds], bounds))
            if end > start
        ]
