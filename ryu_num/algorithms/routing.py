"""Which links each path crosses: the paper's matrix A."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from itertools import chain

import numpy as np

from ryu_num.model.arrays import Floats, Ints


class Routing:
    """Paths sit in numbered slots, so a value for each path is an array of shape (flows, slots)."""

    def __init__(self, paths: Sequence[Sequence[Sequence[int]]], links: int) -> None:
        """`paths[flow][slot]` lists the numbers of a path's links. An empty slot lists none."""
        # Imported here because agents load this module but never route, and scipy costs them 20 MB.
        from scipy.sparse import csr_matrix

        slots = max(map(len, paths), default=0) or 1
        padded = [path for flow in paths for path in (*flow, *[()] * (slots - len(flow)))]
        hops = np.fromiter(map(len, padded), np.intp, len(padded))
        crossed = np.fromiter(chain.from_iterable(padded), np.intp)
        self.links = links
        self.usable = (hops > 0).reshape(len(paths), slots)
        self.by_path = csr_matrix(
            (np.ones(len(crossed)), crossed, np.append(0, hops.cumsum())), shape=(len(padded), links)
        )
        self.by_link = self.by_path.T.tocsr()

    def over_links(self, path_values: Floats) -> Floats:
        """For each link, the sum over the paths that cross it: A x."""
        return self.by_link @ path_values.ravel()

    def along_paths(self, link_values: Floats) -> Floats:
        """For each path, the sum over its links: Aᵀ λ."""
        return (self.by_path @ link_values).reshape(self.usable.shape)

    def least_along(self, link_values: Floats) -> Floats:
        """For each path, the least of its links' values. An empty slot gets 0."""
        least = np.zeros(self.usable.size)
        for paths, links in self._by_length:
            least[paths] = link_values[links].min(axis=0)
        return least.reshape(self.usable.shape)

    def crossings(self, paths: Ints) -> tuple[Ints, Ints]:
        """Each link of these paths, in order: its path's place in `paths`, and its number.

        A path's number is its flow's times the number of slots, plus its slot.
        """
        starts = self.by_path.indptr[paths]
        hops = self.by_path.indptr[paths + 1] - starts
        place = np.repeat(np.arange(len(paths)), hops)
        return place, self.by_path.indices[(starts - hops.cumsum() + hops)[place] + np.arange(len(place))]

    @cached_property
    def _by_length(self) -> list[tuple[Ints, Ints]]:
        """The paths of each length, with their links in columns."""
        starts, hops = self.by_path.indptr, np.diff(self.by_path.indptr)
        groups = [np.flatnonzero(hops == length) for length in np.unique(hops[hops > 0])]
        links = self.by_path.indices.astype(np.intp)
        return [(paths, links[starts[paths] + np.arange(hops[paths[0]])[:, None]]) for paths in groups]
