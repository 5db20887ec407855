"""What a rate is worth to a flow."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import ArrayLike

from ryu_num.model.arrays import Floats, Ints

Pairs = tuple[tuple[float, float], ...]


class Utility(ABC):
    """A nondecreasing function of a rate in bit/s. Immutable and hashable, so equal flows share work."""

    @abstractmethod
    def __call__(self, rate_bps: ArrayLike) -> Floats:
        """The worth of each rate."""

    @abstractmethod
    def outline(self) -> Pairs:
        """The (rate, worth) corners of straight segments that follow the function within 0.1% of its range.

        They start at rate 0 and ascend. A jump is two corners at one rate, and the upper one holds there.
        The function is flat beyond the last corner.
        """

    @abstractmethod
    def stretched(self, factor: float) -> Utility:
        """The utility of a flow that needs `factor` times the rate for the same worth."""


@dataclass(frozen=True)
class Ladder(Utility):
    """A staircase through ascending (rate, worth) rungs, worth 0 below the first."""

    rungs: Pairs

    def __call__(self, rate_bps: ArrayLike) -> Floats:
        rates, worths = np.array(self.rungs).T
        return np.append(0.0, worths)[np.searchsorted(rates, np.asarray(rate_bps, float), side="right")]

    def outline(self) -> Pairs:
        corners = [(0.0, 0.0)]
        for rate, worth in self.rungs:
            corners += [(rate, corners[-1][1]), (rate, worth)]
        return tuple(dict.fromkeys(corners))

    def stretched(self, factor: float) -> Ladder:
        return Ladder(tuple((rate * factor, worth) for rate, worth in self.rungs))


@dataclass(frozen=True)
class Points(Utility):
    """Ascending (rate, worth) points joined by straight lines, from (0, 0) unless rate 0 is among them."""

    points: Pairs

    def __call__(self, rate_bps: ArrayLike) -> Floats:
        rates, worths = np.array(self.outline()).T
        return np.asarray(np.interp(np.asarray(rate_bps, float), rates, worths))

    def outline(self) -> Pairs:
        return self.points if self.points[0][0] == 0 else ((0.0, 0.0), *self.points)

    def stretched(self, factor: float) -> Points:
        return Points(tuple((rate * factor, worth) for rate, worth in self.points))


def outlines(utilities: Sequence[Utility]) -> tuple[Ints, Floats, Floats]:
    """All their outlines end to end: the utility that each corner belongs to, its rate and its worth."""
    lines = [each.rungs if isinstance(each, Ladder) else each.outline() for each in utilities]
    rates_bps, worths = np.fromiter(chain.from_iterable(chain.from_iterable(lines)), float).reshape(-1, 2).T
    owner = np.repeat(np.arange(len(lines)), np.fromiter(map(len, lines), np.intp))
    # A rung has a corner below it, and a ladder's first also has the origin before it.
    is_rung = np.array([isinstance(each, Ladder) for each in utilities], bool)[owner]
    is_first = is_rung & (np.diff(owner, prepend=-1) > 0)
    below = np.where(is_first, 0.0, np.roll(worths, 1))
    wanted = np.column_stack(
        [is_first & (rates_bps > 0), is_rung & (below != worths), np.ones(len(owner), bool)]
    )
    zeros = np.zeros(len(owner))
    return (
        np.repeat(owner, wanted.sum(axis=1)),
        np.column_stack([zeros, rates_bps, rates_bps])[wanted],
        np.column_stack([zeros, below, worths])[wanted],
    )
