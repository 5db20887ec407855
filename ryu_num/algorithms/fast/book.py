"""The bids, as the links see them."""

from __future__ import annotations

import copy

import numpy as np

from ryu_num.algorithms.base import Message
from ryu_num.algorithms.fast import messages
from ryu_num.model.arrays import Bools, Floats, Ints

_PRECEDENCE = 100.0  # a bit/s of a min_rate counts as this many of the best bid's


class Book:
    """For each flow, ascending points: nothing, its floor, and its bid. Arrays are (points, flows).

    Between two points a flow's worth climbs evenly if that step is `smooth`, and otherwise at its top.
    """

    def __init__(
        self,
        announced: Message,
        floor_bps: Floats,
        bidding: Bools,
        max_weight: Floats,
        kept_bps: Floats,
        loyalty: float,
    ) -> None:
        """Flows that are not `bidding` stay at their floor. The rung at `kept_bps` gets the `loyalty` bonus."""
        nothing = np.zeros(len(floor_bps))
        rates = np.stack([nothing, floor_bps, *(announced[name] * bidding for name in messages.BID_RATES)])
        worths = np.stack([nothing, nothing, *(announced[name] * bidding for name in messages.BID_WORTHS)])
        self.rates_bps: Floats = np.maximum.accumulate(rates.clip(0))
        above_bps = self.rates_bps - floor_bps
        worths = np.minimum(np.maximum.accumulate(worths), np.minimum(max_weight, 1e200) * above_bps)
        bits = announced["smooth"].clip(0, 2**messages.POINTS).astype(np.intp)
        self.smooth: Bools = np.stack([nothing == 0, *(bits >> k & 1 > 0 for k in range(messages.POINTS))])

        kept = np.abs(self.rates_bps - kept_bps) <= messages.ROUNDING_ERROR * kept_bps
        if loyalty and kept_bps.any():
            gaps = np.abs(worths - (worths * kept).max(axis=0))
            least = np.where(gaps > 0, gaps, np.inf).min(axis=0)
            rung = (kept[1:] & ~kept[:-1] & ~self.smooth).any(axis=0) & (least < np.inf)
            worths = worths + loyalty * kept * np.where(rung, least, 0)
        self.steepest = float((worths / np.where(above_bps > 0, above_bps, np.inf)).max(initial=0)) or 1e-6
        self.floor_worths: Floats = np.minimum(max_weight, _PRECEDENCE * self.steepest) * floor_bps
        worths[1:] += self.floor_worths
        self.worths: Floats = worths
        self._flows = np.arange(len(floor_bps))

    @property
    def floor_bps(self) -> Floats:
        return self.rates_bps[1]

    def of(self, flows: Ints) -> Book:
        part = copy.copy(self)
        part.rates_bps, part.worths = self.rates_bps[:, flows], self.worths[:, flows]
        part.smooth, part.floor_worths = self.smooth[:, flows], self.floor_worths[flows]
        part._flows = np.arange(len(flows))
        return part

    def step_at(self, total_bps: Floats) -> Ints:
        """The step that each flow would climb next. It starts at the point of the same number."""
        return (self.rates_bps[1:-1] <= total_bps * (1 + messages.ROUNDING_ERROR / 2)).sum(axis=0)

    def pick(self, table: np.ndarray, point: Ints) -> np.ndarray:
        return table[point, self._flows]

    def useful(self, total_bps: Floats) -> tuple[Floats, Floats]:
        """The least rates that are worth as much as these, and their worth."""
        step = self.step_at(total_bps)
        low_bps, high_bps = self.pick(self.rates_bps, step), self.pick(self.rates_bps, step + 1)
        low, high = self.pick(self.worths, step), self.pick(self.worths, step + 1)
        part = ((total_bps - low_bps) / np.maximum(high_bps - low_bps, 1e-300)).clip(0, 1)
        part = np.where(
            total_bps * (1 + messages.ROUNDING_ERROR / 2) >= high_bps, 1, part * self.pick(self.smooth, step)
        )
        return low_bps * (1 - part) + high_bps * part, low + part * (high - low)

    def value(self, plan_bps: Floats) -> float:
        """What a plan is worth beyond the floors."""
        return float((self.useful(plan_bps.sum(axis=1))[1] - self.floor_worths).sum())

    def trimmed(self, plan_bps: Floats) -> Floats:
        """The plan without the rate that buys nothing."""
        total_bps = plan_bps.sum(axis=1)
        useful_bps = np.minimum(self.useful(total_bps)[0], total_bps)
        return plan_bps * (useful_bps / np.where(total_bps > 0, total_bps, 1))[:, None]

    def best_raise(self, total_bps: Floats, most_bps: Floats) -> tuple[Floats, Floats]:
        """The rise to a point, of at most `most_bps`, that gains most for each bit/s; and that gain."""
        rise_bps = self.rates_bps - total_bps
        within = (rise_bps > messages.ROUNDING_ERROR * total_bps) & (rise_bps <= most_bps * (1 + 1e-9))
        slopes = (self.worths - self.useful(total_bps)[1]) / np.where(within, rise_bps, np.inf)
        point = slopes.argmax(axis=0)
        slope = self.pick(slopes, point)
        return self.pick(rise_bps, point) * (slope > 0), slope
