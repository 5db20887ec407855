"""Which links each path crosses: the paper's matrix A."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np

from ryu_num.model.arrays import Floats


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
