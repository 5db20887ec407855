"""The bids, as the links see them."""

from __future__ import annotations

import copy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ryu_num.algorithms.base import Message
from ryu_num.algorithms.fast import messages
from ryu_num.model.arrays import Bools, Floats, Ints

STEPS = messages.POINTS + 1
_STEP = np.arange(STEPS)[:, None]
_PRECEDENCE = 100.0  # a bit/s of a min_rate counts as this many of the best bid's
_NEARLY_STRAIGHT = 1.1
_REACHES = 1 + messages.ROUNDING_ERROR / 2


class Book:
    """For each flow, ascending points: nothing, its floor, and its bid. Arrays are (points, flows).

    Step k leads from point k to the next. A share s of it is worth s ** bend of its worth, or nothing where
    the bend is 0, as below a rung.
    """

    def __init__(self, announced: Message, floor_bps: Floats, reach_bps: Floats, max_weight: Floats) -> None:
        """No flow bids for more than its `reach_bps`, or more than `max_weight` for a bit/s."""
        nothing = np.zeros(len(floor_bps))
        rates = np.stack([nothing, floor_bps, *(announced[name] for name in messages.BID_RATES)])
        worths = np.stack([nothing, nothing, *(announced[name] for name in messages.BID_WORTHS)])
        bends = np.stack([nothing + 1, *(announced[name] for name in messages.BID_BENDS)])
        self.rates_bps: Floats = np.maximum.accumulate(rates)
        self.worths: Floats = np.maximum.accumulate(worths)
        self.bends: Floats = np.where(bends > 0, np.maximum(bends, 1), 0)
        self._flows = np.arange(len(floor_bps))

        reach_bps = np.maximum(reach_bps, floor_bps)
        if (reach_bps < self.rates_bps[-1]).any():
            reach_bps, worth = self.useful(reach_bps)
            self.rates_bps, self.worths = (
                np.minimum(self.rates_bps, reach_bps),
                np.minimum(self.worths, worth),
            )
        above_bps = (self.rates_bps - floor_bps).clip(0)
        self.worths = np.minimum(self.worths, np.minimum(max_weight, 1e200) * above_bps)
        self.steepest = (
            float((self.worths / np.where(above_bps > 0, above_bps, np.inf)).max(initial=0)) or 1e-6
        )
        self.floor_worths: Floats = np.minimum(max_weight, _PRECEDENCE * self.steepest) * floor_bps
        self.worths[1:] += self.floor_worths

    def favour(self, kept_bps: Floats, loyalty: Floats) -> None:
        """Add to the worth of each rung that is kept a share of the smaller step next to it."""
        if loyalty.any() and kept_bps.any():
            kept = np.abs(self.rates_bps - kept_bps) <= messages.ROUNDING_ERROR * kept_bps
            gaps = np.abs(self.worths - (self.worths * kept).max(axis=0))
            least = np.where(gaps > 0, gaps, np.inf).min(axis=0)
            rung = (kept[1:] & ~kept[:-1] & (self.bends == 0)).any(axis=0) & (least < np.inf)
            self.worths = self.worths + loyalty * kept * np.where(rung, least, 0)

    @property
    def floor_bps(self) -> Floats:
        return self.rates_bps[1]

    @cached_property
    def widths_bps(self) -> Floats:
        return np.diff(self.rates_bps, axis=0)

    @cached_property
    def smooth(self) -> Bools:
        """The steps on which a flow may as well stop anywhere."""
        return ((self.bends > 0) & (self.bends < _NEARLY_STRAIGHT)) | (self.widths_bps == 0)

    def of(self, flows: Ints) -> Book:
        part = copy.copy(self)
        for name, column in vars(self).items():
            if isinstance(column, np.ndarray):
                setattr(part, name, column[..., flows])
        part._flows = np.arange(len(flows))
        return part

    def pick(self, table: NDArray[Any], row: Ints) -> NDArray[Any]:
        """Each flow's entry in its own row of a table."""
        return table[row, self._flows]

    def point_at(self, total_bps: Floats) -> Ints:
        """The last point that each flow has reached."""
        return (self.rates_bps[1:] <= total_bps * _REACHES).sum(axis=0)

    def place(self, total_bps: Floats) -> tuple[Ints, Floats]:
        """The step that each flow is on or would climb next, and how much of it is climbed."""
        point = self.point_at(total_bps)
        step = np.minimum(point, STEPS - 1)
        start_bps = self.pick(self.rates_bps, step)
        width_bps = self.pick(self.rates_bps, step + 1) - start_bps
        return step, np.where(point > step, 1, ((total_bps - start_bps) / width_bps.clip(1e-9)).clip(0, 1))

    def useful(self, total_bps: Floats) -> tuple[Floats, Floats]:
        """The least rates that are worth as much as these, and their worth."""
        step, part = self.place(total_bps)
        bend = self.pick(self.bends, step)
        part = np.where(bend > 0, part, np.floor(part))
        share = part ** bend.clip(1)
        return (
            self.pick(self.rates_bps, step) * (1 - part) + self.pick(self.rates_bps, step + 1) * part,
            self.pick(self.worths, step) * (1 - share) + self.pick(self.worths, step + 1) * share,
        )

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

    def slopes(self, low: Ints, high: Ints, flows: Ints | slice = slice(None)) -> Floats:
        """Each step's slope in the concave envelope of the points `low` to `high`, and 0 outside them."""
        rates_bps, worths = self.rates_bps[:, flows], self.worths[:, flows]
        slopes = np.full((STEPS, len(low)), np.inf)
        # The least, over the starts up to a step, of the steepest chord that reaches past it.
        for start in range(STEPS):
            run_bps = rates_bps[start + 1 :] - rates_bps[start]
            chords = (worths[start + 1 :] - worths[start]) / np.where(run_bps > 0, run_bps, np.inf)
            steepest = np.maximum.accumulate((chords * (_STEP[start:] < high))[::-1])[::-1]
            np.minimum(slopes[start:], steepest, out=slopes[start:], where=start >= low)
        return np.where(low <= _STEP, slopes, 0)

    def stretch(self, point: Ints) -> tuple[Ints, Ints]:
        """The lowest and highest points that a flow reaches from this one by smooth steps."""
        jumps = ~self.smooth
        low = np.where(jumps & (point > _STEP), _STEP + 1, 0).max(axis=0)
        return low, np.where(jumps & (point <= _STEP), _STEP, STEPS).min(axis=0)


def below(point: Ints) -> Bools:
    """For each flow, the steps that lead up to its point."""
    return point > _STEP


def coarse(values: Floats, bits: int = 34) -> Floats:
    """Without the last digits, which differ with the user's units and would break ties."""
    mantissas, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.round(mantissas * 2**bits), exponents - bits))
