"""Made-up networks and flows. The same arguments always give the same scenario."""

from __future__ import annotations

import random
import statistics

from msgspec import structs

from ryu_num.model.errors import InputError
from ryu_num.model.limits import MAX_FLOWS
from ryu_num.model.network_file import numbered_address
from ryu_num.model.scenario import Flow, Host, Link, Match, Scenario
from ryu_num.model.utility import Ladder, Points
from topologies.graph import Graph
from topologies.scaling import resized

_FIRST_PORT = 5201
_PORTS = 60_000
_LARGEST_FAT_TREE = 48
_SAMPLED_FLOWS = 200
# Each kind of flow, with its (rate, worth) pairs before they are sized to the network.
_KINDS = (
    ("tv", Ladder(((1e6, 2.4), (2.5e6, 4.5), (5e6, 6.6), (8e6, 8.0)))),
    ("laptop", Ladder(((800e3, 1.6), (2e6, 3.1), (4e6, 4.4)))),
    ("phone", Ladder(((400e3, 1.0), (800e3, 1.7), (1.5e6, 2.4)))),
    ("backup", Points(((1e6, 1.0), (3e6, 1.8), (8e6, 2.6)))),
)


def fat_tree(k: int, capacity_bps: float = 10e6) -> Scenario:
    """The switches are numbered core first, then aggregation, then edge. There are k**3 / 4 hosts."""
    if k % 2 or not 2 <= k <= _LARGEST_FAT_TREE:
        raise InputError(f"a fat-tree's k must be even, and from 2 to {_LARGEST_FAT_TREE}, not {k}")
    half = k // 2
    names = [f"s{number + 1}" for number in range(half * half + k * k)]
    core, middle, edge = names[: half * half], names[half * half : -k * half], names[-k * half :]
    links = []
    for i, switch in enumerate(middle):
        pod, place = divmod(i, half)
        links += [Link(above, switch, capacity_bps) for above in core[place * half : (place + 1) * half]]
        links += [Link(switch, below, capacity_bps) for below in edge[pod * half : (pod + 1) * half]]
    switches = {name: number for number, name in enumerate(names, 1)}
    hosts = numbered_hosts([switch for switch in edge for _ in range(half)])
    return Scenario(switches, tuple(links), hosts, origin=f"fat-tree/{k}")


def numbered_hosts(switches: list[str]) -> dict[str, Host]:
    """h1 on the first switch, h2 on the second, and so on."""
    homes = {f"h{number}": switch for number, switch in enumerate(switches, 1)}
    return {name: Host(name, switch, str(numbered_address(name))) for name, switch in homes.items()}


def numbered_port(flow: int) -> int:
    return _FIRST_PORT + flow % _PORTS


def with_flows(network: Scenario, count: int, *, seed: int = 0, load: float = 1.5) -> Scenario:
    """The network with `count` new flows in place of its own: three kinds of viewer, and a backup.

    They join random hosts (or switches, if there are no hosts) that can reach each other. Their rates are
    sized so that, at the top rungs, they would ask for `load` times what the links carry.
    """
    if not 1 <= count <= MAX_FLOWS:
        raise InputError(f"the number of flows must be from 1 to {MAX_FLOWS:,}, not {count}")
    graph = Graph(network.switches, [(link.a, link.b) for link in network.links])
    homes = {name: host.switch for name, host in network.hosts.items()} or {n: n for n in network.switches}
    pairs = _random_pairs(graph.islands(), homes, count, random.Random(seed))
    if not pairs:
        raise InputError(f"{network.origin}: no two hosts are joined by links, so there can be no flows")
    sample = pairs[:_SAMPLED_FLOWS]
    hops = statistics.mean(graph.hops_from(homes[a])[homes[b]] for a, b in sample)
    factor = _size(network, count * hops / load)
    kinds = [(name, resized(utility, factor)) for name, utility in _KINDS]
    flows = []
    for i, (source, destination) in enumerate(pairs):
        number, kind = divmod(i, len(kinds))
        name, utility = kinds[kind]
        match = Match("tcp", numbered_port(i))
        flows.append(Flow(f"{name}{number + 1}", source, destination, utility, match))
    events = tuple(event for event in network.events if event.flow is None)
    return structs.replace(network, flows=tuple(flows), events=events)


def _random_pairs(
    island_of: dict[str, int], homes: dict[str, str], count: int, chance: random.Random
) -> list[tuple[str, str]]:
    islands: dict[int, list[str]] = {}
    for end, switch in homes.items():
        islands.setdefault(island_of[switch], []).append(end)
    sources = [end for ends in islands.values() if len({homes[end] for end in ends}) > 1 for end in ends]
    pairs: list[tuple[str, str]] = []
    while sources and len(pairs) < count:
        source = chance.choice(sources)
        destination = chance.choice(islands[island_of[homes[source]]])
        if homes[source] != homes[destination]:
            pairs.append((source, destination))
    return pairs


def _size(network: Scenario, crossings: float) -> float:
    """The factor on the kinds' rates at which so many crossings of a link fill the network."""
    capacities_bps = [link.capacity_bps for link in network.links if link.capacity_bps]
    if not capacities_bps:
        return 1.0
    typical_bps = statistics.median(capacities_bps)
    tops_bps = [utility.outline()[-1][0] for _, utility in _KINDS]
    filling = 2 * len(network.links) * typical_bps / (crossings * statistics.mean(tops_bps))
    # No flow should want more than a typical link. Two digits keep the rates readable.
    return float(f"{min(filling, typical_bps / max(tops_bps)):.2g}")
