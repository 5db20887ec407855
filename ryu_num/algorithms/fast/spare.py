"""The room that a plan leaves goes to viewers: first to start new ones, and then to fill buffers."""

from __future__ import annotations

import numpy as np

from ryu_num.algorithms.base import Message
from ryu_num.algorithms.fast import messages
from ryu_num.algorithms.fast.packing import fitted
from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats


class Spare:
    def __init__(self, routing: Routing) -> None:
        self._routing = routing
        self._known: tuple[Floats, Floats, Floats] | None = None  # a plan, the claims on its room, the result

    def added_to(self, plan_bps: Floats, capacity_bps: Floats, announced: Message, asking: Bools) -> Floats:
        """`asking` marks the open paths of the flows that await a negotiation's end."""
        planned_bps = plan_bps.sum(axis=1)
        wish_bps = (announced["ceiling"] - planned_bps).clip(0)
        # A ceiling belongs to the rung that its viewer holds.
        wish_bps *= np.isclose(announced["held"].sum(axis=1), planned_bps, rtol=1e-5)
        starting = asking.any(axis=1) & (planned_bps == 0) & (announced["ceiling"] > 0)
        rungs_bps = [announced[name].clip(0) * starting for name in ("floor", *messages.BID_RATES)]
        claims_bps, known = np.stack([wish_bps, *rungs_bps]), self._known
        if known is None or known[0] is not plan_bps or not np.array_equal(known[1], claims_bps):
            goal_bps = plan_bps
            if starting.any():
                goal_bps = goal_bps + self._starts(claims_bps[1:], asking, self._room(goal_bps, capacity_bps))
            lacking_bps = plan_bps * (wish_bps / planned_bps.clip(1))[:, None]
            for _ in range(3 if wish_bps.any() else 0):
                extra_bps = fitted(self._routing, lacking_bps, self._room(goal_bps, capacity_bps))
                goal_bps, lacking_bps = goal_bps + extra_bps, lacking_bps - extra_bps
            known = self._known = plan_bps, claims_bps, goal_bps
        return known[2]

    def _room(self, rates_bps: Floats, capacity_bps: Floats) -> Floats:
        return (capacity_bps - self._routing.over_links(rates_bps)).clip(0)

    def _starts(self, rungs_bps: Floats, paths: Bools, room_bps: Floats) -> Floats:
        """Each flow's best rung that fits, on its roomiest paths. A player cannot wait for a negotiation."""
        free_bps = fitted(self._routing, paths * rungs_bps.max(axis=0)[:, None], room_bps)
        rung_bps = (rungs_bps * (rungs_bps <= free_bps.sum(axis=1) * (1 + 1e-9))).max(axis=0)
        order = np.argsort(-free_bps, axis=1, kind="stable")
        taken_bps = np.minimum(np.take_along_axis(free_bps, order, axis=1).cumsum(axis=1), rung_bps[:, None])
        return np.take_along_axis(np.diff(taken_bps, axis=1, prepend=0), order.argsort(axis=1), axis=1)
