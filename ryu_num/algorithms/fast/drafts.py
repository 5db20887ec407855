"""A negotiation's best plan so far: what it must honour, how plans compare, and when it is granted."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ryu_num.algorithms.fast import messages
from ryu_num.algorithms.fast.book import Book
from ryu_num.algorithms.fast.minimums import route_minimums
from ryu_num.algorithms.fast.packing import Packer, reach
from ryu_num.algorithms.fast.programme import Programme
from ryu_num.model.arrays import Floats

if TYPE_CHECKING:
    from ryu_num.algorithms.fast.links import Links


_BEARABLE = 2.5  # in wobbles: an overload that may wait for the negotiation's end
_WORTH_HURRYING = 0.05  # a gain that is granted at once, though a better plan may follow
_RESUMED = 0.99  # after a restart, what the flows hold stands if it is worth so much of the best plan


class Drafts:
    def __init__(self, links: Links) -> None:
        self._links, self._routing, self._capacity_bps = links, links.routing, links.capacity_bps
        self._open = links.open_paths
        self.flows = np.flatnonzero(self._open.any(axis=1))
        floor_bps = links.announced["floor"].clip(0) * self._open.any(axis=1)
        # A promise is a claim at any price, which a host with a max_weight may not make.
        promised_bps = floor_bps * np.isinf(links.max_weight)
        self._base_bps = route_minimums(self._routing, self._open, promised_bps, self._capacity_bps)
        self._promised_bps = np.minimum(promised_bps, self._base_bps.sum(axis=1))
        self.short = self._promised_bps < promised_bps * (1 - messages.ROUNDING_ERROR)
        self._floor_bps = np.where(self.short, self._promised_bps, floor_bps)

    def mend(self) -> None:
        """Make the plan in force fit at once, and move what it has lost to the paths that remain."""
        links = self._links
        plan_bps = links.plan_bps * self._open
        limit_bps = self._capacity_bps * (
            1 + _BEARABLE * links.settings.parameters["wobble"] + messages.ROUNDING_ERROR
        )
        lost = (plan_bps.sum(axis=1) < links.planned_bps * (1 - 1e-5))[self.flows]
        if lost.any() or (self._routing.over_links(plan_bps) > limit_bps).any():
            packer = self.packer()
            most_bps = links.planned_bps * (1 + messages.ROUNDING_ERROR)
            plan_bps = packer.filled(packer.shed(plan_bps), most_bps)
            promised = np.minimum(self._promised_bps, links.planned_bps) * (1 - 1e-5)
            if (plan_bps.sum(axis=1) < promised).any():
                plan_bps = self._around_minimums(packer, plan_bps, most_bps)
        links.draft_bps = plan_bps
        links.commit()

    def contested_bps(self) -> Floats:
        """What each link has beside the flows that are held to a share of their minimum."""
        return self._capacity_bps - self._routing.over_links(self._base_bps * self.short[:, None])

    def wanted_bps(self) -> Floats:
        links = self._links
        affordable = self._open & (links.path_prices <= links.max_weight[:, None])
        return np.where(self.short[:, None], self._base_bps, links.announced["rate"].clip(0) * affordable)

    def packer(self) -> Packer:
        links = self._links
        asked_bps = np.max([links.announced[name] for name in messages.BID_RATES], axis=0)
        reach_bps = reach(self._routing, self._open, self._capacity_bps, asked_bps) * ~self.short
        book = Book(links.announced, self._floor_bps, reach_bps, links.max_weight)
        book.favour(links.kept_bps, links.loyalty())
        return Packer(self._routing, self._open, self._capacity_bps, book, links.prices)

    def programme(self, packer: Packer) -> Programme:
        flows, held_bps = self.flows, self._links.plan_bps
        return Programme(
            self._routing,
            flows,
            self._open[flows],
            self._capacity_bps,
            packer.book.of(flows),
            held_bps[flows],
        )

    def draft_quickly(self, packer: Packer, rates_bps: Floats) -> None:
        """Start from the better of the plan in force, with its room filled, and one near these rates."""
        links = self._links
        links.draft_bps, links.turns_haggled = packer.shed(links.plan_bps), 0
        plans = [links.draft_bps] * bool(links.draft_bps.any()) + [packer.near(rates_bps)]
        self.draft(packer, *(packer.filled(plan_bps) for plan_bps in plans))

    def draft(self, packer: Packer, *plans: Floats) -> None:
        """Keep the best plan that honours the minimums. Of equals, the earliest."""
        least_bps = self._promised_bps * (1 - messages.ROUNDING_ERROR)
        best = -np.inf
        for plan_bps in (self._links.draft_bps, *plans):
            if (plan_bps.sum(axis=1) < least_bps).any():
                plan_bps = self._around_minimums(packer, plan_bps, np.inf)
            value = packer.book.value(plan_bps)
            if value - 1e-6 * abs(value) > best:
                self._links.draft_bps, best = plan_bps, value

    def _around_minimums(self, packer: Packer, plan_bps: Floats, most_bps: Floats | float) -> Floats:
        """The minimums on routes that are known to hold them, and as much of the plan as fits beside them."""
        return packer.filled(packer.beside(self._base_bps, plan_bps), most_bps)

    def hurry(self, packer: Packer) -> None:
        """Grant the draft now if it is much better, or serves a flow that has just asked."""
        links, book = self._links, packer.book
        served = links.asking & (links.draft_bps.sum(axis=1) > 2 * links.planned_bps)
        if served.any() or book.value(links.draft_bps) * (1 - _WORTH_HURRYING) > book.value(links.plan_bps):
            self.commit(packer)

    def commit(self, packer: Packer) -> None:
        """Grant the draft."""
        links = self._links
        if links.resumed and not (links.plan_bps.sum(axis=1) < self._promised_bps * (1 - 1e-5)).any():
            held_bps = packer.filled(packer.shed(links.plan_bps))
            if packer.book.value(held_bps) >= _RESUMED * packer.book.value(links.draft_bps):
                links.draft_bps = held_bps
        links.draft_bps = packer.tidied(links.draft_bps, links.plan_bps)
        links.commit()
