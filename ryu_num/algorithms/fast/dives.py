"""Whole rungs for many flows: go on with the primal-dual iteration on the bids, and settle flows as it goes.

A flow that is between two rungs is either urged up, by a higher worth, or barred from the upper one. The
prices then move, and the other flows make room or take it.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ryu_num.algorithms.exact_step import fill
from ryu_num.algorithms.fast.book import STEPS, below
from ryu_num.algorithms.fast.packing import Packer
from ryu_num.algorithms.fast.pricing import Pricing
from ryu_num.model.arrays import Bools, Floats

_STRIDE = 0.6  # a flow's weight, in its highest bid rate over its price
_MARGIN = 0.004  # of each link, kept free so that the iteration's last error costs no rung
_JITTER = 0.04  # tells equal flows apart
_URGE = 1.25
_ROUNDS_UP = 0.8  # how much of a step a flow must have, to be urged up it
_SETTLED_AT_ONCE = 0.15
_LOCK = 0.3  # the part of a dive after which flows that are on a rung may climb no further
_FREED = 0.2  # the share of flows that a later dive does not urge to keep their rungs


class Diver:
    """Its arrays for paths are (slots, flows), along which sums are quicker. Its methods yield their work."""

    def __init__(self, packer: Packer, open_paths: Bools, rates_bps: Floats, prices: Floats) -> None:
        self._open, self._rates_bps = np.ascontiguousarray(open_paths.T), np.ascontiguousarray(rates_bps.T)
        book, flows = packer.book, len(open_paths)
        slope = book.slopes(np.ones(flows, np.intp), np.full(flows, STEPS)).max(axis=0)
        price = np.where(open_paths, packer.path_prices, np.inf).min(axis=1)
        self._weight = _STRIDE * book.rates_bps[-1] / (price + 0.2 * slope)
        self.pricing = Pricing(packer.routing, open_paths, self._weight, prices)
        self._random = np.random.default_rng(0)
        self._jitter = np.ones(flows)
        self._low, self._high = np.zeros(flows, np.intp), np.full(flows, STEPS)
        self.iteration_work = 130 + 0.12 * open_paths.size
        self._slopes = np.zeros((STEPS, flows))
        self.read(packer)

    def read(self, packer: Packer) -> None:
        """Take up new bids."""
        self._packer = packer
        self._sloped = self._low - 1, self._high  # the ranges that the slopes were worked out for

    @property
    def rates_bps(self) -> Floats:
        return np.ascontiguousarray(self._rates_bps.T)

    def relax(self, iterations: int, margin: float = 0.0) -> Iterator[float]:
        book, low, high = self._packer.book, self._low, self._high
        capacity_bps = self._packer.capacity_bps * (1 - margin)
        flows = np.flatnonzero((low != self._sloped[0]) | (high != self._sloped[1]))
        self._sloped = low.copy(), high.copy()
        low, high = low[flows], high[flows]
        urged = np.maximum(_URGE * book.slopes(0 * low, low, flows), book.slopes(0 * low, high, flows))
        self._slopes[:, flows] = np.where(below(low), urged, book.slopes(low, high, flows))
        slopes = (self._slopes * self._jitter)[:, None]
        widths_bps = book.widths_bps * below(self._high)
        yield 400 + self.iteration_work / 2
        for _ in range(iterations):
            price, hops = self.pricing.quote()
            tau = self._weight / hops.T * self._open
            near = (self._rates_bps - tau * price.T) * self._open
            # The source step: each step of the bid is climbed as far as its own slope would take the flow.
            pulled_bps = np.maximum(near + tau * slopes, 0).sum(axis=1) - book.rates_bps[:-1]
            self._rates_bps = fill(near, tau, np.minimum(np.maximum(pulled_bps, 0), widths_bps).sum(axis=0))
            self.pricing.update(self.rates_bps, self._weight, capacity_bps)
            yield self.iteration_work

    def restart(self, plan_bps: Floats, prices: Floats) -> None:
        """Begin the next dive from a plan. Most flows are urged to keep their rungs, and all may climb."""
        flows = len(plan_bps)
        self._low = self._packer.book.stretch(self._packer.book.point_at(plan_bps.sum(axis=1)))[0]
        self._low[self._random.random(flows) < _FREED] = 0
        self._high = np.full(flows, STEPS)
        self._rates_bps = np.ascontiguousarray(plan_bps.T)
        self.pricing.restart(prices)

    def dive(self, stages: int, iterations: int) -> Iterator[float]:
        self._jitter = 1 + _JITTER * self._random.uniform(-1, 1, len(self._jitter))
        yield from self.relax(2 * iterations, _MARGIN)
        for progress in np.linspace(0, 1, stages):
            yield from self.settle(progress, iterations)

    def settle(self, progress: float, iterations: int) -> Iterator[float]:
        """Settle the flows whose case is clearest: the more of them, the further the dive has come."""
        book, low, high = self._packer.book, self._low, self._high
        total_bps = self._rates_bps.sum(axis=0)
        step, part = book.place(total_bps)
        between = ~book.pick(book.smooth, step) & (part > 1e-4) & (part < 1 - 1e-4)
        if progress >= _LOCK:
            _, top = book.stretch(step + (part >= 1 - 1e-4))
            high[~between] = np.minimum(high, top)[~between]
        flows = np.flatnonzero(between)
        clarity = np.maximum((part[flows] - _ROUNDS_UP) / (1 - _ROUNDS_UP), 1 - part[flows] / _ROUNDS_UP)
        share = _SETTLED_AT_ONCE + progress**4 / 2
        flows = flows[np.argsort(-clarity)[: 1 + int(share * len(flows))]]
        # One that was urged, and has not made it, gives up.
        rising = (part[flows] > _ROUNDS_UP) & (low[flows] <= step[flows])
        low[flows[rising]] = step[flows[rising]] + 1
        high[flows[~rising]] = step[flows[~rising]]
        np.minimum(low, high, out=low)
        yield from self.relax(iterations, _MARGIN)
