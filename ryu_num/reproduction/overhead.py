"""Section 8.2's communication overhead, counted as a run goes."""

from __future__ import annotations

import numpy as np

from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools

REAL_BITS = 32  # as on the live network


class Meter:
    """A message is what one link node tells one source that uses it. Bits are payload, without headers."""

    def __init__(self, routing: Routing, algorithm: str) -> None:
        self._algorithm = algorithm
        self._usable = routing.usable
        crossings = routing.by_path.tocoo()
        pairs = np.unique(crossings.row // routing.usable.shape[1] * np.int64(routing.links) + crossings.col)
        self._listeners = np.bincount(pairs % routing.links, minlength=routing.links)  # the size of each S_l
        self.messages = self.bits = 0

    def count(self, speaking: Bools) -> None:
        """Add a round, in which the link nodes that `speaking` marks sent feedback."""
        if self._algorithm == "ctaa":  # each source sends x and u to the centre, and hears z
            self.messages += 2 * len(self._usable)
            self.bits += 3 * REAL_BITS * int(self._usable.sum())
        else:
            messages = int(self._listeners @ speaking)
            self.messages += messages
            self.bits += messages * (1 if self._algorithm == "bfc" else REAL_BITS)
