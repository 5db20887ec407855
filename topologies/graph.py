"""Who can reach whom. Every command loads this, and networkx would take longer to import than to run."""

from __future__ import annotations

from collections.abc import Iterable


class Graph:
    def __init__(self, nodes: Iterable[str], links: Iterable[tuple[str, str]]) -> None:
        self._neighbours: dict[str, list[str]] = {node: [] for node in nodes}
        for a, b in links:
            self._neighbours[a].append(b)
            self._neighbours[b].append(a)

    def hops_from(self, start: str) -> dict[str, int]:
        hops, queue = {start: 0}, [start]
        for node in queue:
            for neighbour in self._neighbours[node]:
                if neighbour not in hops:
                    hops[neighbour] = hops[node] + 1
                    queue.append(neighbour)
        return hops

    def islands(self) -> dict[str, int]:
        """The number of each node's island, from 0."""
        island_of: dict[str, int] = {}
        for number, start in enumerate(node for node in self._neighbours if node not in island_of):
            island_of.update(dict.fromkeys(self.hops_from(start), number))
        return island_of
