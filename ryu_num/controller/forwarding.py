"""Plain connectivity: the entries for ports, links and hosts, and the frames that no rule yet carries.

A route from a switch to a host is made when the first frame needs it. Broadcasts never cross a link: the
controller hands them to the hosts' ports itself, so a loop cannot make a storm.
"""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Iterable, Sequence

from ryu_num.controller import frames, pipeline
from ryu_num.controller.hosts import Hosts
from ryu_num.controller.messages import Outbox, SendFrame
from ryu_num.controller.network import Host, Port, Switch
from ryu_num.controller.reconciler import Reconciler
from ryu_num.controller.routes import Routes
from ryu_num.controller.topology import Topology

_ECHO_S = 0.5
_ROUTES_AT_ONCE = 50


class Forwarding:
    def __init__(self, topology: Topology, hosts: Hosts, reconciler: Reconciler, outbox: Outbox) -> None:
        self.routes = Routes({})
        self.stale: dict[tuple[int, str], None] = {}  # routes to work out, by datapath id and MAC address
        self._topology = topology
        self._hosts = hosts
        self._reconciler = reconciler
        self._outbox = outbox
        self._starts: dict[str, set[int]] = {}  # for each MAC address, the switches that need a route to it
        self._detours: dict[Port, Sequence[Port]] = {}  # for every port that has entries
        self._flooded: OrderedDict[bytes, tuple[float, Port]] = OrderedDict()

    def need_route(self, dpid: int, mac: str) -> None:
        starts = self._starts.setdefault(mac, set())
        if dpid not in starts:
            starts.add(dpid)
            self.stale[dpid, mac] = None

    def is_echo(self, now: float, port: Port, frame: bytes) -> bool:
        """Whether this is a frame that we flooded, come back over a link that is not yet known."""
        while self._flooded and next(iter(self._flooded.values()))[0] < now - _ECHO_S:
            self._flooded.popitem(last=False)
        return frame in self._flooded and self._flooded[frame][1] is not port

    def deliver(self, now: float, sender: Host, frame: bytes) -> None:
        start = sender.port.switch
        target = self._hosts.by_mac.get(frame[:6].hex(":"))
        if target:
            self.need_route(start.dpid, target.mac)
        elif frame[0] & 1:
            target = self._hosts.by_ip.get(frames.sought_address(frames.untagged(frame)) or "")
        if (
            target
            and target is not sender
            and target.port.up
            and not self._may_have_moved(now, target, frame)
        ):
            if target.port is not sender.port and self.routes.joins(start, target.port.switch):
                self._outbox.append((target.port.dpid, SendFrame((target.port.number,), frame)))
            return
        self._flooded[frame] = (now, sender.port)
        self._flooded.move_to_end(frame)
        self.flood(
            frame, (s for s in self._topology.switches.values() if self.routes.joins(start, s)), sender.port
        )

    @staticmethod
    def _may_have_moved(now: float, target: Host, frame: bytes) -> bool:
        """A question goes to all unless its target was just heard, so a host that moved quietly is found."""
        return bool(frame[0] & 1) and now - target.port.host_heard_at > _ECHO_S

    def flood(self, frame: bytes, switches: Iterable[Switch], origin: Port | None = None) -> None:
        for switch in switches:
            ports = tuple(p.number for p in switch.ports.values() if p.up and not p.link and p is not origin)
            if ports:
                self._outbox.append((switch.dpid, SendFrame(ports, frame)))

    def reroute(self, routes: Routes) -> None:
        self.routes = routes
        self._outdate(self._starts)

    def update_ports(self, now: float) -> None:
        detours: dict[Port, Sequence[Port]] = {}
        for port in self._topology.ports():
            detours[port] = self.routes.detour(port, self._detours.get(port, ())) if port.link else ()
            if port.link:
                entries = pipeline.link_entries(port, detours[port], self._reconciler.fits)
            else:
                entries = pipeline.edge_entries(port)
            self._reconciler.want(now, port, entries)
        for port in self._detours.keys() - detours.keys():
            self._reconciler.want(now, port, ())
        self._detours = detours

    def update_hosts(self, now: float, addresses: set[str]) -> None:
        for address in addresses:
            host = self._hosts.by_mac.get(address)
            self._reconciler.want(now, ("host", address), pipeline.host_entries(host) if host else ())
        self._outdate(addresses & self._starts.keys())

    def update_routes(self, now: float, count: int) -> None:
        """Work out some of the stale routes; the rest wait, so that rounds go on meanwhile."""
        for dpid, mac in list(self.stale)[:_ROUTES_AT_ONCE]:
            del self.stale[dpid, mac]
            start, host = self._topology.switches.get(dpid), self._hosts.by_mac.get(mac)
            weights = self.routes.weighted(start, host, count) if start and host else {}
            entries = pipeline.route_entries(host, weights, self._reconciler.fits) if host and weights else ()
            self._reconciler.want(now, ("route", dpid, mac), entries)
            if not (start and host) and mac in self._starts:
                self._starts[mac].discard(dpid)
                if not self._starts[mac]:
                    del self._starts[mac]

    def _outdate(self, macs: Iterable[str]) -> None:
        self.stale.update(((dpid, mac), None) for mac in macs for dpid in self._starts[mac])
