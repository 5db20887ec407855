"""The names, ports and addresses that a scenario's parts get in the kernel.

A name from a file is used there only if it is a short plain word. All others are replaced by numbers.
"""

from __future__ import annotations

import re
from collections import Counter
from typing import Optional

from msgspec import Struct

from ryu_num.model.errors import InputError
from ryu_num.model.scenario import Scenario

HOST_INTERFACE = "eth0"


class End(Struct, frozen=True):
    node: str
    interface: str
    port: Optional[int] = None  # the OpenFlow port. None at a host


class Cable(Struct, frozen=True):
    ends: tuple[End, End]  # the first is always at a switch
    capacity_bps: Optional[float]
    delay_s: float = 0.0


class Layout(Struct, frozen=True):
    bridges: dict[str, str]  # by switch
    labels: dict[str, str]  # by host: the end of its namespace's name
    cables: list[Cable]

    def between(self, a: str, b: str) -> list[Cable]:
        self.check_node(a)
        self.check_node(b)
        between = [cable for cable in self.cables if {end.node for end in cable.ends} == {a, b}]
        if not between:
            near = [c.ends[c.ends[0].node == a].node for c in self.cables if a in (e.node for e in c.ends)]
            raise InputError(f"no link joins {a} and {b}; {a} is linked to {', '.join(near) or 'nothing'}")
        return between

    def cable(self, a: str, b: str, index: int = 0) -> Cable:
        """`index` tells parallel cables apart, in the file's order."""
        between = self.between(a, b)
        if not 0 <= index < len(between):
            raise InputError(f"the links between {a} and {b} are numbered from 0 to {len(between) - 1}")
        return between[index]

    def check_node(self, node: str) -> None:
        if node not in self.bridges and node not in self.labels:
            nodes = [*self.labels, *self.bridges]
            more = ", …" if len(nodes) > 30 else ""
            raise InputError(f"the testbed has no node {node!r}; it has {', '.join(nodes[:30])}{more}")


def lay_out(scenario: Scenario) -> Layout:
    if not scenario.switches:
        raise InputError(f"{scenario.origin}: there is no network to build; give it `links` or `hosts`")
    bridges = {name: _plain(name, f"sw_{i}") for i, name in enumerate(scenario.switches, 1)}
    labels = {name: _plain(name, f"host_{i}") for i, name in enumerate(scenario.hosts, 1)}
    ports: Counter[str] = Counter()

    def next_port(switch: str) -> End:
        ports[switch] += 1
        return End(switch, f"{bridges[switch]}-eth{ports[switch]}", ports[switch])

    cables = [
        Cable((next_port(host.switch), End(host.name, HOST_INTERFACE)), host.capacity_bps)
        for host in scenario.hosts.values()
    ]
    cables += [
        Cable((next_port(link.a), next_port(link.b)), link.capacity_bps, link.delay_s)
        for link in scenario.links
    ]
    return Layout(bridges, labels, cables)


def _plain(name: str, otherwise: str) -> str:
    # An interface's name holds 15 characters. The kernel keeps some words, such as `lo`, `all` and `tunl0`.
    reserved = re.fullmatch(r"lo|all|default|(bond|erspan|gre|gretap|ip6gre|ip6tnl|sit|tunl)0", name)
    return name if re.fullmatch(r"[A-Za-z][A-Za-z0-9]{0,7}", name) and not reserved else otherwise
