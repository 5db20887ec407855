"""The ways through the network as it is now, as sequences of ports."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import networkx as nx

from ryu_num.controller.network import Host, Port, Route, Switch
from ryu_num.controller.topology import Topology
from ryu_num.model.arrays import Floats
from ryu_num.model.paths import PathFinder


def working_ports(topology: Topology, capacity_bps: Floats) -> dict[Port, float]:
    """The ends of the links that are up, sorted so that routes do not depend on the order of discovery."""
    ends = [end for link in topology.links if link.state == "up" for end in link.ends]
    return {end: capacity_bps[end.outward] for end in sorted(ends, key=lambda end: (end.dpid, end.number))}


class Routes:
    def __init__(self, ports: dict[Port, float]) -> None:
        self.ports = ports  # with their capacities
        self._listed = list(ports)
        self._numbers = {port: number for number, port in enumerate(ports)}
        self._finder = PathFinder([(port.dpid, port.peer.dpid, rate) for port, rate in ports.items()])
        self._widest = {(p.switch.name, p.peer.switch.name): p for p in sorted(ports, key=ports.__getitem__)}
        parts = nx.connected_components(nx.Graph((port.dpid, port.peer.dpid) for port in ports))
        self._islands = {dpid: min(part) for part in parts for dpid in part}

    def joins(self, a: Switch, b: Switch) -> bool:
        return self._islands.get(a.dpid, a.dpid) == self._islands.get(b.dpid, b.dpid)

    def diverse(self, start: Switch, host: Host, count: int) -> list[Route]:
        """Up to `count` routes to a host. The first is a shortest one."""
        paths = self._finder.diverse(start.dpid, host.port.dpid, count) if host.port.up else []
        return [(*map(self._listed.__getitem__, path), host.port) for path in paths]

    def along(self, names: Sequence[str], host: Host) -> Route | None:
        """The route through the named switches, while it works."""
        hops = list(zip(names, names[1:]))
        if not host.port.up or any(hop not in self._widest for hop in hops):
            return None
        return (*map(self._widest.__getitem__, hops), host.port)

    def weighted(self, start: Switch, host: Host, count: int) -> dict[Route, float]:
        """The short routes to a host, each with the rate that it can carry beside the others."""
        routes = self.diverse(start, host, count)
        routes = [route for route in routes if len(route) <= len(routes[0]) + 1]
        uses = Counter(port for route in routes for port in route)
        return {r: min((self.ports[port] / uses[port] for port in r[:-1]), default=1.0) for r in routes}

    def detour(self, port: Port, present: Sequence[Port]) -> Sequence[Port]:
        """The shortest way round a link. While that is down, the one in use stays if it is as good."""
        if port in self.ports:
            return [self._listed[link] for link in self._finder.around(self._numbers[port]) or ()]
        path = next(iter(self._finder.diverse(port.dpid, port.peer.dpid, 1)), ())
        if 0 < len(present) <= len(path) and all(hop in self.ports for hop in present):
            return present
        return [self._listed[link] for link in path]
