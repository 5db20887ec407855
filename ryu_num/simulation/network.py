"""A network at one moment, as arrays."""

from __future__ import annotations

import copy
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats
from ryu_num.model.paths import Path
from ryu_num.model.scenario import Flow
from ryu_num.simulation.worth import Worth


class Network:
    """Flows, their paths and the capacities of directed links."""

    def __init__(
        self,
        flows: Sequence[Flow],
        paths: Sequence[Sequence[Path]],
        capacity_bps: ArrayLike,
        *,
        links: Sequence[tuple[str, str]] = (),
        switch_links: int | None = None,
        active: Bools | None = None,
        max_weight: Floats | None = None,
    ) -> None:
        """`paths[flow][slot]` holds the numbers of a path's links, and is empty in an empty slot.

        `links` names each link's tail and head. The first `switch_links` of them join two switches, and the
        rest belong to hosts. A flow that is not `active` is stopped: it keeps its row, and has no paths.
        """
        self.flows = flows
        self.paths = paths
        self.capacity_bps: Floats = np.array(capacity_bps, float)  # 0 while a link is down
        self.routing = Routing(paths, len(self.capacity_bps))
        self.links = links or [(f"{link}", f"{link}'") for link in range(self.routing.links)]
        self.switch_links = self.routing.links if switch_links is None else switch_links
        self.active = np.ones(len(flows), bool) if active is None else active
        self.max_weight = np.full(len(flows), np.inf) if max_weight is None else max_weight

    @cached_property
    def worth(self) -> Worth:
        return Worth(self.flows)

    @cached_property
    def min_rate_bps(self) -> Floats:
        return np.array([flow.min_rate_bps for flow in self.flows]) * self.active

    def with_capacity(self, capacity_bps: ArrayLike) -> Network:
        """The same paths over other capacities. A link set to 0 fails in a way that sources see only as
        congestion."""
        other = copy.copy(self)
        other.capacity_bps = np.array(capacity_bps, float)
        return other

    def with_paths(self, paths: Sequence[Sequence[Path]]) -> Network:
        other = copy.copy(self)
        other.paths, other.routing = paths, Routing(paths, self.routing.links)
        return other

    def real_links(self) -> list[int]:
        """All but the loops that stand for a switch's own backplane."""
        return [link for link, (tail, head) in enumerate(self.links) if tail != head]

    @cached_property
    def link_names(self) -> list[str]:
        """`s1>s2`, and `s1>s2#2` for a second link beside it."""
        seen: Counter[tuple[str, str]] = Counter()
        names = []
        for ends in self.links:
            seen[ends] += 1
            names.append(">".join(ends) + (f"#{seen[ends]}" if seen[ends] > 1 else ""))
        return names

    def nodes(self, flow: int, path: Path) -> list[str]:
        """The switches on one of a flow's paths."""
        hops = [self.links[link] for link in path if link < self.switch_links]
        if hops:
            return [hops[0][0], *[head for _, head in hops]]
        tail, head = self.links[path[0]]
        return [head if tail == self.flows[flow].source else tail]

    def narrowest(self, link_values: Floats) -> Floats:
        """For each path, the least of its links' values. An empty slot gets 0."""
        by_path, usable = self.routing.by_path, self.routing.usable
        least = np.zeros(usable.shape)
        least[usable] = np.minimum.reduceat(link_values[by_path.indices], by_path.indptr[:-1][usable.ravel()])
        return least
