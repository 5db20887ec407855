"""The linear programme over some flows' bids, kept warm in HiGHS while their ranges change."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from ryu_num.algorithms.fast.book import STEPS, Book, below, coarse
from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats, Ints

# Work is counted, not timed, so that a run can be repeated. A unit is about a microsecond.
Work = Generator[float, None, bool]
_PIVOTS_AT_ONCE = 150
_MOST_PIVOTS = 20_000
_HOP_COST = 1e-5  # of a typical bid's slope: short paths, and those in use, win ties
_MOVE_COST = 2e-4
_URGE = 10  # of the steepest bid: what a step below a flow's `low` pays
_PRIMAL_SIMPLEX = 4


class Programme:
    """A variable for each path and for each step of a bid; a row for each flow and each link.

    A flow is held between its points `low` and `high`, and its steps pay the slopes of their envelope. It is
    held by costs and not by bounds, so the last answer always fits, and primal simplex goes on from there in
    a few pivots.
    """

    def __init__(
        self, routing: Routing, flows: Ints, paths: Bools, room_bps: Floats, book: Book, held_bps: Floats
    ) -> None:
        """`paths` marks the slots that these flows may use, and `held_bps` is what they have on them."""
        import highspy  # agents load this module too, but never solve

        self._status = highspy.HighsModelStatus
        self._links = routing.links
        # A path in use has a second variable, for as much as it carries now, which costs nothing to keep.
        owner, slot, kept = np.nonzero(np.stack([paths, paths & (held_bps > 0)], axis=2))
        self._places = owner * paths.shape[1] + slot
        path, link = routing.crossings(flows[owner] * paths.shape[1] + slot)
        self._rows, link = np.unique(link, return_inverse=True)
        hops = np.bincount(path, minlength=len(owner))
        top_bps, gain = book.rates_bps[-1], book.worths[-1] - book.floor_worths
        # HiGHS's tolerances are absolute, so it is given rates and worths near 1.
        self._unit_bps = _typical(np.minimum(top_bps, room_bps.max()))
        self._unit_price = _typical(gain / top_bps.clip(1e-9))
        self._steps = len(owner) + np.arange(STEPS * len(flows), dtype=np.int32).reshape(STEPS, -1)

        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = len(owner) + self._steps.size, len(flows) + len(self._rows)
        model.col_cost_ = np.append((_HOP_COST * hops + _MOVE_COST) * (1 - kept), np.zeros(self._steps.size))
        model.col_lower_ = np.zeros(model.num_col_)
        model.col_upper_ = np.append(
            np.where(kept, self._rates(held_bps[owner, slot]), np.inf), np.zeros(self._steps.size)
        )
        model.row_lower_ = np.append(np.zeros(len(flows)), np.full(len(self._rows), -np.inf))
        model.row_upper_ = np.append(np.zeros(len(flows)), self._rates(room_bps[self._rows]))
        column = np.concatenate([np.arange(len(owner)), path, self._steps.ravel()])
        order = np.argsort(column, kind="stable")
        rows = np.concatenate([owner, len(flows) + link, np.tile(np.arange(len(flows)), STEPS)])
        model.a_matrix_.start_ = np.append(0, np.bincount(column).cumsum())
        model.a_matrix_.index_ = rows[order]
        model.a_matrix_.value_ = np.where(column[order] < len(owner), 1.0, -1.0)
        self._highs = highspy.Highs()
        self._highs.silent()
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_SIMPLEX)
        self._highs.setOptionValue("primal_simplex_bound_perturbation_multiplier", 0.0)
        self._highs.setOptionValue("simplex_scale_strategy", 0)
        self._highs.setOptionValue("simplex_iteration_limit", _PIVOTS_AT_ONCE)
        self._highs.passModel(model)
        self._size = len(column)
        self.plan_bps: Floats = np.zeros(paths.shape)
        self.total_bps = np.zeros(len(flows))
        self.read(book)

    def read(self, book: Book) -> None:
        """Take up new bids, and free every flow."""
        self.book, flows = book, self._steps.shape[1]
        self._low, self._high = np.full((2, flows), -1)
        self._slopes = np.zeros(self._steps.shape)
        shape = (STEPS + 1, STEPS + 1, flows)
        self._slopes_between = book.slopes(*np.indices(shape).reshape(3, -1)).reshape(STEPS, *shape)
        self._urged = np.full(self._steps.shape, _URGE * book.steepest)
        self._urged[0] = np.maximum(self._urged[0], book.floor_worths / book.floor_bps.clip(1e-9))
        widths = self._rates(book.widths_bps.ravel())
        self._highs.changeColsBounds(len(widths), self._steps.ravel(), 0 * widths, widths)
        self.hold(np.zeros(flows, np.intp), np.full(flows, STEPS))

    def hold(self, low: Ints, high: Ints) -> None:
        flows = np.flatnonzero((low != self._low) | (high != self._high))
        self._low, self._high = low.copy(), high.copy()
        low, high = low[flows], high[flows]
        self._slopes[:, flows] = slopes = self._slopes_between[:, low, high, flows]
        pay = np.where(below(low), self._urged[:, flows], np.where(below(high), slopes, -self._unit_price))
        self._highs.changeColsCost(
            pay.size, self._steps[:, flows].ravel(), coarse(-pay.ravel() / self._unit_price)
        )

    def carry(self, total_bps: Floats) -> None:
        """Hold every flow at a rate, and leave only its paths to choose."""
        climbed = self._rates(self._climbed_bps(total_bps).ravel())
        self._highs.changeColsBounds(len(climbed), self._steps.ravel(), climbed, climbed)

    def solve(self) -> Work:
        """Returns whether there is a solution."""
        for _ in range(_MOST_PIVOTS // _PIVOTS_AT_ONCE):
            self._highs.run()
            pivots = self._highs.getInfoValue("simplex_iteration_count")[1]
            yield 450 + self._size / 10 + pivots * (6 + self._size / 300)
            status = self._highs.getModelStatus()
            if status != self._status.kIterationLimit:
                break
        if status != self._status.kOptimal:
            return False
        values = self._highs.getSolution().col_value[: self._steps[0, 0]]
        rates = np.bincount(self._places, values, self.plan_bps.size).reshape(self.plan_bps.shape)
        self.plan_bps = np.asarray(rates * self._unit_bps, float)
        self.plan_bps[self.plan_bps < 1e-9 * self._unit_bps] = 0
        self.total_bps = self.plan_bps.sum(axis=1)
        return True

    def short(self) -> Bools:
        """The flows for whose `low` there was no room."""
        return self.book.point_at(self.total_bps) < self._low

    def hoped(self) -> Floats:
        """What the programme takes each flow's rate to be worth."""
        climbed_bps = self._climbed_bps(self.total_bps)
        return self.book.pick(self.book.worths, self._low) + (climbed_bps * self._slopes).sum(axis=0)

    def prices(self) -> Floats:
        prices = np.zeros(self._links)
        prices[self._rows] = self._highs.getSolution().row_dual[self._steps.shape[1] :]
        return (-prices * self._unit_price).clip(0)

    def _rates(self, rates_bps: Floats) -> Floats:
        return coarse(rates_bps / self._unit_bps)

    def _climbed_bps(self, total_bps: Floats) -> Floats:
        return (total_bps - self.book.rates_bps[:-1]).clip(0, self.book.widths_bps)


def _typical(values: Floats) -> float:
    return float(np.median(values[values > 0])) if (values > 0).any() else 1.0
