"""The paper's algorithms, at the paper's settings, against a linear programme on Abilene and GEANT.

Every flow has utility (24). The programme is written here, and shares only the paths with the algorithms.
An algorithm that delivers under 98% of the optimum after 75 outer iterations runs again with one parameter
changed. The benchmark fails if that falls short too.
"""

from __future__ import annotations

import sys
from itertools import product

import numpy as np
import topohub
from scipy.optimize import linprog

from ryu_num.model.curves import MBIT
from ryu_num.model.scenario import Flow, Link, Scenario, Settings
from ryu_num.reproduction.network import MAX_RATE_BPS, UTILITY_24
from ryu_num.simulation.network import Network
from ryu_num.simulation.rounds import Simulation
from ryu_num.simulation.timeline import build_network

ALGORITHMS = ("ctaa", "rfa", "rfc", "bfc")
FLOWS = {"abilene": 60, "geant": 200}
CAPACITIES_MBIT = ((2, 4), (10, 20), (20, 40))  # the first is the paper's range
SEEDS = range(3)
OUTER_ITERATIONS = 75
TARGET = 0.98
REMEDIES = {"rfa": {"warm": 1.0}, "rfc": {"alpha": 0.01}}
ENVELOPE = ((0.8, 0.0), (0.5, 0.45), (0.0, 1.95))  # of (24): the least of these lines, as slope and intercept


def backbone(name: str, capacities_mbit: tuple[float, float], seed: int) -> Network:
    """Random capacities, and flows between random pairs, each with the four paths that it would get live."""
    random, graph = np.random.default_rng(seed), topohub.get(f"sndlib/{name}")
    switches = {f"n{node['id']}": number for number, node in enumerate(graph["nodes"], 1)}
    links = tuple(
        Link(f"n{edge['source']}", f"n{edge['target']}", random.uniform(*capacities_mbit) * MBIT)
        for edge in graph["edges"]
    )
    pairs = (random.choice(list(switches), 2, replace=False).tolist() for _ in range(FLOWS[name]))
    flows = tuple(
        Flow(f"f{i}", a, b, UTILITY_24, max_rate_bps=MAX_RATE_BPS) for i, (a, b) in enumerate(pairs)
    )
    return build_network(Scenario(switches, links, flows=flows))


def lp_optimum(network: Network) -> float:
    """The variables are a rate for each path, and then a worth for each flow."""
    paths = [(flow, path) for flow, own in enumerate(network.paths) for path in own if path]
    flows, links = len(network.flows), len(network.capacity_bps)
    crosses, owns = np.zeros((links, len(paths))), np.zeros((flows, len(paths)))
    for column, (flow, path) in enumerate(paths):
        crosses[list(path), column] = owns[flow, column] = 1
    rows = [[crosses, np.zeros((links, flows))], *([-slope * owns, np.eye(flows)] for slope, _ in ENVELOPE)]
    limits = [network.capacity_bps / MBIT, *(np.full(flows, intercept) for _, intercept in ENVELOPE)]
    best = linprog(np.repeat([0, -1], [len(paths), flows]), np.block(rows), np.concatenate(limits))
    return float(-best.fun)


def outcome(network: Network, settings: Settings) -> tuple[float, float, float]:
    """The relaxed and the true utility delivered, as shares of the optimum, and the worst link's load."""
    simulation = Simulation(network, settings)
    for _ in range(OUTER_ITERATIONS * int(simulation.settings.parameters["tau"])):
        simulation.step()
    score, best = simulation.allocation().score, lp_optimum(network)
    return score.delivered_relaxed_utility / best, score.delivered_utility / best, score.worst_load


def worst(networks: list[Network], settings: Settings) -> tuple[float, str]:
    relaxed, true, load = zip(*(outcome(network, settings) for network in networks))
    return min(relaxed), f"{min(relaxed):.1%} / {min(true):.0%} / {max(load):.0%}"


def main() -> int:
    print(f"Of {len(SEEDS)} seeds, the worst: relaxed utility / true utility / worst link's load.\n")
    print(f"| Network | Mbit/s | {' | '.join(f'`{name}`' for name in ALGORITHMS)} |")
    print("|---|---|" + "--:|" * len(ALGORITHMS))
    shares, notes = [], []
    for name, (low, high) in product(FLOWS, CAPACITIES_MBIT):
        networks = [backbone(name, (low, high), seed) for seed in SEEDS]
        cells = [f"{name}, {FLOWS[name]} flows", f"{low} to {high}"]
        for algorithm in ALGORITHMS:
            share, cell = worst(networks, Settings(algorithm))
            cells.append(cell)
            if share < TARGET and (remedy := REMEDIES.get(algorithm)):
                share, cell = worst(networks, Settings(algorithm, remedy))
                notes.append(f"{algorithm} falls short on {name} at {cells[1]} Mbit/s. With {remedy}: {cell}")
            shares.append(share)
        print(f"| {' | '.join(cells)} |", flush=True)
    print("", *notes, sep="\n")
    return int(min(shares) < TARGET)


if __name__ == "__main__":
    sys.exit(main())
