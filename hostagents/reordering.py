"""Keeps a flow on one path while its TCP cannot bear to be dealt over several.

Linux learns to wait for late packets, but for no longer than 64 times the shortest round trip that it has
seen. Where a very short path runs beside a long one, it goes on taking late packets for lost ones, sends them
again, and may end up slower than on either path alone. The receiver reports each packet that came twice.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from hostagents.selector import Selector

POLL_S = 0.5
LEAST_DUPLICATES = 4  # in a poll
_TOLERATED = 0.04  # of the packets
_BAD_POLLS = 4  # long enough for TCP to learn, where it can
_FORGIVEN = 0.2  # of a bad poll, for each good one
_SHORTEST_S, _LONGEST_S = 5.0, 1280.0  # on one path
_PROVEN_S = 30.0  # on several


class Segments(NamedTuple):
    """A connection's counts."""

    sent: int
    duplicates: int


class Duplicates:
    def __init__(self) -> None:
        self._before: Mapping[Selector, Segments] = {}

    def find(self, connections: Mapping[Selector, Segments], flows: Mapping[Selector, int]) -> set[int]:
        """Take one poll's counts, and return the numbers of the flows that have had too many."""
        sent: Counter[int] = Counter()
        duplicates: Counter[int] = Counter()
        for connection, counts in connections.items() if self._before else ():
            owners = [selector for selector in flows if selector.covers(connection)]
            if owners:
                number = flows[min(owners, key=Selector.breadth)]
                before = self._before.get(connection, Segments(0, 0))
                sent[number] += counts.sent - before.sent
                duplicates[number] += counts.duplicates - before.duplicates
        self._before = connections
        return {n for n, count in duplicates.items() if count >= max(_TOLERATED * sent[n], LEAST_DUPLICATES)}


class Confinement:
    """A queue on one path looks like a long path, but passes. So a flow tries again, ever more rarely."""

    def __init__(self) -> None:
        self.until = -math.inf
        self._strikes = 0.0
        self._length_s = _SHORTEST_S

    def judge(self, now: float, bad: bool) -> None:
        """Take one poll's result."""
        self._strikes = max(self._strikes + (1 if bad else -_FORGIVEN), 0)
        if self._strikes >= _BAD_POLLS:
            again = now - self.until < _PROVEN_S
            self._length_s = min(4 * self._length_s, _LONGEST_S) if again else _SHORTEST_S
            self._strikes, self.until = 0.0, now + self._length_s
