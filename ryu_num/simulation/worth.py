"""What rates are worth, for all flows at once: truly, and in the concave relaxation.

This shares no code with the algorithms' envelopes, so that the optimum and the scores can check them.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ryu_num.model.arrays import Bools, Floats, Ints
from ryu_num.model.curves import Log, Sigmoid
from ryu_num.model.scenario import Flow
from ryu_num.model.utility import Ladder, Points, Utility, outlines


class Corners(NamedTuple):
    """Several broken lines end to end, in the order of their `kind`. Each is flat beyond its last corner."""

    kind: Ints
    rate_bps: Floats
    worth: Floats

    def select(self, which: Bools | Ints) -> Corners:
        return Corners(self.kind[which], self.rate_bps[which], self.worth[which])

    def below(self, kind: Ints, rate_bps: Floats) -> Ints:
        """The last corner at or below each rate. Below a line's first corner, it is another line's."""
        # Complex numbers sort by their real part first, so one search serves every line.
        return np.searchsorted(self.kind + 1j * self.rate_bps, kind + 1j * rate_bps, side="right") - 1

    def at(self, kind: Ints, rate_bps: Floats) -> Floats:
        left = self.below(kind, rate_bps)
        return self.worth[left] + self.slopes()[left] * (rate_bps - self.rate_bps[left])

    def slopes(self) -> Floats:
        """The slope to the right of each corner: 0 at a jump and at a line's end."""
        slopes, run = np.zeros(len(self.kind)), np.diff(self.rate_bps)
        np.divide(np.diff(self.worth), run, out=slopes[:-1], where=(np.diff(self.kind) == 0) & (run > 0))
        return slopes


class Worth:
    """Flows of one kind have the same utility, `min_rate` and `max_rate`."""

    def __init__(self, flows: Sequence[Flow]) -> None:
        kinds: dict[tuple[Utility, float, float], int] = {}
        self.kind: Ints = np.array(
            [kinds.setdefault((f.utility, f.min_rate_bps, f.max_rate_bps), len(kinds)) for f in flows],
            np.intp,
        )
        self._low_bps, self._high_bps = np.array([key[1:] for key in kinds], float).reshape(-1, 2).T
        self._utilities = [utility for utility, _, _ in kinds]
        self._outline = Corners(*outlines(self._utilities))

    def true(self, rate_bps: Floats) -> Floats:
        """Each flow's utility. Rate beyond `max_rate` is worth nothing more."""
        rate_bps = rate_bps.clip(0, self._high_bps[self.kind])
        worth = self._outline.at(self.kind, rate_bps)
        for members, curve, fields in self._curves:
            worth[members] = curve(rate_bps[members], *fields)
        return worth

    def relaxed(self, rate_bps: Floats) -> Floats:
        """Each flow's concave envelope over [min_rate, max_rate], and its true utility below that."""
        low_bps = self._low_bps[self.kind]
        envelope = self.hull.at(self.kind, np.maximum(rate_bps, low_bps))
        short = rate_bps < low_bps
        return np.where(short, self.true(rate_bps), envelope) if short.any() else envelope

    def snapped(self, rate_bps: Floats, tolerance: float) -> Floats:
        """The rates, with those that are a rounding error from a corner or a limit moved onto it."""
        line = self.choices
        near = line.below(self.kind, rate_bps * (1 + tolerance))
        close = (line.kind[near] == self.kind) & (abs(rate_bps - line.rate_bps[near]) <= tolerance * rate_bps)
        return np.where(close, line.rate_bps[near], rate_bps)

    @cached_property
    def top_bps(self) -> Floats:
        """The rate beyond which each flow gains nothing."""
        return self.hull.rate_bps[np.searchsorted(self.hull.kind, self.kind, side="right") - 1]

    @cached_property
    def choices(self) -> Corners:
        """Each kind's outline from `min_rate` to `max_rate`."""
        line, kinds = self._outline, np.arange(len(self._low_bps))
        last_bps = line.rate_bps[np.searchsorted(line.kind, kinds, side="right") - 1]
        low_bps, high_bps = self._low_bps, np.minimum(self._high_bps, last_bps)
        inner = line.select((line.rate_bps > low_bps[line.kind]) & (line.rate_bps <= high_bps[line.kind]))
        starts = Corners(kinds, low_bps, line.at(kinds, low_bps))
        cut = (high_bps > low_bps) & (line.rate_bps[line.below(kinds, high_bps)] < high_bps)
        ends = Corners(kinds, high_bps, line.at(kinds, high_bps)).select(cut)
        joined = Corners._make(map(np.concatenate, zip(starts, inner, ends)))
        return joined.select(np.argsort(joined.kind, kind="stable"))

    @cached_property
    def hull(self) -> Corners:
        """The corners of each kind's concave envelope, up to where it stops rising."""
        line = self.choices
        rises = (np.diff(line.kind, prepend=-1) > 0) | (np.diff(line.worth, prepend=0) > 0)
        line = line.select(rises)
        while True:
            run, rise = np.diff(line.rate_bps), np.diff(line.worth)
            sags = (line.kind[:-2] == line.kind[2:]) & (rise[:-1] * run[1:] <= rise[1:] * run[:-1])
            if not sags.any():
                return line
            line = line.select(np.concatenate([[True], ~sags, [True]]))

    @cached_property
    def _curves(self) -> list[tuple[Ints, Callable[..., Floats], list[Floats]]]:
        """The flows whose outlines only approximate them, in groups that one call serves."""
        groups: list[tuple[Ints, Callable[..., Floats], list[Floats]]] = []
        for family in (Sigmoid, Log):
            kinds = [kind for kind, utility in enumerate(self._utilities) if isinstance(utility, family)]
            if kinds:
                members = np.flatnonzero(np.isin(self.kind, kinds))
                fields_of = attrgetter(*(field.name for field in dataclasses.fields(family)))
                table = np.array([fields_of(self._utilities[kind]) for kind in self.kind[members].tolist()])
                groups.append((members, family.formula, list(table.T)))
        order, starts = np.argsort(self.kind, kind="stable"), np.append(0, np.bincount(self.kind).cumsum())
        for kind, utility in enumerate(self._utilities):
            if not isinstance(utility, (Ladder, Points, Sigmoid, Log)):
                groups.append((order[starts[kind] : starts[kind + 1]], utility, []))
        return groups
