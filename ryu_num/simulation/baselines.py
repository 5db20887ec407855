"""What networks do without utilities: shortest paths, shared max-min fairly as ideal TCP would share them.

Every doubt goes to the baseline. Sharing is instant and exact, a flow leaves to others what it cannot use,
and ECMP may take any shortest path of the network, also those that the controller did not pick.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from ryu_num.model.arrays import Floats
from ryu_num.model.errors import InputError
from ryu_num.model.paths import Path
from ryu_num.simulation.allocation import Allocation
from ryu_num.simulation.network import Network

# One path for all; one of the equal paths for each flow, as a hash picks; an even split over all of them.
BASELINES = ("shortest-path", "ecmp", "ecmp-spray")
_MOST_EQUAL_PATHS = 64


def baseline(network: Network, name: str, *, seed: int = 0) -> Allocation:
    if name not in BASELINES:
        raise InputError(f"there is no baseline {name!r}; choose from {', '.join(BASELINES)}")
    equal = _EqualPaths(network)
    paths = []
    for flow, draw in enumerate(np.random.default_rng(seed).random(len(network.flows)).tolist()):
        choices = equal.of(flow)
        if name == "ecmp-spray" and network.flows[flow].split == "packet":
            paths.append(choices)
        else:
            pick = 0 if name == "shortest-path" else int(draw * len(choices))
            paths.append(choices[pick : pick + 1])
    routed = network.with_paths(paths)
    usable = routed.routing.usable
    shares = usable / usable.sum(axis=1, keepdims=True).clip(1)
    return Allocation(routed, shares * _max_min(routed, shares)[:, None])


def _max_min(network: Network, shares: Floats) -> Floats:
    """Progressive filling: all rates rise together, and each stops when it has enough or a link is full."""
    flows, slots = shares.shape
    rows = (shares.ravel(), np.arange(shares.size), np.arange(flows + 1) * slots)
    splits = sparse.csr_matrix(rows, shape=(flows, shares.size))
    uses = splits @ network.routing.by_path  # the part of each flow that crosses each link
    wanted_bps, rates_bps = network.worth.top_bps, np.zeros(flows)
    rising = shares.any(axis=1)
    while rising.any():
        sharers, room_bps = uses.T @ rising, network.capacity_bps - uses.T @ rates_bps
        full_at = np.divide(room_bps, sharers, out=np.full(len(sharers), np.inf), where=sharers > 0)
        level_bps = max(full_at.min(), 0.0)
        stops = rising & (wanted_bps <= level_bps)
        if not stops.any():
            stops = rising & (uses @ (full_at <= level_bps) > 0)
        rates_bps[stops] = np.minimum(wanted_bps[stops], level_bps)
        rising &= ~stops
    return rates_bps


class _EqualPaths:
    """The paths with the fewest hops. The flow's own come first, so the first is the controller's choice."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._leaving: dict[str, list[int]] = defaultdict(list)
        self._upstream: dict[str, list[str]] = defaultdict(list)
        for link in np.flatnonzero(network.capacity_bps > 0).tolist():
            tail, head = network.links[link]
            self._leaving[tail].append(link)
            self._upstream[head].append(tail)
        self._hops: dict[str, dict[str, int]] = {}
        self._found: dict[tuple[tuple[Path, ...], bool], list[Path]] = {}

    def of(self, flow: int) -> list[Path]:
        key = (tuple(self._network.paths[flow]), bool(self._network.flows[flow].paths))
        if key not in self._found:
            self._found[key] = self._search(*key)
        return self._found[key]

    def _search(self, slots: tuple[Path, ...], pinned: bool) -> list[Path]:
        fewest = min(map(len, filter(None, slots)), default=0)
        own = [path for path in slots if path and len(path) == fewest]
        if pinned or not own:
            return own
        source, target = self._network.links[own[0][0]][0], self._network.links[own[0][-1]][1]
        if self._hops_to(target).get(source) != fewest:
            return own
        return list(dict.fromkeys([*own, *islice(self._walks(source, target), _MOST_EQUAL_PATHS)]))

    def _walks(self, node: str, target: str) -> Iterator[Path]:
        hops = self._hops_to(target)
        if node == target:
            yield ()
        for link in self._leaving[node]:
            head = self._network.links[link][1]
            if hops.get(head) == hops[node] - 1:
                yield from ((link, *rest) for rest in self._walks(head, target))

    def _hops_to(self, target: str) -> dict[str, int]:
        if target not in self._hops:
            hops = self._hops[target] = {target: 0}
            queue = [target]
            for node in queue:
                for tail in self._upstream[node]:
                    if tail not in hops:
                        hops[tail] = hops[node] + 1
                        queue.append(tail)
        return self._hops[target]
