"""The yardstick: a multi-commodity flow program that shares no code with the algorithms or the simulator.

It may use every path there is, so it also judges the controller's choice of paths.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from ryu_num.model.scenario import Flow, Scenario
from ryu_num.model.utility import Ladder

GOODPUT_SHARE = 0.923  # of a link's capacity, after headers and headroom
RUNG_TOLERANCE = 0.02  # a receiver counts whole packets, so it can read this much under a rung


def optimum(
    scenario: Scenario, *, relaxed: bool, stopped: Collection[str] = (), down: Collection[str] = ()
) -> float:
    """The most utility there can be. `down` holds the two ends of a link that has failed.

    A flow's rate is a mixture of its utility's corners. On a ladder, unless `relaxed`, it is just one.
    """
    flows = [flow for flow in scenario.flows if flow.name not in stopped]
    cables = [(link.a, link.b, link.capacity_bps) for link in scenario.links]
    cables += [(host.name, host.switch, host.capacity_bps) for host in scenario.hosts.values()]
    arcs = [arc for a, b, bps in cables if {a, b} != set(down) for arc in ((a, b, bps), (b, a, bps))]
    nodes = [*scenario.switches, *scenario.hosts]
    leaving = np.array([[(node == tail) - (node == head) for tail, head, _ in arcs] for node in nodes])

    conservation, mixtures, loads, worths, whole = [], [], [], [], []
    for flow in flows:  # its variables: a rate on each arc in Mbit/s, then a weight for each corner
        rates_bps, worth = np.array(flow.utility.outline()).T
        ends = np.array([(node == flow.source) - (node == flow.destination) for node in nodes])
        conservation.append(np.hstack([leaving, -np.outer(ends, rates_bps / 1e6)]))
        mixtures.append([[0] * len(arcs) + [1] * len(worth)])
        loads.append(np.eye(len(arcs), len(arcs) + len(worth)))
        worths += [0] * len(arcs) + list(worth)
        whole += [False] * len(arcs) + [not relaxed and isinstance(flow.utility, Ladder)] * len(worth)
    room = [GOODPUT_SHARE * (bps or np.inf) / 1e6 for _, _, bps in arcs]
    constraints = [
        LinearConstraint(sparse.block_diag(conservation), 0, 0),
        LinearConstraint(sparse.block_diag(mixtures), 1, 1),
        LinearConstraint(np.hstack(loads), 0, room),
    ]
    solution = milp(-np.array(worths), constraints=constraints, integrality=whole, bounds=Bounds(0, np.inf))
    assert solution.success, solution.message
    return -solution.fun


def relaxed_utility(scenario: Scenario, rates_bps: Mapping[str, float]) -> float:
    return sum(_best_mixture(flow, rates_bps.get(flow.name, 0.0)) for flow in scenario.flows)


def true_utility(scenario: Scenario, rates_bps: Mapping[str, float]) -> float:
    def worth(flow: Flow) -> float:
        tolerance = RUNG_TOLERANCE if isinstance(flow.utility, Ladder) else 0.0
        return float(flow.utility(rates_bps.get(flow.name, 0.0) / (1 - tolerance)))

    return sum(map(worth, scenario.flows))


def _best_mixture(flow: Flow, rate_bps: float) -> float:
    corners = flow.utility.outline()
    rate_bps = min(max(rate_bps, 0.0), corners[-1][0])
    return max(
        low + (high - low) * (rate_bps - left) / (right - left)
        for left, low in corners
        for right, high in corners
        if left <= rate_bps <= right and left < right
    )
