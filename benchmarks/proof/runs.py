"""Running an algorithm on a network, and what the parts have in common."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from benchmarks.proof.cases import Case
from benchmarks.proof.optimum import Optima
from ryu_num.model.scenario import Settings
from ryu_num.simulation.network import Network
from ryu_num.simulation.rounds import Conditions, Simulation

ROUNDS = 100
Row = dict[str, object]


class Bench(NamedTuple):
    cases: list[Case]
    optima: Optima


class Run(NamedTuple):
    simulation: Simulation
    worst_load: float  # of any link in any round, over its capacity
    settled_round: int | None

    @property
    def utility(self) -> float:
        return self.simulation.allocation().score.delivered_utility


def run(network: Network, conditions: Conditions | None = None, rounds: int = ROUNDS, **settings) -> Run:
    return go_on(Simulation(network, Settings(**settings), conditions), rounds)


def go_on(simulation: Simulation, rounds: int = ROUNDS) -> Run:
    network, worst, settled = simulation.network, 0.0, None
    for done in range(1, rounds + 1):
        simulation.step()
        load_bps = network.routing.over_links(simulation.sources.rates_bps)
        worst = max(worst, float(np.max(load_bps / network.capacity_bps)))
        settled = (settled or done) if simulation.links.settled else None
    return Run(simulation, worst, settled)


def percent(part: float, whole: float) -> float:
    return round(100 * part / whole, 1) if whole else 100.0
