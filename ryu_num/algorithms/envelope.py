"""The concave envelope of a flow's utility: the least concave function that is nowhere below it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

import numpy as np

from ryu_num.model.arrays import Bools, Floats, Ints
from ryu_num.model.scenario import Flow
from ryu_num.model.utility import Pairs


def useful_outline(flow: Flow) -> Pairs:
    """The outline's corners from `min_rate` up to the least rate that is worth as much as `max_rate`."""
    corners = flow.utility.outline()
    low, high = min(flow.min_rate_bps, flow.max_rate_bps), flow.max_rate_bps
    if low > 0 or high < corners[-1][0] or (len(corners) > 1 and corners[1][0] == 0):
        inside = [corner for corner in corners if low < corner[0] <= high]
        corners = ((low, _worth(corners, low)), *inside, (high, _worth(corners, high)))
    end = len(corners)
    while end > 1 and corners[end - 1][1] <= corners[end - 2][1]:
        end -= 1
    return corners[:end]


def envelope(flow: Flow) -> Pairs:
    """The (rate, worth) vertices of the envelope over the flow's rates. It is flat beyond the last."""
    return _hull(useful_outline(flow))


def _worth(corners: Pairs, rate: float) -> float:
    for (left, below), (right, above) in zip(corners, corners[1:]):
        if left <= rate < right:
            return below + (above - below) * (rate - left) / (right - left)
    return corners[-1][1]


def _hull(corners: Pairs) -> Pairs:
    hull: list[tuple[float, float]] = []
    for rate, worth in corners:
        while len(hull) > 1:
            (r0, w0), (r1, w1) = hull[-2:]
            if (w1 - w0) * (rate - r0) > (worth - w0) * (r1 - r0):
                break
            hull.pop()
        hull.append((rate, worth))
    return tuple(hull)


class Polylines:
    """One line of straight segments for each flow, in flat arrays. Equal flows share theirs."""

    def __init__(self, rates_bps: Floats, worths: Floats, counts: Ints, line_of_flow: Ints) -> None:
        """The lines lie end to end, and `counts` says how many corners each has."""
        self.rates_bps, self.worths, self._line_of_flow = rates_bps, worths, line_of_flow
        ends = counts.cumsum()
        self.starts = ends - counts
        self.line = np.repeat(np.arange(len(counts)), counts)  # of each corner
        self.first, self.last = self.starts[line_of_flow], (ends - 1)[line_of_flow]
        self.halvings = int(counts.max(initial=1) - 1).bit_length()
        widths = np.diff(self.rates_bps, append=0.0)
        # Of the segment that starts at each corner; 0 at a jump and beyond the last corner.
        self.slopes = np.diff(self.worths, append=0.0) / np.where(widths > 0, widths, np.inf)
        self.slopes[ends - 1] = 0

    def corner_below(self, rates_bps: Floats) -> Ints:
        """For each flow, its last corner at or below the rate, or else its first."""
        corner = self.first
        for shift in reversed(range(self.halvings)):
            further = np.minimum(corner + (1 << shift), self.last)
            corner = np.where(self.rates_bps[further] <= rates_bps, further, corner)
        return corner

    def __call__(self, rates_bps: Floats) -> Floats:
        """Each flow's worth at its rate."""
        return self.along(self.corner_below(rates_bps), rates_bps)

    def along(self, corner: Ints, rates_bps: Floats) -> Floats:
        """The worths on the segments that start at these corners."""
        return self.worths[corner] + self.slopes[corner] * (rates_bps - self.rates_bps[corner])

    def only(self, keep: Bools) -> Polylines:
        """The lines through their first corners and those that `keep` marks."""
        keep = keep.copy()
        keep[self.starts] = True
        return Polylines(
            self.rates_bps[keep], self.worths[keep], np.bincount(self.line[keep]), self._line_of_flow
        )

    def at_corners_of(self, other: Polylines) -> Ints:
        """For each corner of the same flows' other lines, the last corner here that is not beyond it."""
        # Complex numbers sort by their real part first, so one search serves every line.
        return (
            np.searchsorted(self.line + 1j * self.rates_bps, other.line + 1j * other.rates_bps, "right") - 1
        )

    def sums(self, corner_values: Floats) -> Floats:
        """For each flow, the sum over its corners."""
        return np.bincount(self.line, corner_values)[self._line_of_flow]


def _joined(lines: Sequence[Pairs], line_of_flow: Ints) -> Polylines:
    corners = np.fromiter(chain.from_iterable(chain.from_iterable(lines)), float)
    counts = np.fromiter(map(len, lines), np.intp, len(lines))
    return Polylines(corners[::2].copy(), corners[1::2].copy(), counts, line_of_flow)


def outlines_and_envelopes(flows: Sequence[Flow]) -> tuple[Polylines, Polylines]:
    numbers: dict[object, int] = {}
    outlines: list[Pairs] = []
    line_of_flow = np.empty(len(flows), np.intp)
    for i, flow in enumerate(flows):
        number = numbers.setdefault((flow.utility, flow.min_rate_bps, flow.max_rate_bps), len(numbers))
        if number == len(outlines):
            outlines.append(useful_outline(flow))
        line_of_flow[i] = number
    return _joined(outlines, line_of_flow), _joined(list(map(_hull, outlines)), line_of_flow)
