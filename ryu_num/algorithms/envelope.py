"""The concave envelope of a flow's utility: the least concave function that is nowhere below it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ryu_num.model.arrays import Bools, Floats, Ints
from ryu_num.model.scenario import Flow
from ryu_num.model.utility import Pairs, Utility, outlines


def useful_outline(flow: Flow) -> Pairs:
    """The outline's corners from `min_rate` up to the least rate that is worth as much as `max_rate`."""
    return _pairs(outlines_and_envelopes([flow])[0])


def envelope(flow: Flow) -> Pairs:
    """The (rate, worth) vertices of the envelope over the flow's rates. It is flat beyond the last."""
    return _pairs(outlines_and_envelopes([flow])[1])


def _pairs(line: Polylines) -> Pairs:
    return tuple(zip(line.rates_bps.tolist(), line.worths.tolist()))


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
        return np.add.reduceat(corner_values, self.starts)[self._line_of_flow]


def outlines_and_envelopes(flows: Sequence[Flow]) -> tuple[Polylines, Polylines]:
    """`useful_outline` and `envelope` for all flows at once."""
    kinds: dict[tuple[Utility, float, float], int] = {}
    line_of_flow = np.array(
        [kinds.setdefault((f.utility, f.min_rate_bps, f.max_rate_bps), len(kinds)) for f in flows], np.intp
    )
    line, rates_bps, worths = outlines([utility for utility, _, _ in kinds])
    lines = np.arange(len(kinds))
    whole = Polylines(rates_bps, worths, np.bincount(line), lines)
    low_bps, high_bps = np.array([kind[1:] for kind in kinds], float).reshape(-1, 2).T
    low_bps, high_bps = np.minimum(low_bps, high_bps), np.minimum(high_bps, rates_bps[whole.last])

    inside = (rates_bps > low_bps[line]) & (rates_bps <= high_bps[line])
    line = np.concatenate([lines, line[inside], lines])
    order = np.argsort(line, kind="stable")
    high_bps = np.maximum(low_bps, high_bps)
    rates_bps = np.concatenate([low_bps, rates_bps[inside], high_bps])[order]
    worths = np.concatenate([whole(low_bps), worths[inside], whole(high_bps)])[order]
    cut = Polylines(rates_bps, worths, np.bincount(line), line_of_flow)

    rises = np.diff(worths, prepend=np.inf) > 0
    corners = np.arange(len(rises))
    last_rise = np.maximum.reduceat(corners * rises, cut.starts)
    return cut.only(corners <= last_rise[cut.line]), _envelopes(cut.only(rises))


def _envelopes(lines: Polylines) -> Polylines:
    """Drop the corners that sag below their neighbours' chord, until none does."""
    kept = np.arange(len(lines.line))
    while True:
        line, run, rise = lines.line[kept], np.diff(lines.rates_bps[kept]), np.diff(lines.worths[kept])
        sags = (line[:-2] == line[2:]) & (rise[:-1] * run[1:] <= rise[1:] * run[:-1])
        if not sags.any():
            return lines.only(np.bincount(kept, minlength=len(lines.line)) > 0)
        kept = np.delete(kept, 1 + np.flatnonzero(sags))
