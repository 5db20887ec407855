"""The random network of the paper's section 7."""

from __future__ import annotations

import random
from typing import NamedTuple

import networkx as nx

from ryu_num.model.curves import MBIT, Pieces
from ryu_num.model.scenario import Flow
from ryu_num.simulation.network import Network

UTILITY_24 = Pieces((0.5 * MBIT, 1.5 * MBIT, 3 * MBIT), ((0, 0, 0.4), (-0.3, 0, 1), (0.45, 0, 0.5)))
MAX_RATE_BPS = 3 * MBIT

Walk = tuple[int, ...]  # nodes


class Size(NamedTuple):
    nodes: int  # intermediate ones, and as many source/destination pairs
    edge_chance: float
    paths: int


FULL = Size(nodes=500, edge_chance=0.04, paths=10)
QUICK = Size(nodes=20, edge_chance=0.5, paths=4)


def paper_network(seed: int = 0, size: Size = FULL, *, long_paths: bool = False) -> Network:
    """Flow i is the paper's source i + 1. The last link of each of its paths is its destination's own.

    A search ends when it "discovers" the destination. We take that to mean when it sees the destination's
    node among its neighbours. With `long_paths` it must pick that node by chance, which takes ten times
    the hops.
    """
    chance = random.Random(seed)
    graph = nx.gnp_random_graph(size.nodes, size.edge_chance, chance)
    while not nx.is_connected(graph):
        graph = nx.gnp_random_graph(size.nodes, size.edge_chance, chance)
    neighbours = [list(graph[node]) for node in graph]
    numbers = {edge: number for number, edge in enumerate(graph.to_directed().edges)}
    links = [(f"n{tail}", f"n{head}") for tail, head in numbers]

    # Two sources hang on each node of one half, and two destinations on each of the other.
    nodes, half = chance.sample(range(size.nodes), size.nodes), size.nodes // 2
    firsts, lasts = (chance.sample(part * 2, 2 * half) for part in (nodes[:half], nodes[-half:]))
    flows, paths = [], []
    for i, (first, last) in enumerate(zip(firsts, lasts), 1):
        source, destination = f"source{i}", f"destination{i}"
        flows.append(Flow(source, source, destination, UTILITY_24, max_rate_bps=MAX_RATE_BPS))
        way_in, way_out = len(links), len(links) + 1
        links += [(source, f"n{first}"), (f"n{last}", destination)]
        walks: list[Walk] = []
        for _ in range(size.paths):
            if walk := _depth_first(neighbours, first, last, walks, chance, long_paths):
                walks.append(walk)
        paths.append([(way_in, *(numbers[hop] for hop in zip(walk, walk[1:])), way_out) for walk in walks])
    capacity_bps = [chance.uniform(2, 4) * MBIT for _ in links]
    return Network(flows, paths, capacity_bps, links=links, switch_links=len(numbers))


def _depth_first(
    neighbours: list[list[int]], first: int, last: int, known: list[Walk], chance: random.Random, long: bool
) -> Walk | None:
    """The stack of a randomized depth-first search when it discovers `last` by a way that is not known."""
    stack, seen = [first], {first}
    while stack:
        unseen = [node for node in neighbours[stack[-1]] if node not in seen]
        if last in unseen and (*stack, last) in known:
            unseen.remove(last)
        if not unseen:
            stack.pop()
            continue
        node = last if last in unseen and not long else chance.choice(unseen)
        if node == last:
            return (*stack, last)
        stack.append(node)
        seen.add(node)
    return None
