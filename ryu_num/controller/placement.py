"""Gives each managed flow its paths, and the entries that carry it on them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import zip_longest

from ryu_num.controller import pipeline
from ryu_num.controller.agents import Agents
from ryu_num.controller.directory import Directory
from ryu_num.controller.flows import Flow, Flows
from ryu_num.controller.forwarding import Forwarding
from ryu_num.controller.hosts import Hosts
from ryu_num.controller.network import Host, Port, Route
from ryu_num.controller.reconciler import Reconciler
from ryu_num.controller.story import Story

_FLOWS_AT_ONCE = 25
_MUCH = 1.2


class Placement:
    def __init__(
        self,
        flows: Flows,
        agents: Agents,
        hosts: Hosts,
        forwarding: Forwarding,
        reconciler: Reconciler,
        story: Story,
    ) -> None:
        self.stale: dict[Flow, None] = {}
        self._flows = flows
        self._agents = agents
        self._hosts = hosts
        self._forwarding = forwarding
        self._reconciler = reconciler
        self._story = story
        self._single_paths: dict[Flow, Route] = {}
        self._single_users: Counter[Port] = Counter()
        self._weights: dict[Flow, list[int]] = {}  # of the flows that are split by connection
        self._fragments: dict[tuple[object, ...], dict[Flow, None]] = {}  # the first flow carries them

    def outdate(self, flows: Iterable[Flow]) -> None:
        """Flows with a broken path go first."""
        working = self._forwarding.routes.ports
        waiting = {**self.stale, **dict.fromkeys(flows)}
        whole = {f: all(p in working for route in f.routes if route for p in route[:-1]) for f in waiting}
        self.stale = dict.fromkeys(sorted(waiting, key=whole.__getitem__))

    def follow_rates(self) -> None:
        """A SELECT group's weights follow the rates that its flow is granted."""
        self.stale.update((f, None) for f, old in self._weights.items() if self._weights_for(f) != old)

    def update(self, now: float, directory: Directory) -> None:
        """Place some of the stale flows; the rest wait, so that rounds go on meanwhile."""
        while self._agents.arrived:
            self.stale[self._agents.arrived.pop(0)] = None
        while self._agents.left:
            self._clear(now, self._agents.left.pop(0))
        for flow in list(self.stale)[:_FLOWS_AT_ONCE]:
            del self.stale[flow]
            if is_new := flow.split != flow.request.split:
                self._vacate(flow)
                self._weights.pop(flow, None)
                self._flows.take_up_split(flow)
            flow.destination = self._hosts.by_ip.get(flow.request.destination_ip)
            if self._flows.set_routes(flow, self._choose(now, flow, directory)):
                self._agents.admit(flow)
            self._install(now, flow)
            if is_new:
                count = sum(map(bool, flow.routes))
                way = f"{directory.host_name(flow.source)} to {flow.request.destination_ip}"
                text = f"flow {flow.request.name} admitted: {way}, {count} path{'s' * (count != 1)}"
                self._story.tell(now, "flow_admitted", text)

    def _clear(self, now: float, flow: Flow) -> None:
        self._vacate(flow)
        for table in (self.stale, self._weights):
            table.pop(flow, None)
        self._story.clear(flow)
        self._reconciler.want(now, ("flow", flow.packets), ())
        sharers = self._fragments.get(flow.packets[:3], {})
        sharers.pop(flow, None)
        if sharers:
            self.stale[next(iter(sharers))] = None
        else:
            self._fragments.pop(flow.packets[:3], None)

    def _choose(self, now: float, flow: Flow, directory: Directory) -> tuple[Route | None, ...]:
        source, destination = flow.source, flow.destination
        if destination is None or not source.port.up or destination.port is source.port:
            return (None,)
        given = directory.paths(source, flow.request.name) or flow.request.paths
        if given:
            routes = self._given(now, flow, destination, given)
        else:
            routes = self._forwarding.routes.diverse(
                source.port.switch, destination, self._agents.settings.paths
            )
        if flow.request.split == "none" and routes:
            routes = routes[:1] if given else [self._least_crowded(flow, routes)]
        return self._in_slots(flow, routes)

    def _given(
        self, now: float, flow: Flow, destination: Host, paths: Sequence[Sequence[str]]
    ) -> list[Route]:
        ends = (flow.source.port.switch.name, destination.port.switch.name)
        sound = [
            path for path in paths if path and (path[0], path[-1]) == ends and len(set(path)) == len(path)
        ]
        if len(sound) < len(paths):
            text = (
                f"flow {flow.request.name}: paths that do not lead from {ends[0]} to {ends[1]} are left out"
            )
            self._story.warn(now, flow, text)
        routes = (self._forwarding.routes.along(path, destination) for path in sound)
        return list(dict.fromkeys(filter(None, routes)))

    def _least_crowded(self, flow: Flow, routes: list[Route]) -> Route:
        """For a flow that keeps to one path. It moves only for one that is much shorter or much emptier."""
        routes = [route for route in routes if len(route) <= len(routes[0]) + 1]
        was_placed = self._vacate(flow)
        users, rates = self._single_users, self._forwarding.routes.ports
        crowding = {r: max(((users[p] + 1) / rates[p] for p in r[:-1]), default=0.0) for r in routes}
        best = min(routes, key=crowding.__getitem__)
        held = next((route for route in routes if flow.path_id(route) in flow.path_ids), best)
        # A restarted controller has not yet heard of all the other flows, so it cannot judge.
        chosen = best if was_placed and crowding[held] > _MUCH * crowding[best] else held
        self._single_paths[flow] = chosen
        users.update(chosen)
        return chosen

    def _vacate(self, flow: Flow) -> bool:
        """Returns whether it had a single path."""
        route = self._single_paths.pop(flow, ())
        self._single_users -= Counter(route)
        return bool(route)

    @staticmethod
    def _in_slots(flow: Flow, routes: list[Route]) -> tuple[Route | None, ...]:
        """A path that stays keeps its slot, and so its tag and its rate."""
        new = {flow.path_id(route): route for route in routes}
        kept = [new.pop(path_id, None) for path_id in flow.path_ids]
        others = iter(new.values())
        slots = [route or next(others, None) for route, _ in zip_longest(kept, routes)]
        return tuple(slots) or (None,)

    def _install(self, now: float, flow: Flow) -> None:
        routes = {slot: route for slot, route in enumerate(flow.routes) if route}
        if flow.destination is None or not routes:
            self._reconciler.want(now, ("flow", flow.packets), ())
            return
        # For acknowledgements, and for packets whose tag has just lost its path.
        self._forwarding.need_route(flow.source.port.dpid, flow.destination.mac)
        self._forwarding.need_route(flow.destination.port.dpid, flow.source.mac)
        by_slot = {slot: {route: 1.0} for slot, route in routes.items()}
        if flow.request.split == "connection":
            weights = self._weights[flow] = self._weights_for(flow)
            by_slot = {0: {route: weights[slot] for slot, route in routes.items()}}
        fragments = False
        if flow.request.protocol != "tcp" and (flow.request.port or flow.request.source_port):
            sharers = self._fragments.setdefault(flow.packets[:3], {})
            sharers[flow] = None
            fragments = next(iter(sharers)) is flow
        fits = self._reconciler.fits
        entries = pipeline.flow_entries(flow.source, flow.destination, flow.request, by_slot, fragments, fits)
        self._reconciler.want(now, ("flow", flow.packets), entries)

    def _weights_for(self, flow: Flow) -> list[int]:
        """In 32nds: each change deals the connections anew, so a small one is not worth making."""
        rates = [rate if route else 0.0 for rate, route in zip(self._flows.paced_bps(flow), flow.routes)]
        if not sum(rates):
            return [int(bool(route)) for route in flow.routes]
        return [round(32 * rate / sum(rates)) for rate in rates]
