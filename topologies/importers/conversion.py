"""Makes a scenario of a topology, and says what it had to merge, leave out or assume."""

from __future__ import annotations

import itertools
import re
import statistics
from collections import Counter

from ryu_num.model.scenario import MAX_PATHS, Flow, Link, Match, Scenario
from ryu_num.model.units import MAX_RATE_BPS, format_rate
from ryu_num.model.utility import Points
from topologies.generators import numbered_hosts, numbered_port
from topologies.importers.topology import Edge, Topology

_LAST_RESORT_BPS = 1e9
_LONGEST_NAME = 60


def to_scenario(topology: Topology, capacity_bps: float | None = None) -> tuple[Scenario, list[str]]:
    """A switch and a host for each node, and a flow for each demand, with notes for the user.

    `capacity_bps` is for links of which the file gives no speed at all.
    """
    notes = list(topology.notes)
    edges = [edge for edge in topology.edges if edge.source != edge.target]
    if not edges:
        cure = "; if it holds only demands, run `ryu-num import NETWORK --demands FILE`"
        raise topology.refuse(0, f"no link joins two nodes{cure if topology.demands else ''}")
    _note(notes, "self-loops left out", len(topology.edges) - len(edges))
    names = _switch_names(topology.nodes, notes)
    capacities_bps = _capacities(edges, topology.implied_by, capacity_bps, notes)
    merged = _merged(edges, capacities_bps, topology.directed, notes)
    links = tuple(Link(names[a], names[b], min(bps, MAX_RATE_BPS)) for (a, b), bps in merged.items())
    flows = _flows(topology, names, notes)
    switches = {name: number for number, name in enumerate(names.values(), 1)}
    return Scenario(switches, links, numbered_hosts(list(switches)), flows, origin=topology.origin), notes


def _note(notes: list[str], what: str, count: int) -> None:
    if count:
        notes.append(f"{what}: {count:,}")


def _word(label: str) -> str:
    """A name that needs no quotes in a shell."""
    return re.sub(r"[^\w.-]+", "_", label[:_LONGEST_NAME]).strip("_.-")


def _distinct(names: list[str]) -> list[str]:
    taken = set(names)
    spare: dict[str, itertools.count[int]] = {}
    distinct = []
    for name in names:
        if name in spare:
            name = next(new for number in spare[name] if (new := f"{name}_{number}") not in taken)
            taken.add(name)
        else:
            spare[name] = itertools.count(2)
        distinct.append(name)
    return distinct


def _switch_names(labels: dict[str, str], notes: list[str]) -> dict[str, str]:
    words = {node: "" if label == "None" else _word(label) for node, label in labels.items()}
    uses = Counter(words.values())
    names = []
    for node, word in words.items():
        if not word:
            word = f"n{node}" if node.isdigit() else node
        elif uses[word] > 1:
            word = f"{word[: _LONGEST_NAME // 2]}_{node}"
        word = _word(word) or "n"
        names.append(f"{word}_switch" if re.fullmatch(r"h[0-9]+", word) else word)  # hN is a host
    repeated = sum(count for word, count in uses.items() if word and count > 1)
    _note(notes, "nodes that share a label, and have their id added to it", repeated)
    return dict(zip(labels, _distinct(names)))


def _capacities(edges: list[Edge], implied_by: str, asked_bps: float | None, notes: list[str]) -> list[float]:
    known_bps = [edge.capacity_bps or edge.implied_bps for edge in edges]
    implied = sum(1 for edge in edges if edge.implied_bps and not edge.capacity_bps)
    _note(notes, f"links with no capacity, assumed to have {implied_by}", implied)
    if asked_bps:
        assumed_bps, why = asked_bps, "as asked"
    elif any(known_bps):
        assumed_bps, why = statistics.median_low(filter(None, known_bps)), "the median of the others"
    else:
        assumed_bps, why = _LAST_RESORT_BPS, "set it with `ryu-num import --capacity`"
    _note(
        notes,
        f"links with no capacity, assumed to carry {format_rate(assumed_bps)} ({why})",
        known_bps.count(0),
    )
    return [capacity_bps or assumed_bps for capacity_bps in known_bps]


def _merged(
    edges: list[Edge], capacities_bps: list[float], directed: bool, notes: list[str]
) -> dict[tuple[str, str], float]:
    """One full-duplex link for each pair of nodes."""
    ways: dict[tuple[str, str], float] = {}
    for edge, capacity_bps in zip(edges, capacities_bps):
        way, back = (edge.source, edge.target), (edge.target, edge.source)
        way = back if back in ways and not directed else way
        ways[way] = ways.get(way, 0.0) + capacity_bps
    _note(notes, "parallel links merged into another, with their capacities added", len(edges) - len(ways))
    links: dict[tuple[str, str], float] = {}
    for (a, b), capacity_bps in ways.items():
        if (b, a) not in links:
            links[a, b] = min(capacity_bps, ways.get((b, a), capacity_bps))
    if directed:
        backs_bps = [(ways[a, b], ways.get((b, a))) for a, b in links]
        _note(notes, "links listed once for each direction", len(ways) - len(links))
        _note(notes, "one-way links made full duplex", sum(back is None for _, back in backs_bps))
        uneven = sum(back not in (None, forth) for forth, back in backs_bps)
        _note(notes, "links whose directions differ, given the lower capacity", uneven)
    return links


def _flows(topology: Topology, names: dict[str, str], notes: list[str]) -> tuple[Flow, ...]:
    island_of = topology.islands()
    if any(island_of.values()):
        _note(notes, "islands that no link joins", max(island_of.values()) + 1)
    wanted = [demand for demand in topology.demands if demand.rate_bps and demand.source != demand.target]
    demands = [demand for demand in wanted if island_of[demand.source] == island_of[demand.target]]
    _note(notes, "demands of 0, or from a node to itself, left out", len(topology.demands) - len(wanted))
    _note(notes, "demands between islands, left out", len(wanted) - len(demands))
    _note(notes, "demands made flows, each worth 1 for a Mbit/s up to its demand", len(demands))
    crowded = sum(len(demand.paths) > MAX_PATHS for demand in demands)
    _note(notes, f"demands held to the first {MAX_PATHS} of their paths", crowded)
    hosts = {node: f"h{number}" for number, node in enumerate(names, 1)}
    flow_names = _distinct([_word(demand.name) or "demand" for demand in demands])
    flows = []
    for i, (name, demand) in enumerate(zip(flow_names, demands)):
        loop_free = (path for path in dict.fromkeys(demand.paths) if len(set(path)) == len(path))
        flows.append(
            Flow(
                name,
                hosts[demand.source],
                hosts[demand.target],
                Points(((demand.rate_bps, demand.rate_bps / 1e6),)),
                Match("tcp", numbered_port(i)),
                paths=tuple(tuple(names[node] for node in path) for path in loop_free)[:MAX_PATHS],
            )
        )
    return tuple(flows)
