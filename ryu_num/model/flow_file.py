"""Turns a scenario file's `flows` and `events` into the model's, checked against the file's network."""

from __future__ import annotations

import math
from collections import Counter
from pathlib import Path

from ryu_num.model import spelling, values
from ryu_num.model.document import Mistake, Place
from ryu_num.model.network_file import numbered_address
from ryu_num.model.plain_ladders import plain_ladders
from ryu_num.model.scenario import Event, Flow, Match, Scenario
from ryu_num.model.shapes import suggestion
from ryu_num.model.units import spell_rate
from ryu_num.model.utility import Ladder
from ryu_num.model.utility_file import UtilityReader

Paths = tuple[tuple[str, ...], ...]

_ANY_PACKET = Match()


class FlowReader:
    """A name is checked only if the file has the part that would hold it, since any part may be missing."""

    def __init__(self, network: Scenario, folder: Path) -> None:
        self._network = network
        self._utilities = UtilityReader(folder)
        self._switch_of = {switch: switch for switch in network.switches}
        self._switch_of.update({name: host.switch for name, host in network.hosts.items()})
        hops = Counter(pair for link in network.links for pair in ((link.a, link.b), (link.b, link.a)))
        self._linked = set(hops)
        self._parallel = {hop for hop, cables in hops.items() if cables > 1}
        self._checked: dict[tuple[str | None, str | None, Paths], Paths] = {}
        self._names: set[str] = set()

    def flows(self, entries: list[spelling.Flow]) -> tuple[Flow, ...]:
        ladders = plain_ladders([entry.utility for entry in entries])
        return tuple(map(self._flow, entries, ladders, range(len(entries))))

    def _flow(self, entry: spelling.Flow, ladder: Ladder | None, i: int) -> Flow:
        name = values.name(entry.name, ("flows", i, "name"))
        if name in self._names:
            raise Mistake(("flows", i, "name"), f"the flow name {name!r} is given twice")
        self._names.add(name)
        source, destination = entry.source, entry.to or ""
        if source is not None and source not in self._switch_of:
            self._check_end(source, bool(self._network.links), ("flows", i, "from"))
        if entry.each_client:
            destination = self._clients(entry, ("flows", i))
        elif entry.to is None:
            raise Mistake(("flows", i), "the key 'to' is missing")
        elif destination not in self._switch_of:
            listed = bool(self._network.links or self._network.hosts)
            destination = values.address(destination) or self._check_end(
                destination, listed, ("flows", i, "to")
            )
        if source == destination:
            raise Mistake(("flows", i, "to"), f"the flow starts and ends at {source}")
        min_bps = 0.0 if entry.min_rate == 0 else values.rate(entry.min_rate, ("flows", i, "min_rate"))
        max_bps = (
            math.inf if entry.max_rate is None else values.rate(entry.max_rate, ("flows", i, "max_rate"))
        )
        if min_bps > max_bps:
            raise Mistake(("flows", i, "min_rate"), f"it is above the max_rate of {spell_rate(max_bps)}")
        match = entry.match
        return Flow(
            name,
            source,
            destination,
            ladder or self._utilities.read(entry.utility, max_bps, ("flows", i, "utility")),
            Match(match.protocol, match.port, match.source_port) if match else _ANY_PACKET,
            min_bps,
            max_bps,
            self._paths(entry, ("flows", i, "paths")) if entry.paths else (),
            entry.split,
            entry.video,
            entry.each_client,
        )

    def event(self, entry: spelling.Event, i: int) -> Event:
        """Call it after reading the flows."""
        place = ("events", i)
        at_s = values.duration(entry.at, (*place, "at"))
        keys = [
            key
            for key in ("down", "up", "link", "capacity", "start", "stop")
            if getattr(entry, key) is not None
        ]
        if keys in (["start"], ["stop"]):
            flow = getattr(entry, keys[0])
            if self._names and flow not in self._names:
                raise Mistake(
                    (*place, keys[0]), f"there is no flow {flow!r}{suggestion(flow, sorted(self._names))}"
                )
            return Event(at_s, "stop" if entry.start is None else "start", flow=flow)
        if keys not in (["down"], ["up"], ["link", "capacity"]):
            raise Mistake(place, "give one of down, up, start, stop, or link with capacity")
        a, b = getattr(entry, keys[0])
        if b in self._network.hosts:
            a, b = b, a
        is_host_link = a in self._network.hosts and self._switch_of[a] == b
        if self._linked and not is_host_link and (a, b) not in self._linked:
            raise Mistake((*place, keys[0]), f"there is no link between {a} and {b}")
        if entry.capacity is None:
            return Event(at_s, "down" if entry.down else "up", (a, b))
        return Event(
            at_s, "capacity", (a, b), None, values.positive_rate(entry.capacity, (*place, "capacity"))
        )

    def _clients(self, entry: spelling.Flow, place: Place) -> str:
        """The host or the network that clients may come from, or nothing if they may be anywhere."""
        if entry.match is None or entry.match.source_port is None:
            raise Mistake((*place, "each_client"), "it needs the server's port, as match: {source_port: 80}")
        if entry.to is None or entry.to in self._network.hosts:
            return entry.to or ""
        network = values.network(entry.to)
        if network is None:
            raise Mistake((*place, "to"), f"{entry.to[:60]!r} is not a host, or a network such as 10.0.0.0/8")
        return network

    def _check_end(self, name: str, must_be_listed: bool, place: Place) -> str:
        is_mininet_host = not self._network.hosts and numbered_address(name)
        if must_be_listed and not is_mininet_host:
            raise Mistake(
                place, f"there is no host or switch {name[:60]!r}{suggestion(name, self._switch_of)}"
            )
        return values.name(name, place)

    def _paths(self, entry: spelling.Flow, place: Place) -> Paths:
        paths = tuple(map(tuple, entry.paths or ()))
        first, last = self._switch_of.get(entry.source or ""), self._switch_of.get(entry.to or "")
        shared = self._checked.setdefault((first, last, paths), paths)  # many flows have the same
        if shared is paths:
            self._check_paths(paths, first, last, place)
        return shared

    def _check_paths(self, paths: Paths, first: str | None, last: str | None, place: Place) -> None:
        for i, path in enumerate(paths):
            if not self._linked.issuperset(zip(path, path[1:])) or len(path) == 1:
                self._check_hops(path, (*place, i))
            if len(set(path)) < len(path):
                raise Mistake((*place, i), "the path visits a switch twice")
            if path in paths[:i] and self._parallel.isdisjoint(zip(path, path[1:])):
                raise Mistake((*place, i), "the path is given twice")
            ends = (first or paths[0][0], last or paths[0][-1])
            if (path[0], path[-1]) != ends:
                raise Mistake((*place, i), f"the path must start at {ends[0]} and end at {ends[1]}")

    def _check_hops(self, path: tuple[str, ...], place: Place) -> None:
        for switch in path:
            values.name(switch, place)
            if switch in self._network.hosts:
                raise Mistake(place, f"{switch} is a host, and a path lists only switches")
            if self._linked and switch not in self._network.switches:
                raise Mistake(
                    place, f"there is no switch {switch!r}{suggestion(switch, self._network.switches)}"
                )
        for hop in zip(path, path[1:]):
            if self._linked and hop not in self._linked:
                raise Mistake(place, f"there is no link between {hop[0]} and {hop[1]}")
