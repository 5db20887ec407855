"""The seeded suite: single links, fat-trees and real backbones, with several kinds of flows and loads."""

from __future__ import annotations

import zlib
from itertools import product
from typing import NamedTuple

import networkx as nx
import numpy as np
import topohub

from ryu_num.model.curves import Log, Sigmoid
from ryu_num.model.scenario import Flow, Link, Scenario
from ryu_num.model.utility import Ladder, Points, Utility
from ryu_num.simulation.timeline import build_network

VIEWER = Ladder(((400e3, 1.0), (800e3, 1.8), (1.5e6, 2.6), (3e6, 3.4), (6e6, 4.0)))
# What the flows could use, over what the links on their shortest paths hold.
LOADS = {"light": 1.2, "medium": 3.0, "heavy": 8.0}


class Case(NamedTuple):
    topology: str  # "link", "fat-tree-K", or a name in topohub
    kind: str  # "equal", "ladders", "sigmoids" or "mixed"
    flows: int
    load: str
    seed: int = 0

    @property
    def name(self) -> str:
        return f"{self.topology.split('/')[-1]} {self.flows} {self.kind} {self.load}"

    def scenario(self) -> Scenario:
        random = np.random.default_rng([zlib.crc32(self.name.encode()), self.seed])
        edges, ends = _graph(self.topology)
        flows = []
        for number in range(self.flows):
            pair = ends if self.topology == "link" else random.choice(ends, 2, replace=False).tolist()
            flows.append(Flow(f"f{number}", pair[0], pair[1], _utility(self.kind, random)))
        widths = random.choice([1.0, 1.0, 2.5], len(edges)) if "/" in self.topology else np.ones(len(edges))
        switches = {name: n + 1 for n, name in enumerate(sorted({end for edge in edges for end in edge}))}

        def with_links(unit_bps: float) -> Scenario:
            links = [Link(a, b, float(round(width * unit_bps, -4))) for (a, b), width in zip(edges, widths)]
            return Scenario(switches, tuple(links), flows=tuple(flows), origin=self.name)

        network = build_network(with_links(1e6))
        shortest = np.zeros(network.routing.usable.shape)
        shortest[:, 0] = network.worth.top_bps
        wanted_bps = network.routing.over_links(shortest)
        fullness = wanted_bps.sum() / network.capacity_bps[wanted_bps > 0].sum()
        return with_links(1e6 * fullness / LOADS[self.load])


def suite(seed: int = 0) -> list[Case]:
    sizes = {
        "link": (3, 5, 9, 30, 100, 1000),
        "fat-tree-4": (8, 24, 100, 300),
        "fat-tree-6": (60, 1000),
        "sndlib/abilene": (6, 15, 40, 100),
        "sndlib/polska": (20, 150),
        "sndlib/geant": (30, 80, 200),
        "sndlib/germany50": (120, 500, 1000),
    }
    kinds, loads = ("equal", "ladders", "sigmoids", "mixed"), list(LOADS)
    places = [(topology, flows) for topology, counts in sizes.items() for flows in counts]
    return [
        Case(topology, kinds[(n + turn + seed) % 4], flows, loads[(n + turn // 2 + seed // 4) % 3], seed)
        for (n, (topology, flows)), turn in product(enumerate(places), (0, 3))
    ]


def _graph(topology: str) -> tuple[list[tuple[str, str]], list[str]]:
    """The links, and the switches at which flows start and end."""
    if topology == "link":
        return [("s1", "s2")], ["s1", "s2"]
    if topology.startswith("fat-tree"):
        half = int(topology.split("-")[-1]) // 2
        places = list(product(range(2 * half), range(half), range(half)))
        edges = [(f"edge{pod}x{i}", f"spine{pod}x{j}") for pod, i, j in places]
        edges += [(f"spine{pod}x{i}", f"core{i}x{j}") for pod, i, j in places]
        return edges, sorted({a for a, _ in edges if a.startswith("edge")})
    graph = nx.Graph((f"n{edge['source']}", f"n{edge['target']}") for edge in topohub.get(topology)["edges"])
    return list(graph.edges), list(graph)


def _utility(kind: str, random: np.random.Generator) -> Utility:
    if kind == "mixed":
        kind = str(random.choice(["equal", "ladders", "ladders", "sigmoids", "call", "log", "points"]))
    size_bps, worth = 1e3 * round(random.uniform(200, 900)), round(random.uniform(0.5, 3), 2)
    if kind == "equal":
        return VIEWER
    if kind == "sigmoids":
        return Sigmoid(3 * size_bps, size_bps * float(random.choice([0.2, 0.4, 0.7])), worth)
    if kind == "log":
        return Log(size_bps, 8 * size_bps, worth / 2)
    if kind == "call":
        return Ladder(((2 * size_bps, worth),))
    steps = int(random.integers(2, 7))
    rates = (size_bps * np.cumprod(np.append(1, random.uniform(1.3, 2.1, steps - 1)))).round(-3)
    worths = (worth * np.cumsum(random.uniform(0.3, 1, steps))).round(3)
    pairs = tuple(zip(rates.tolist(), worths.tolist()))
    return Points(pairs) if kind == "points" else Ladder(pairs)
