"""Quick plans, made in a few passes over all flows at once. A plan is a rate for each path."""

from __future__ import annotations

import numpy as np

from ryu_num.algorithms.fast.book import Book
from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats

SLACK = 1e-9  # the share by which rounding errors may overfill a link
_PASSES = 6


def fitted(routing: Routing, rates_bps: Floats, room_bps: Floats) -> Floats:
    """The rates, each scaled down as far as its path's fullest link needs."""
    load_bps = routing.over_links(rates_bps)
    over = load_bps > room_bps * (1 + SLACK)
    if not over.any():
        return rates_bps
    share = np.divide(room_bps.clip(0), load_bps, out=np.ones(routing.links), where=over & (load_bps > 0))
    return rates_bps * routing.least_along(share)


def admitted(routing: Routing, extra_bps: Floats, merit: Floats, room_bps: Floats) -> Bools:
    """Which flows get all of their extra rates, when those of most merit are served first."""
    slots = extra_bps.shape[1]
    asking = np.flatnonzero(extra_bps.any(axis=1))
    asking = asking[np.argsort(-merit[asking], kind="stable")]
    rank, slot = np.nonzero(extra_bps[asking])
    path, link = routing.crossings(asking[rank] * slots + slot)
    flow = asking[rank[path]]
    need_bps = extra_bps[flow, slot[path]]
    tight = np.flatnonzero((np.bincount(link, need_bps, routing.links) > room_bps)[link])
    tight = tight[np.argsort(link[tight].astype(np.min_scalar_type(routing.links)), kind="stable")]
    flow, link, need_bps = flow[tight], link[tight], need_bps[tight]
    room_bps, served = room_bps.copy(), np.zeros(len(merit), bool)
    waiting = np.zeros(len(merit), bool)
    waiting[asking] = True
    for _ in range(_PASSES):
        waiting[flow[need_bps > room_bps[link]]] = False
        flow, link, need_bps = (column[waiting[flow]] for column in (flow, link, need_bps))
        # Each link serves its queue until its room runs out. A flow needs all of its links to reach it.
        queued_bps = need_bps.cumsum()
        opens = np.diff(link, prepend=-1) > 0
        queued_bps -= np.maximum.accumulate((queued_bps - need_bps) * opens)
        lucky = waiting.copy()
        lucky[flow[queued_bps > room_bps[link]]] = False
        served |= lucky
        waiting &= ~lucky
        if not waiting.any() or not lucky.any():
            break
        room_bps -= np.bincount(link, need_bps * lucky[flow], routing.links)
    return served


class Packer:
    def __init__(self, routing: Routing, capacity_bps: Floats, book: Book, prices: Floats) -> None:
        self.routing, self.capacity_bps, self.book = routing, capacity_bps, book
        # Where nothing has a price, the shorter path is the cheaper.
        self.path_prices = routing.along_paths(prices + 1e-3 * (prices.mean() or book.steepest))

    def room_bps(self, plan_bps: Floats) -> Floats:
        return (self.capacity_bps * (1 + SLACK / 2) - self.routing.over_links(plan_bps)).clip(0)

    def shed(self, rates_bps: Floats) -> Floats:
        """A plan that fits, and has no rate that buys nothing. Floors are the last to give way."""
        if not self.book.floor_bps.any():
            return self.book.trimmed(fitted(self.routing, rates_bps, self.capacity_bps))
        floors_bps = rates_bps * (self.book.floor_bps / rates_bps.sum(axis=1).clip(1e-9)).clip(max=1)[:, None]
        base_bps = fitted(self.routing, floors_bps, self.capacity_bps)
        return self.book.trimmed(
            base_bps + fitted(self.routing, rates_bps - floors_bps, self.room_bps(base_bps))
        )

    def near(self, rates_bps: Floats) -> Floats:
        """A plan close to these rates, which need not fit or lie on rungs."""
        book, total_bps = self.book, rates_bps.sum(axis=1)
        shares = rates_bps / total_bps.clip(1e-9)[:, None]
        price = (shares * self.path_prices).sum(axis=1).clip(1e-300)
        step = book.step_at(total_bps)
        low_bps, high_bps = book.pick(book.rates_bps, step), book.pick(book.rates_bps, step + 1)
        goal_bps = np.where(total_bps > low_bps * 1.001, high_bps, low_bps)
        plan_bps = self.shed(rates_bps)
        for _ in range(2):
            now_bps = plan_bps.sum(axis=1)
            rise_bps, slope = book.best_raise(now_bps, goal_bps - now_bps)
            lacking = (shares * (now_bps + rise_bps)[:, None] - plan_bps).clip(0)
            extra_bps = lacking * (rise_bps / lacking.sum(axis=1).clip(1e-9))[:, None]
            served = admitted(self.routing, extra_bps, slope / price, self.room_bps(plan_bps))
            plan_bps = plan_bps + extra_bps * served[:, None]
        return plan_bps

    def filled(self, plan_bps: Floats, most_bps: Floats | float = np.inf) -> Floats:
        """The plan, with the room that it leaves given to the best bids, up to `most_bps` for each flow."""
        book, routing, flows = self.book, self.routing, np.arange(len(plan_bps))
        for _ in range(_PASSES):
            room_bps, total_bps = self.room_bps(plan_bps), plan_bps.sum(axis=1)
            free_bps = routing.least_along(room_bps)
            reach_bps = np.minimum(free_bps.sum(axis=1), most_bps - total_bps)
            rise_bps, slope = book.best_raise(total_bps, reach_bps)
            # The cheapest path that holds it all, or else all paths by their room.
            holds = free_bps >= rise_bps[:, None]
            extra_bps = free_bps * (rise_bps / free_bps.sum(axis=1).clip(1e-9) * ~holds.any(axis=1))[:, None]
            cheapest = np.where(holds, self.path_prices, np.inf).argmin(axis=1)
            extra_bps[flows, cheapest] += rise_bps * holds.any(axis=1)
            cost = (extra_bps * self.path_prices).sum(axis=1).clip(1e-300)
            served = admitted(routing, extra_bps, slope * rise_bps / cost, room_bps)
            if not served.any():
                break
            plan_bps = plan_bps + extra_bps * served[:, None]
        # What is left goes to the flows that can use any amount.
        total_bps = plan_bps.sum(axis=1)
        step = book.step_at(total_bps)
        rise_bps = (np.minimum(book.pick(book.rates_bps, step + 1), most_bps) - total_bps).clip(0)
        rise_bps *= book.pick(book.smooth, step)
        if rise_bps.any():
            room_bps = self.room_bps(plan_bps)
            free_bps = routing.least_along(room_bps) * (plan_bps > 0)
            extra_bps = free_bps * (rise_bps / free_bps.sum(axis=1).clip(1e-9)).clip(max=1)[:, None]
            plan_bps = plan_bps + fitted(routing, extra_bps, room_bps)
        return plan_bps
