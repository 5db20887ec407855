"""A scenario's network, and what its events make of it."""

from __future__ import annotations

import math
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple, NoReturn

import numpy as np

from ryu_num.model.errors import InputError
from ryu_num.model.paths import Path, PathFinder
from ryu_num.model.scenario import Event, Flow, Scenario
from ryu_num.model.units import format_rate
from ryu_num.simulation.network import Network
from ryu_num.simulation.worth import Worth


class _Route(NamedTuple):
    """All that decides a flow's paths. Many flows share one."""

    source: str | None
    destination: str
    given: tuple[tuple[str, ...], ...]
    single: bool


class Timeline:
    """Links and flows keep their numbers throughout. Paths change as the controller would change them."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._worth = Worth(scenario.flows)
        self._links: list[tuple[str, str]] = []
        self._capacity_bps: list[float] = []
        self._between: dict[tuple[str, str], list[int]] = defaultdict(list)
        self._hosts = {host.ip: host for host in scenario.hosts.values()} | scenario.hosts
        self._pending = deque(sorted(scenario.events, key=lambda event: event.at_s))
        self._down: set[int] = set()

        routes: dict[tuple, int] = {}
        self._route_numbers = [
            routes.setdefault((flow.source, flow.destination, flow.paths, flow.split == "none"), len(routes))
            for flow in scenario.flows
        ]
        self._routes = [_Route(*route) for route in routes]
        self._add_links()
        self._paths = self._find_paths()

        self._rows = {flow.name: row for row, flow in enumerate(scenario.flows)}
        first_events = {event.flow: event.action for event in reversed(self._pending)}
        self._active = np.array([first_events.get(flow.name) != "start" for flow in scenario.flows], bool)
        weights = {host.name: host.max_weight for host in scenario.hosts.values()}
        self._max_weight = np.array([weights.get(flow.source or "", math.inf) for flow in scenario.flows])
        self.network = self._snapshot()

    def advance(self, time_s: float) -> list[Event]:
        """Bring `network` up to a time, and return the events on the way."""
        due = []
        while self._pending and self._pending[0].at_s <= time_s:
            due.append(self._pending.popleft())
            self._apply(due[-1])
        actions = {event.action for event in due}
        if actions & {"down", "up"}:
            self._paths = list(map(_in_old_slots, self._find_paths(), self._paths))
        if actions == {"capacity"}:
            self.network = self.network.with_capacity(self._working_bps())
        elif actions:
            self.network = self._snapshot()
        return due

    def _apply(self, event: Event) -> None:
        if event.link is None:
            if event.flow in self._rows:
                self._active[self._rows[event.flow]] = event.action == "start"
            return
        a, b = event.link
        links = self._between[a, b] + self._between[b, a]
        if event.capacity_bps is not None:
            for link in links:
                self._capacity_bps[link] = event.capacity_bps
        elif event.action == "down":
            self._down.update(links)
        else:
            self._down.difference_update(links)

    def _snapshot(self) -> Network:
        stopped = [((),) * len(paths) for paths in self._paths]
        network = Network(
            self._scenario.flows,
            [
                (self._paths if on else stopped)[n]
                for n, on in zip(self._route_numbers, self._active.tolist())
            ],
            self._working_bps(),
            links=self._links,
            switch_links=2 * len(self._scenario.links),
            active=self._active.copy(),
            max_weight=self._max_weight,
        )
        network.worth = self._worth
        return network

    def _working_bps(self) -> list[float]:
        return [0.0 if link in self._down else bps for link, bps in enumerate(self._capacity_bps)]

    def _add_links(self) -> None:
        scenario = self._scenario
        for link in scenario.links:
            if link.capacity_bps is None:
                raise InputError(
                    f"{scenario.origin}: links: {link.a}-{link.b} has no capacity, and a simulation has no "
                    f"port to ask; write it as {{between: [{link.a}, {link.b}], capacity: 10Mbit}}"
                )
            self._add_link(link.a, link.b, link.capacity_bps)
            self._add_link(link.b, link.a, link.capacity_bps)
        for parallel in self._between.values():
            parallel.sort(key=lambda link: -self._capacity_bps[link])
        # Algorithms want finite numbers, so a link with no limit gets far more than all flows can use.
        ample_bps = 1000 * float(self._worth.top_bps.sum()) or 1.0
        eventful = {node for event in scenario.events for node in event.link or ()}
        for host in scenario.hosts.values():
            if host.capacity_bps is not None or host.max_rate_bps < math.inf or host.name in eventful:
                capacity_bps = ample_bps if host.capacity_bps is None else host.capacity_bps
                self._add_link(host.name, host.switch, min(capacity_bps, host.max_rate_bps))
                self._add_link(host.switch, host.name, capacity_bps)
        # A path must cross a link, even between two unlimited hosts of one switch.
        for route in self._routes:
            (first, up), (last, down) = self._ends(route)
            if first == last and not (up or down or self._between[first, first]):
                self._add_link(first, first, ample_bps)

    def _add_link(self, tail: str, head: str, capacity_bps: float) -> None:
        self._between[tail, head].append(len(self._links))
        self._links.append((tail, head))
        self._capacity_bps.append(capacity_bps)

    def _ends(self, route: _Route) -> tuple[tuple[str, Path], tuple[str, Path]]:
        """A route's first and last switch, each with its host's link if that is modelled."""
        if route.source is None:
            self._refuse(route, "a simulation needs its `from`")
        return self._end(route, route.source, leaving=True), self._end(
            route, route.destination, leaving=False
        )

    def _end(self, route: _Route, name: str, *, leaving: bool) -> tuple[str, Path]:
        if name in self._scenario.switches:
            return name, ()
        if not name or "/" in name:
            self._refuse(route, "a simulation has no clients for `each_client`; list a flow for each")
        if name not in self._hosts:
            self._refuse(route, f"{name} is no host or switch of this scenario; add it under `hosts`")
        host = self._hosts[name]
        link = (host.name, host.switch) if leaving else (host.switch, host.name)
        return host.switch, tuple(self._between[link])

    def _find_paths(self) -> list[tuple[Path, ...]]:
        working = [link for link in range(2 * len(self._scenario.links)) if link not in self._down]
        finder = PathFinder([(*self._links[link], self._capacity_bps[link]) for link in working])
        found = []
        for route in self._routes:
            (first, up), (last, down) = self._ends(route)
            if route.given:
                middles = self._given_paths(route, first, last)
            else:
                middles = finder.diverse(first, last, 1 if route.single else self._scenario.settings.paths)
                if self._down:
                    middles = [tuple(working[link] for link in path) for path in middles]
            paths = [up + middle + down or (self._between[first, first][-1],) for middle in middles]
            paths = [path for path in paths if self._down.isdisjoint(path)]
            found.append(tuple(paths[:1] if route.single else paths))
        return found

    def _given_paths(self, route: _Route, first: str, last: str) -> list[Path]:
        """A path takes the widest of parallel links, and takes the next when it is listed again."""
        paths = []
        for slot, nodes in enumerate(route.given):
            if (nodes[0], nodes[-1]) != (first, last):
                self._refuse(route, f"its path {', '.join(nodes)} does not lead from {first} to {last}")
            hops = [self._between[hop] for hop in zip(nodes, nodes[1:])]
            if not all(hops):
                tail, head = nodes[hops.index([]) :][:2]
                self._refuse(route, f"its path needs a link between {tail} and {head}, and there is none")
            repeat = route.given[:slot].count(nodes)
            paths.append(tuple([parallel[repeat % len(parallel)] for parallel in hops]))
        return paths

    def _refuse(self, route: _Route, cause: str) -> NoReturn:
        flow: Flow = self._scenario.flows[self._route_numbers.index(self._routes.index(route))]
        raise InputError(f"{self._scenario.origin}: flow {flow.name}: {cause}")


def build_network(scenario: Scenario, at_s: float = 0.0) -> Network:
    """A scenario's network, after its events up to a time."""
    timeline = Timeline(scenario)
    timeline.advance(at_s)
    return timeline.network


def describe(event: Event) -> str:
    if event.link is None:
        return f"flow {event.flow} {event.action}s"
    change = event.action if event.capacity_bps is None else f"at {format_rate(event.capacity_bps)}"
    return f"link {event.link[0]}-{event.link[1]} {change}"


def _in_old_slots(paths: Sequence[Path], old: Sequence[Path]) -> tuple[Path, ...]:
    """The paths, placed so that those which remain do not move. No failure makes more paths than slots."""
    fresh = (path for path in paths if path not in old)
    return tuple(path if path in paths else next(fresh, ()) for path in old)
