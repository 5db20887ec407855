"""Whole rungs for a few flows: dive through the linear programme, then free some flows and dive again."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ryu_num.algorithms.fast.book import STEPS
from ryu_num.algorithms.fast.neighbours import Neighbours
from ryu_num.algorithms.fast.programme import Programme, Work
from ryu_num.model.arrays import Floats, Ints

_CLOSE_ENOUGH = 1e-3  # of the relaxation's worth
_BATCH = 6  # a dive settles one in so many of the undecided flows at once
_DOUBT = 0.3  # how far chance may shift a later dive's view of which rung is nearer
_DARING = 0.7  # the mean loss accepted to get further, in one flow's share of the gap to the bound
_RISING = 0.7  # the chance that the flow which must move goes up


class _Plan(NamedTuple):
    worth: float
    rates_bps: Floats


class Search:
    """Its methods yield their work."""

    def __init__(self, programme: Programme, start_bps: Floats) -> None:
        """`programme` has just been solved with every flow free. `start_bps` is a plan that fits."""
        self._programme, self._book = programme, programme.book
        self._random = np.random.default_rng(0)
        self._bound = float(programme.hoped().sum())
        self._margin = _CLOSE_ENOUGH * abs(self._bound - self._book.floor_worths.sum())
        self._worths = self._book.useful(start_bps.sum(axis=1))[1]  # of each flow, in the latest answer
        # The search goes on from the current plan, which a dive replaces if it finds one worth enough.
        self._best = self._current = _Plan(float(self._worths.sum()), start_bps)
        self._enough = self._best.worth

    @property
    def plan_bps(self) -> Floats:
        return self._book.trimmed(self._best.rates_bps)

    def dive(self) -> Iterator[float]:
        flows = len(self._worths)
        return self._dive(np.zeros(flows, np.intp), np.full(flows, STEPS), 0.0)

    def improve(self, neighbours: Neighbours, tries: int) -> Iterator[float]:
        """Ends when so many tries in a row have found nothing better."""
        book, failures = self._book, 0
        while failures < tries and self._best.worth < self._bound - self._margin:
            total_bps = book.useful(self._current.rates_bps.sum(axis=1))[0]
            low, high = book.stretch(book.point_at(total_bps))
            lack = (self._bound - self._best.worth) / len(total_bps)
            freed = neighbours.draw(total_bps, self._margin + lack / 2)
            # One of them must move, so that the dive cannot end where it began.
            mover = freed[0]
            first, last = low[mover], high[mover]
            low[freed], high[freed] = 0, STEPS
            if last < STEPS and (first == 0 or self._random.random() < _RISING):
                low[mover] = last + 1
            elif first > 0:
                high[mover] = first - 1
            before = self._best.worth
            self._enough = self._current.worth - _DARING * lack * self._random.exponential()
            yield from self._dive(low, high, _DOUBT)
            failures = 0 if self._best.worth > before + self._margin / 10 else failures + 1

    def _dive(self, low: Ints, high: Ints, doubt: float) -> Iterator[float]:
        """Narrow the ranges until every flow is worth what the programme hopes, or all hope is gone."""
        programme, book = self._programme, self._book
        solved = yield from self._solve(low, high)
        while solved:
            hoped = programme.hoped()
            gap = hoped - self._worths
            step, part = book.place(programme.total_bps)
            smooth = book.pick(book.smooth, step)
            undecided = np.flatnonzero((gap > self._margin * 1e-3) & (high - low > smooth) & (step < high))
            if not len(undecided) or hoped.sum() <= self._enough + self._margin / 20:
                break
            # A smooth step lies in a dip of the envelope, and either side of the split may keep it.
            down = np.where(smooth & (step == low), step + 1, step)
            up = np.where(smooth, down, step + 1)
            part = part[undecided] + doubt * self._random.uniform(-1, 1, len(undecided))
            batch = 1 + len(undecided) // _BATCH
            falling = undecided[np.argsort(part)[:batch]]
            if len(rising := undecided[np.argsort(-part)[: min(batch, (part > 0.5).sum())]]):
                raised = low.copy()
                raised[rising] = up[rising]
                # Rising must cost less than falling could.
                least = max(self._enough, hoped.sum() - gap[rising].sum() - self._margin / 20)
                if (yield from self._solve(raised, high)) and programme.hoped().sum() > least:
                    low = raised
                    continue
                short = programme.short()[rising]
                falling = rising[short] if short.any() else rising[-1:]
            high[falling] = down[falling]
            solved = yield from self._solve(low, high)

    def _solve(self, low: Ints, high: Ints) -> Work:
        """Returns whether every flow is in its range. Even if not, the answer is a plan that fits."""
        programme = self._programme
        programme.hold(low, high)
        if not (yield from programme.solve()):
            return False
        self._worths = self._book.useful(programme.total_bps)[1]
        plan, held = _Plan(float(self._worths.sum()), programme.plan_bps), not programme.short().any()
        if plan.worth > (self._enough if held else max(self._enough, self._current.worth)):
            self._current, self._enough = plan, plan.worth
        if plan.worth > self._best.worth + self._margin * 1e-3:
            self._best = plan
        return held
