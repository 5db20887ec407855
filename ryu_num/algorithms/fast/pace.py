"""A negotiation's clock. It counts rounds and work, never time, so that a run can be repeated."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ryu_num.model.arrays import Ints

if TYPE_CHECKING:
    from ryu_num.algorithms.fast.links import Links


_QUORUM = 0.75
_LONGEST_WAIT = 8  # rounds, for a quorum
_LONGEST_SEARCH = 82  # the round in which it stops, if answers take one round
_LEAST_SEARCH = 15  # rounds, however long the answers have taken
_HANDOVER_TURNS = 6
# Work in a round, and the most that slow answers make of it. A unit is about a microsecond.
_LIGHT_WORK, _HARD_WORK = (10_000, 20_000), (30_000, 120_000)


class Pace:
    """Its generators yield when a round is over."""

    def __init__(self, links: Links, flows: Ints) -> None:
        self._links, self._flows, self._allowed = links, flows, _LIGHT_WORK
        self.rounds = self._turns = self._waited = 0
        self._work = 0.0

    def ask(self, stage: int, everyone: bool = False) -> Iterator[None]:
        """Wait until most sources have answered. Late answers would make the prices swing."""
        links = self._links
        links.next_turn(stage)
        self._turns += 1
        for _ in range(_LONGEST_WAIT):
            yield from self.next_round()
            self._waited += 1
            answered = (links.announced["turn"] == links.turn)[self._flows]
            if answered.mean() >= (1 if everyone else _QUORUM):
                break

    @property
    def _latency(self) -> float:
        """The rounds that an answer takes."""
        return self._waited / self._turns

    @property
    def work_a_round(self) -> float:
        """Where answers are slow, fewer rounds are left to work in."""
        usual, most = self._allowed
        return min(usual * self._latency, most)

    def dig_in(self) -> None:
        """Do more in each round. It makes rounds longer, so it is for when the flows have a first plan."""
        self._allowed = _HARD_WORK

    def last_round(self) -> int:
        """When to stop searching, so that slow answers do not put off the last grant."""
        handover = round(_HANDOVER_TURNS * (self._latency - 1))
        return max(_LONGEST_SEARCH - handover, self.rounds + _LEAST_SEARCH)

    def next_round(self) -> Iterator[None]:
        self.rounds += 1
        self._work = 0
        yield

    def paced(self, work: Iterable[float], last_round: float = np.inf) -> Iterator[None]:
        """Spread the work over rounds, and drop what is left of it after the last."""
        for units in work:
            self._work += units
            if self._work >= self.work_a_round:
                if self.rounds >= last_round:
                    return
                yield from self.next_round()
