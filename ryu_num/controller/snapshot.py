"""The controller's picture of the network, for the dashboard, the API and the recorder."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ryu_num.controller.flows import Flow
from ryu_num.controller.network import Host, Port, Route
from ryu_num.model.state import VERDICTS, FlowState, HostState, LinkState, PathState, State, SwitchState
from ryu_num.model.utility import Pairs

if TYPE_CHECKING:
    from ryu_num.controller.core import Controller

_PER_MBIT = 1e6
_DUST = 1e-6  # of a grant: what a solver's rounding leaves on paths that it does not use


class _Spelt(NamedTuple):
    """A flow's ends and paths, by name."""

    routes: tuple[Route | None, ...]
    source: str
    destination: str
    paths: list[tuple[int, list[str], list[str]]]  # slot, nodes and links


@dataclass
class Memory:
    """What one snapshot leaves for the next, since spelling out the paths is most of the work."""

    names: object = None
    flows: dict[Flow, _Spelt] = field(default_factory=dict)


class Snapshot:
    def __init__(self, controller: Controller, memory: Memory) -> None:
        self._controller = controller
        self._memory = memory
        switches = controller.topology.switches.values()
        # A host that has only chattered on its link-local address is of no interest.
        hosts = [
            host
            for host in controller.hosts.by_mac.values()
            if host in controller.agents.by_host or any(not ip.startswith("fe80:") for ip in host.ips)
        ]
        names = _unique([*(switch.name for switch in switches), *map(controller.directory.host_name, hosts)])
        self._hosts = dict(zip(hosts, names[len(switches) :]))
        links = sorted(controller.topology.links, key=lambda link: (link.ends[0].dpid, link.ends[0].number))
        ends = [end for link in links for end in link.ends]
        self._links = dict(zip(ends, _unique(f"{end.switch.name}>{end.peer.switch.name}" for end in ends)))
        if memory.names != (all_names := (names, self._hosts, self._links)):
            memory.names, memory.flows = all_names, {}

    def ports_of(self, link_id: str) -> tuple[Port, ...]:
        """The switch ports of a link. Raises KeyError for an unknown one."""
        ports: dict[str, tuple[Port, ...]] = {id_: (port, port.peer) for port, id_ in self._links.items()}
        for host in self._hosts:
            ports.update(dict.fromkeys(self._host_links(host), (host.port,)))
        return ports[link_id]

    def state(self, now: float) -> State:
        controller, story = self._controller, self._controller.story
        half = controller.rounds.half
        prices = np.zeros(len(controller.measurements.capacity_bps))
        if half:
            prices[: len(half.prices)] = np.nan_to_num(half.prices) * _PER_MBIT
        return State(
            time_s=now - story.started,
            algorithm=controller.agents.settings.algorithm,
            round=controller.rounds.number,
            settled=controller.is_settled(now),
            switches=[
                SwitchState(switch.name, f"{switch.dpid:016x}", switch.left_at is None)
                for switch in controller.topology.switches.values()
            ],
            hosts=[
                HostState(
                    name,
                    host.mac,
                    list(host.ips),
                    host.port.switch.name,
                    host.port.number,
                    agent=host in controller.agents.by_host,
                    over_grant=host.over_grant,
                )
                for host, name in self._hosts.items()
            ],
            links=list(self._link_states(prices.tolist())),
            flows=list(self._flow_states(prices)),
            events=list(story.happenings),
            failovers=story.failovers,
            dropped_messages=dict(story.dropped),
            warnings=list(story.warnings.values()),
        )

    def _host_name(self, host: Host) -> str:
        return self._hosts.get(host, host.mac)

    def _host_links(self, host: Host) -> tuple[str, str]:
        """The ids of its uplink and its downlink."""
        name, switch = self._host_name(host), host.port.switch.name
        return f"{name}>{switch}", f"{switch}>{name}"

    def _link_states(self, prices: list[float]) -> Iterator[LinkState]:
        measured, declared = self._controller.measurements, self._controller.capacities
        load_bps = np.nan_to_num(self._controller.arrivals.rates_bps(3))
        capacity_bps = measured.capacity_bps
        origins = np.where(capacity_bps == declared.declared_bps, declared.origins, "measured")
        shares = (measured.available_bps, measured.managed.paced_bps, load_bps, measured.room.unmanaged_bps)
        values = list(zip(*(column.tolist() for column in (capacity_bps, origins, *shares)), prices))

        def channel(number: int, *identity: Any) -> LinkState:
            return LinkState(*identity, *values[number])

        for port, link_id in self._links.items():
            assert port.link is not None
            ends = (port.switch.name, port.peer.switch.name, port.number, port.peer.number)
            yield channel(port.outward, link_id, *ends, port.link.state)
        for host, name in self._hosts.items():
            port, (uplink, downlink) = host.port, self._host_links(host)
            state = "up" if port.up else "down"
            yield channel(port.inward, uplink, name, port.switch.name, None, port.number, state)
            yield channel(port.outward, downlink, port.switch.name, name, port.number, None, state)

    def _flow_states(self, prices: np.ndarray) -> Iterator[FlowState]:
        rounds = self._controller.rounds
        reports = rounds.reports()
        overhead = reports["overhead"].clip(1)
        rates_bps = reports["paced"].clip(0) / overhead[:, None]
        rates_bps[rates_bps < _DUST * rates_bps.sum(axis=1, keepdims=True)] = 0
        columns = (
            rates_bps,
            rounds.routing.along_paths(prices[: rounds.routing.links]),
            reports["sent"].clip(0) / overhead,
            reports["verdict"].clip(0, len(VERDICTS) - 1).astype(int),
        )
        known, self._memory.flows = self._memory.flows, {}
        ids = _unique(f"{self._host_name(flow.source)}/{flow.request.name}" for flow in rounds.members)
        for flow, flow_id, path_rates, path_prices, sent_bps, verdict in zip(
            rounds.members, ids, *(column.tolist() for column in columns)
        ):
            spelt = known.get(flow)
            if spelt is None or spelt.routes is not flow.routes:
                spelt = self._spell(flow)
            self._memory.flows[flow] = spelt
            paths = [
                PathState(nodes, links, path_rates[slot], path_prices[slot])
                for slot, nodes, links in spelt.paths
                if slot < len(path_rates)  # a path may be newer than the latest round
            ]
            granted_bps, curve = sum(path_rates) if paths else 0.0, flow.request.curve or None
            yield FlowState(
                flow_id,
                flow.request.name,
                spelt.source,
                spelt.destination,
                granted_bps,
                sent_bps,
                VERDICTS[verdict] if paths else "cut_off",
                paths,
                curve,
                _worth(curve, granted_bps) if curve else None,
            )

    def _spell(self, flow: Flow) -> _Spelt:
        source, destination = flow.source, flow.destination
        paths = []
        for slot, route in enumerate(flow.routes):
            if route and destination:
                links = [self._links.get(port, "") for port in route[:-1]]
                links = [self._host_links(source)[0], *links, self._host_links(destination)[1]]
                paths.append((slot, [port.switch.name for port in route], links))
        name = self._host_name(destination) if destination else flow.request.destination_ip
        return _Spelt(flow.routes, self._host_name(source), name, paths)


def _unique(names: Iterable[str]) -> list[str]:
    seen: Counter[str] = Counter()
    unique = []
    for name in names:
        seen[name] += 1
        unique.append(name if seen[name] == 1 else f"{name}~{seen[name]}")
    return unique


def _worth(curve: Pairs, rate_bps: float) -> float:
    """A grant that crossed the wire as a 32-bit float may lie a hair under its rung."""
    rate_bps *= 1 + 1e-5
    after = bisect_right(curve, (rate_bps, math.inf))
    if after in (0, len(curve)):
        return curve[-1 if after else 0][1]
    (low_bps, low), (high_bps, high) = curve[after - 1], curve[after]
    return low + (high - low) * (rate_bps - low_bps) / (high_bps - low_bps)
