"""Whole rungs for a few flows: dive through the linear programme, then free some flows and dive again."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ryu_num.algorithms.fast.book import STEPS
from ryu_num.algorithms.fast.programme import Programme, Work
from ryu_num.model.arrays import Floats, Ints

_CLOSE_ENOUGH = 1e-3  # of the relaxation's worth
_FREED = 12
_BATCH = 6  # a dive settles one in so many of the undecided flows at once
_DOUBT = 0.3  # how far chance may shift a later dive's view of which rung is nearer


class Search:
    """Its methods yield their work."""

    def __init__(self, programme: Programme, start_bps: Floats) -> None:
        """`programme` has just been solved with every flow free. `start_bps` is a plan that fits."""
        self._programme, self._book = programme, programme.book
        self._random = np.random.default_rng(0)
        self._bound = float(programme.hoped().sum())
        self._margin = _CLOSE_ENOUGH * abs(self._bound - self._book.floor_worths.sum())
        self.plan_bps, self._worth = start_bps, -np.inf
        self._offer(start_bps)

    def dive(self) -> Work:
        flows = len(self.plan_bps)
        return self._dive(np.zeros(flows, np.intp), np.full(flows, STEPS), 0.0)

    def improve(self, price: Floats, tries: int) -> Iterator[float]:
        """`price` is that of each flow's cheapest path. Ends when so many tries in a row have failed."""
        book, failures = self._book, 0
        surplus = book.worths - price * book.rates_bps
        while failures < tries and self._worth < self._bound - self._margin:
            total_bps = self.plan_bps.sum(axis=1)
            point = book.point_at(total_bps)
            low, high = book.stretch(point)
            # Mostly the flows that have least to lose, at the relaxation's prices, by standing elsewhere.
            here = book.useful(total_bps)[1] - price * total_bps
            away = np.abs(book.rates_bps - total_bps) > 1e-5 * total_bps
            regret = (here - np.where(away, surplus, -np.inf).max(axis=0)).clip(0, 1e300) + self._margin
            freed = np.argsort(regret * self._random.exponential(size=len(regret)) ** 2)[:_FREED]
            low[freed], high[freed] = 0, STEPS
            # One of them must move, so that the dive cannot end where it began.
            mover = self._random.choice(freed)
            first, last = (end[mover] for end in book.stretch(point))
            if last < STEPS and (first == 0 or self._random.random() < 0.7):
                low[mover] = last + 1
            elif first > 0:
                high[mover] = first - 1
            before = self._worth
            yield from self._dive(low, high, _DOUBT)
            failures = 0 if self._worth > before + self._margin / 10 else failures + 1

    def _dive(self, low: Ints, high: Ints, doubt: float) -> Work:
        """Narrow the ranges until every flow is worth what the programme hopes, or all hope is gone."""
        programme, book = self._programme, self._book
        solved = yield from self._solve(low, high)
        while solved:
            hoped, total_bps = programme.hoped(), programme.total_bps
            gap = hoped - book.useful(total_bps)[1]
            step, part = book.place(total_bps)
            smooth = book.pick(book.smooth, step)
            undecided = np.flatnonzero((gap > self._margin * 1e-3) & (high - low > smooth) & (step < high))
            if not len(undecided) or hoped.sum() <= self._worth + self._margin / 20:
                break
            # A smooth step lies in a dip of the envelope, and either side of the split may keep it.
            down = np.where(smooth & (step == low), step + 1, step)
            up = np.where(smooth, down, step + 1)
            part = part[undecided] + doubt * self._random.uniform(-1, 1, len(undecided))
            batch = 1 + len(undecided) // _BATCH
            rising = undecided[np.argsort(-part)[: min(batch, (part > 0.5).sum())]]
            falling = rising[:1] if len(rising) else undecided[np.argsort(part)[:batch]]
            # Rising must cost less than falling could. If they cannot all rise, the first tries alone.
            for group in (rising, rising[:1])[: len(rising)]:
                raised = low.copy()
                raised[group] = up[group]
                least = max(self._worth, hoped.sum() - gap[group].sum() - self._margin / 20)
                if (yield from self._solve(raised, high)) and programme.hoped().sum() > least:
                    low = raised
                    break
            else:
                high[falling] = down[falling]
                solved = yield from self._solve(low, high)
        return solved

    def _solve(self, low: Ints, high: Ints) -> Work:
        self._programme.hold(low, high)
        solved = yield from self._programme.solve()
        if solved:
            self._offer(self._programme.plan_bps)
        return solved

    def _offer(self, plan_bps: Floats) -> None:
        worth = float(self._book.useful(plan_bps.sum(axis=1))[1].sum())
        if worth > self._worth + self._margin * 1e-3:
            self.plan_bps, self._worth = self._book.trimmed(plan_bps), worth
