"""Several short, diverse paths between two switches."""

from __future__ import annotations

import heapq
import math
from collections.abc import Hashable, Iterable, Sequence
from typing import Generic, TypeVar

Node = TypeVar("Node", bound=Hashable)
Path = tuple[int, ...]  # numbers of directed links

# Each use of a link adds this many hops to its length, which steers the next path away from it.
_REUSE_PENALTY = 2.0


class PathFinder(Generic[Node]):
    """Paths over directed links, numbered as given. The same links in the same order give the same paths."""

    def __init__(self, links: Sequence[tuple[Node, Node, float]]) -> None:
        """Each link is (tail, head, capacity). Capacity only breaks ties between paths of equal length."""
        numbers = self._numbers = dict[Node, int]()
        self._tails = [numbers.setdefault(tail, len(numbers)) for tail, _, _ in links]
        self._heads = [numbers.setdefault(head, len(numbers)) for _, head, _ in links]
        narrowest = min((capacity for _, _, capacity in links if 0 < capacity < math.inf), default=1.0)
        self._lengths = [1 + 0.01 * narrowest / max(capacity, narrowest) for _, _, capacity in links]
        self._leaving: list[list[tuple[int, int]]] = [[] for _ in numbers]
        self._entering: list[list[tuple[int, int]]] = [[] for _ in numbers]
        for link, (tail, head) in enumerate(zip(self._tails, self._heads)):
            self._leaving[tail].append((link, head))
            self._entering[head].append((link, tail))
        self._distances: dict[int, list[float]] = {}
        self._found: dict[tuple[Node, Node, int], list[Path]] = {}

    def diverse(self, source: Node, target: Node, count: int) -> list[Path]:
        """`count` loop-free paths, or all that there are. The first is a shortest one."""
        if source == target:
            return [()]
        if source not in self._numbers or target not in self._numbers:
            return []
        key = (source, target, count)
        if key not in self._found:
            self._found[key] = self._search(self._numbers[source], self._numbers[target], count)
        return self._found[key]

    def around(self, link: int) -> Path | None:
        """The shortest other way from a link's tail to its head."""
        return self._shortest(self._tails[link], self._heads[link], {link: math.inf})

    def _search(self, source: int, target: int, count: int) -> list[Path]:
        found: list[Path] = []
        extra: dict[int, float] = {}
        for _ in range(count + 1):
            path = self._shortest(source, target, extra)
            if path is None:
                return []
            if path not in found:
                found.append(path)
                if len(found) == count:
                    return found
            for link in path:
                extra[link] = extra.get(link, 0.0) + _REUSE_PENALTY
        # Penalties can miss paths in a sparse network. Yen's deviations from those found miss none.
        spare: set[Path] = set()
        explored = 0
        while len(found) < count:
            for path in found[explored:]:
                spare.update(self._deviations(path, found, target))
            explored = len(found)
            spare.difference_update(found)
            if not spare:
                break
            found.append(min(spare, key=lambda path: (len(path), path)))
        return found

    def _deviations(self, path: Path, found: list[Path], target: int) -> Iterable[Path]:
        for i, link in enumerate(path):
            root = path[:i]
            barred = {other[i]: math.inf for other in found if other[:i] == root}
            rest = self._shortest(self._tails[link], target, barred, [self._tails[hop] for hop in root])
            if rest is not None:
                yield root + rest

    def _shortest(
        self, source: int, target: int, extra: dict[int, float], avoid: Iterable[int] = ()
    ) -> Path | None:
        """A* search, guided by the distances without `extra` lengths."""
        remaining = self._distances_to(target)
        done = set(avoid)
        queue: list[tuple[float, float, int, Path]] = [(0.0, 0.0, source, ())]
        while queue:
            _, length, node, path = heapq.heappop(queue)
            if node == target:
                return path
            if node in done:
                continue
            done.add(node)
            for link, head in self._leaving[node]:
                if head not in done:
                    further = length + self._lengths[link] + extra.get(link, 0.0)
                    if further + remaining[head] < math.inf:
                        heapq.heappush(queue, (further + remaining[head], further, head, (*path, link)))
        return None

    def _distances_to(self, target: int) -> list[float]:
        if target not in self._distances:
            distances = self._distances[target] = [math.inf] * len(self._numbers)
            queue = [(0.0, target)]
            while queue:
                distance, node = heapq.heappop(queue)
                if distances[node] == math.inf:
                    distances[node] = distance
                    for link, tail in self._entering[node]:
                        heapq.heappush(queue, (distance + self._lengths[link], tail))
        return self._distances[target]
