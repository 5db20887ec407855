"""The rates at which a flow would stop, and the few of them that it bids for. It stays on the host."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ryu_num.algorithms.base import Message
from ryu_num.algorithms.envelope import outlines_and_envelopes
from ryu_num.algorithms.fast import messages
from ryu_num.model.arrays import Floats
from ryu_num.model.scenario import Flow

_PROBES = (0.4, 0.8)
_SHARPEST_BEND = 30
_FINE = 6  # a bid's outer points skip one stop for each so many that the flow has
_SHOULDERS = (0.7, 0.88)  # how far along a curve's dip below its envelope the stops in that dip lie


class Menu:
    """The stops are a ladder's rungs, or the corners of a curve's envelope and one in each of its dips."""

    def __init__(self, flows: Sequence[Flow], rounding: bool) -> None:
        outlines, self.envelopes = outlines_and_envelopes(flows)
        self._worth = lines = outlines if rounding else self.envelopes
        hull = self.envelopes.at_corners_of(lines)
        left_bps, right_bps = self.envelopes.rates_bps[hull], np.roll(self.envelopes.rates_bps, -1)[hull]
        rises = np.diff(lines.worths, prepend=-np.inf) > 0
        before_flat = lines.slopes == 0
        shoulders_bps = left_bps + np.array(_SHOULDERS)[:, None] * (right_bps - left_bps)
        shoulder = ((lines.rates_bps <= shoulders_bps) & (np.roll(lines.rates_bps, -1) > shoulders_bps)).any(
            axis=0
        )
        self._stops = stops = lines.only(rises & (before_flat | shoulder | (lines.rates_bps == left_bps)))
        self.floor_bps, self.top_bps = stops.rates_bps[stops.first], stops.rates_bps[stops.last]
        self.unit_bps = np.maximum(stops.rates_bps[np.minimum(stops.first + 1, stops.last)], 1)
        slope = self.envelopes.slopes[self.envelopes.first]
        self.first_slope = np.where(slope > 0, slope, 1 / self.unit_bps)
        moments = stops.sums(stops.rates_bps * (stops.worths - stops.worths[stops.starts][stops.line]))
        self.digest = (moments / self.unit_bps).clip(max=1e29)

    def rungs_around(self, rate_bps: Floats) -> tuple[Floats, Floats]:
        """The stop at or below each rate, and the one after it if there is one."""
        stops = self._stops
        below = stops.corner_below(rate_bps * (1 + messages.ROUNDING_ERROR))
        return stops.rates_bps[below], stops.rates_bps[np.minimum(below + 1, stops.last)]

    def bid(self, around_bps: Floats, held_bps: Floats) -> Message:
        """What the held rate and the stops next to `around_bps` are worth, over what `min_rate` is."""
        stops, hull = self._stops, self.envelopes
        around_bps = around_bps * (1 + messages.ROUNDING_ERROR)
        stride = 1 + (stops.last - stops.first) // (_FINE + 1)
        below = stops.corner_below(around_bps)
        # The floor needs no bid, so a flow at either end of its menu looks further the other way.
        below = np.maximum(np.minimum(below, stops.last - 2), stops.first + 2)
        picks = np.stack([below - stride, below, below + 1, below + 1 + stride])
        rates_bps = stops.rates_bps[np.minimum(np.maximum(picks, stops.first + 1), stops.last)]
        # The best buy may lie beyond several poor rungs.
        vertex = hull.corner_below(around_bps)
        rates_bps[-1] = np.maximum(rates_bps[-1], hull.rates_bps[np.minimum(vertex + 1, hull.last)])
        vertex_bps = hull.rates_bps[vertex]
        rates_bps[0] = np.where(vertex > hull.first, np.minimum(rates_bps[0], vertex_bps), rates_bps[0])

        # A flow that would be left part of the way up a slope says what exactly that is worth.
        asked_bps, worth = self._useful(around_bps / (1 + messages.ROUNDING_ERROR))
        stranded = (asked_bps > self.rungs_around(asked_bps)[0]) & (
            worth < hull(asked_bps) - 0.01 * np.abs(worth)
        )
        farther = 1 + (np.abs(rates_bps[2] - asked_bps) >= np.abs(rates_bps[1] - asked_bps))
        rates_bps[farther[stranded], stranded] = asked_bps[stranded]

        rates_bps = np.sort(np.vstack([self.floor_bps, rates_bps, self._useful(held_bps)[0]]), axis=0)
        worths = self._worth(rates_bps)
        return {
            **dict(zip(messages.BID_RATES, rates_bps[1:])),
            **dict(zip(messages.BID_WORTHS, worths[1:] - worths[0])),
            **dict(zip(messages.BID_BENDS, self._bends(rates_bps, worths))),
        }

    def _useful(self, rate_bps: Floats) -> tuple[Floats, Floats]:
        """The rate itself where the utility climbs, and otherwise the stop below it; and its worth."""
        corner = self._worth.corner_below(rate_bps * (1 + messages.ROUNDING_ERROR))
        rung_bps, _ = self.rungs_around(rate_bps)
        rate_bps = np.where(self._worth.slopes[corner] > 0, np.maximum(rate_bps, rung_bps), rung_bps)
        return rate_bps, self._worth(rate_bps)

    def _bends(self, rates_bps: Floats, worths: Floats) -> Floats:
        """For each step, the power of the share climbed that promises no more than the utility gives."""
        bends = np.ones(rates_bps[1:].shape)
        if not self._worth.slopes.any():
            return 0 * bends
        for probe in _PROBES:
            rate_bps = rates_bps[:-1] + probe * np.diff(rates_bps, axis=0)
            corner = self._worth.corner_below(rate_bps)
            share = (self._worth.along(corner, rate_bps) - worths[:-1]) / np.diff(worths, axis=0).clip(1e-300)
            climbs = (self._worth.slopes[corner] > 0) & (share > 0)
            bends = np.where(climbs, np.maximum(bends, np.log(share.clip(1e-300)) / np.log(probe)), np.inf)
        return np.where(bends < _SHARPEST_BEND, bends, 0)
