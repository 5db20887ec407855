"""Whole rungs from a linear programme: dive to a first plan, then free a few flows at a time and dive again."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ryu_num.algorithms.fast.programme import Programme, Work
from ryu_num.model.arrays import Bools, Floats, Ints

_CLOSE_ENOUGH = 1e-3  # of the relaxation's worth
_FREED = 12
_BATCH = 6  # a dive settles one in so many of the undecided flows at once


class Search:
    def __init__(self, programme: Programme, start_bps: Floats, random: np.random.Generator) -> None:
        """`programme` has just been solved with every flow free. `start_bps` is a plan that fits."""
        self._programme, self._book, self._random = programme, programme.book, random
        self._relaxed_bps = programme.total_bps
        self._bound = float(programme.hoped().sum())
        self._margin = _CLOSE_ENOUGH * abs(self._bound - self._book.floor_worths.sum())
        self._free = programme.low, programme.high
        self.plan_bps, self._worth = start_bps, -np.inf
        self._offer(start_bps)

    def dive(self) -> Work:
        return (yield from self._dive(*self._free, 0.0))

    def improve(self, path_prices: Floats, tries: int) -> Iterator[float]:
        """Ends after so many tries in a row have failed."""
        book, failures = self._book, 0
        price = path_prices
        surplus = book.worths - price * book.rates_bps
        while failures < tries and self._worth < self._bound - self._margin:
            total_bps = self.plan_bps.sum(axis=1)
            step = book.step_at(total_bps)
            low, high = self._pinned(total_bps, step)
            # The flows that have least to lose, at the relaxation's prices, by standing elsewhere.
            here = book.useful(total_bps)[1] - price * total_bps
            away_bps = np.abs(book.rates_bps - total_bps)
            elsewhere = np.where(away_bps > 1e-5 * total_bps, surplus, -np.inf).max(axis=0)
            regret = np.minimum((here - elsewhere).clip(0), 1e300) + self._margin / 10
            freed = np.argsort(regret * self._random.exponential(size=len(regret)) ** 2)[:_FREED]
            low[freed], high[freed] = 0, len(book.smooth)
            # One of them must climb, so that the dive cannot end where it began.
            climbers = freed[book.rates_bps[-1, freed] > total_bps[freed] * (1 + 1e-5)]
            if len(climbers):
                climber = self._random.choice(climbers)
                low[climber] = step[climber] + 1
            better = yield from self._dive(low, high, 0.3)
            failures = 0 if better else failures + 1

    def _pinned(self, total_bps: Floats, step: Ints) -> tuple[Ints, Ints]:
        """The ranges that keep each flow on its rung, or on the smooth stretch where it is."""
        book = self._book
        point = step + (total_bps * (1 + 1e-6) >= book.rates_bps[-1])
        steps = np.arange(len(book.smooth))[:, None]
        jumps = ~book.smooth & (np.diff(book.rates_bps, axis=0) > 0)
        low = np.where(jumps & (steps < point), steps + 1, 0).max(axis=0)
        return low, np.where(jumps & (steps >= point), steps, len(steps)).min(axis=0)

    def _dive(self, low: Ints, high: Ints, noise: float) -> Work:
        """Narrow the ranges until every flow is worth what the programme hopes. Returns whether that gained."""
        programme, book = self._programme, self._book
        low, high = low.copy(), high.copy()
        programme.hold(low, high)
        if not (yield from programme.solve()):
            return False
        while True:
            hoped, total_bps = programme.hoped(), programme.total_bps
            if hoped.sum() <= self._worth + self._margin / 20:
                return False
            gap = hoped - book.useful(total_bps)[1]
            step = book.step_at(total_bps).clip(low, np.maximum(high - 1, low)).clip(max=len(book.smooth) - 1)
            smooth: Bools = book.pick(book.smooth, step)
            open_ = np.flatnonzero((gap > self._margin * 1e-3) & (high - low > smooth))
            if not len(open_):
                return self._offer(programme.plan_bps)
            start_bps, end_bps = book.pick(book.rates_bps, step), book.pick(book.rates_bps, step + 1)
            part = ((total_bps - start_bps) / (end_bps - start_bps).clip(1e-9))[open_]
            part += noise * self._random.uniform(-1, 1, len(part))
            order = np.argsort(-part)[: 1 + len(open_) // _BATCH]
            flows, rising = open_[order], part[order] > 0.5
            down = np.where(smooth & (step == low), step + 1, step)
            up = np.where(smooth, down, step + 1)
            if rising.any():
                # If they cannot all rise, the first tries alone.
                for group in (flows[rising], flows[:1])[: 1 + (rising.sum() > 1)]:
                    raised = low.copy()
                    raised[group] = up[group]
                    programme.hold(raised, high)
                    if solved := (yield from programme.solve()) and programme.hoped().sum() > max(
                        self._worth, hoped.sum() - gap[group].sum() * 1.0
                    ):
                        low = raised
                        break
                if solved:
                    continue
                flows = flows[:1]
            else:
                flows = open_[np.argsort(part)[: len(flows)]]
            high[flows] = down[flows]
            programme.hold(low, high)
            if not (yield from programme.solve()):
                return False

    def _offer(self, plan_bps: Floats) -> bool:
        worth = float(self._book.useful(plan_bps.sum(axis=1))[1].sum())
        if worth <= self._worth:
            return False
        self.plan_bps, self._worth = self._book.trimmed(plan_bps), worth
        return True
