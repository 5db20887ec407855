"""What one arrival moves, and what comes back after a loss of capacity."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from benchmarks.proof.runs import ROUNDS, Bench, Row, go_on, percent, run
from ryu_num.simulation.network import Network
from ryu_num.simulation.rounds import Simulation
from ryu_num.simulation.timeline import build_network


def measure(bench: Bench) -> Iterator[Row]:
    for case in [case for case in bench.cases if case.kind in ("equal", "ladders")]:
        network = build_network(case.scenario())
        others = np.arange(case.flows) > 0
        without = Network(network.flows, [[()], *network.paths[1:]], network.capacity_bps, active=others)
        simulation = run(without).simulation
        before = _rates(simulation)
        steady = 0
        for _ in range(ROUNDS):
            simulation.step()
            steady += int((_rates(simulation) != before).sum())

        simulation.change(network)
        arrival = go_on(simulation)
        moved, whole = int((_rates(simulation) != before)[others].sum()), arrival.utility
        simulation.change(network.with_capacity(network.capacity_bps / 2))
        halved = go_on(simulation)
        simulation.change(network)
        restored = go_on(simulation)
        yield {
            "Case": case.name,
            "Moves when steady": steady,
            "Moved by an arrival": moved,
            "As % of flows": percent(moved, case.flows),
            "Settled in round": arrival.settled_round,
            "Utility back, %": percent(restored.utility, whole),
            "Worst load": round(max(each.worst_load for each in (arrival, halved, restored)), 6),
        }


def shortfalls(rows: list[Row]) -> Iterator[str]:
    for row in rows:
        checks = {
            "moves while steady": row["Moves when steady"] > 0,
            "does not regain its rungs": row["Utility back, %"] < 97,
            "overloads a link": row["Worst load"] > 1,
        }
        yield from (f"{row['Case']} {fault}" for fault, found in checks.items() if found)


def _rates(simulation: Simulation) -> np.ndarray:
    return simulation.allocation().rates_bps.round()
