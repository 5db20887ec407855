"""Quick plans, made in a few passes over all flows at once. A plan is a rate for each path."""

from __future__ import annotations

import numpy as np

from ryu_num.algorithms.fast.book import Book, coarse
from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats

SLACK = 1e-9  # the share by which rounding errors may overfill a link
_PASSES = 6
_CRUMB = 1e-4  # of a step: less room than this is not worth a path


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
    asking = asking[np.argsort(-coarse(merit[asking], 20), kind="stable")]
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
        left = waiting[flow]
        flow, link, need_bps = flow[left], link[left], need_bps[left]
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


def reach(routing: Routing, open_paths: Bools, capacity_bps: Floats, asked_bps: Floats) -> Floats:
    """No flow can have more than this: what it asks for, or the capacity of links that cut all its paths."""
    narrowest_bps = routing.least_along(capacity_bps) * open_paths
    large = asked_bps > narrowest_bps.max(axis=1)
    paths = np.flatnonzero(open_paths & large[:, None])
    place, link = routing.crossings(paths)
    pairs, pair = np.unique(paths[place] // open_paths.shape[1] * routing.links + link, return_inverse=True)
    flow, link = np.divmod(pairs, routing.links)
    uncut_bps, cut_bps = narrowest_bps.ravel()[paths], np.zeros(len(asked_bps))
    while uncut_bps.any():
        # Each flow takes the link that cuts most for its capacity.
        merit = np.bincount(pair, uncut_bps[place]) / capacity_bps[link].clip(1e-9)
        order = np.lexsort((-merit, flow))
        taken = order[(np.diff(flow[order], prepend=-1) > 0) & (merit[order] > 0)]
        cut_bps[flow[taken]] += capacity_bps[link[taken]]
        uncut_bps[place[np.isin(pair, taken)]] = 0
    return np.where(large, cut_bps, asked_bps)


class Packer:
    def __init__(
        self, routing: Routing, open_paths: Bools, capacity_bps: Floats, book: Book, prices: Floats
    ) -> None:
        self.routing, self.capacity_bps, self.book, self._open = routing, capacity_bps, book, open_paths
        # Where nothing has a price, the shorter path is the cheaper.
        self.path_prices = routing.along_paths(prices + 1e-3 * (prices.mean() or book.steepest))

    def bound(self, prices: Floats) -> float:
        """No plan is worth more, by these bids, than the capacity's cost and each flow's largest gain."""
        book = self.book
        price = np.where(self._open, self.routing.along_paths(prices), 1e200).min(axis=1)
        gains = (book.worths - price * book.rates_bps).max(axis=0) - book.floor_worths
        return float(gains.sum() + prices @ self.capacity_bps)

    def shed(self, rates_bps: Floats) -> Floats:
        """A plan that fits, and has no rate that buys nothing. Floors are the last to give way."""
        if not self.book.floor_bps.any():
            return self.book.trimmed(fitted(self.routing, rates_bps, self.capacity_bps))
        floors_bps = _scaled(rates_bps, np.minimum(self.book.floor_bps, rates_bps.sum(axis=1)))
        return self.beside(fitted(self.routing, floors_bps, self.capacity_bps), rates_bps)

    def beside(self, base_bps: Floats, rates_bps: Floats) -> Floats:
        """A plan that holds all of `base_bps`, which fits, and as much of these rates as it can."""
        rest_bps = _scaled((rates_bps - base_bps).clip(0), (rates_bps - base_bps).sum(axis=1).clip(0))
        return self.book.trimmed(base_bps + fitted(self.routing, rest_bps, self._room_bps(base_bps)))

    def near(self, rates_bps: Floats) -> Floats:
        """A plan close to these rates, which need not fit or lie on rungs."""
        book, total_bps = self.book, rates_bps.sum(axis=1)
        shares = rates_bps / total_bps.clip(1e-9)[:, None]
        price = (shares * self.path_prices).sum(axis=1).clip(1e-300)
        step, part = book.place(total_bps)
        goal_bps = book.pick(book.rates_bps, step + (part > 1e-3))
        goal_bps = np.where(book.pick(book.smooth, step), total_bps, goal_bps)
        plan_bps = self.shed(rates_bps)
        for _ in range(2):
            now_bps = plan_bps.sum(axis=1)
            rise_bps, slope = book.best_raise(now_bps, goal_bps - now_bps)
            extra_bps = _scaled((shares * (now_bps + rise_bps)[:, None] - plan_bps).clip(0), rise_bps)
            served = admitted(self.routing, extra_bps, slope / price, self._room_bps(plan_bps))
            plan_bps = plan_bps + extra_bps * served[:, None]
        return plan_bps

    def filled(self, plan_bps: Floats, most_bps: Floats | float = np.inf) -> Floats:
        """The plan, with its room given to the best bids a point at a time, up to `most_bps` a flow."""
        plan_bps, flows, book = plan_bps.copy(), np.arange(len(plan_bps)), self.book
        most_bps = np.broadcast_to(most_bps, len(flows))
        for _ in range(_PASSES):
            room_bps, total_bps = self._room_bps(plan_bps), plan_bps[flows].sum(axis=1)
            free_bps = (self.routing.least_along(room_bps) * self._open)[flows]
            rise_bps, slope = book.best_raise(
                total_bps, np.minimum(free_bps.sum(axis=1), most_bps[flows] - total_bps)
            )
            # Room only shrinks, so a flow that cannot rise now never will.
            able = np.flatnonzero(rise_bps)
            flows, book, free_bps, rise_bps = flows[able], book.of(able), free_bps[able], rise_bps[able]
            prices = self.path_prices[flows]
            # The cheapest path that holds it all, or else all paths by their room.
            holds = free_bps >= rise_bps[:, None]
            cheapest = np.eye(holds.shape[1])[np.where(holds, prices, np.inf).argmin(axis=1)]
            extra_bps, merit = np.zeros(plan_bps.shape), np.zeros(len(plan_bps))
            extra_bps[flows] = _scaled(
                np.where(holds.any(axis=1, keepdims=True), cheapest, free_bps), rise_bps
            )
            merit[flows] = slope[able] * rise_bps / (extra_bps[flows] * prices).sum(axis=1).clip(1e-300)
            served = admitted(self.routing, extra_bps, merit, room_bps)
            if not served.any():
                break
            plan_bps[served] += extra_bps[served]
        return self._topped_up(plan_bps, most_bps)

    def tidied(self, plan_bps: Floats, held_bps: Floats) -> Floats:
        """The same totals, on the paths that the flows hold or else on one path each, where there is room."""
        total_bps, slots = plan_bps.sum(axis=1), np.arange(plan_bps.shape[1])
        staying = np.isclose(total_bps, held_bps.sum(axis=1), rtol=1e-6) & (total_bps > 0)
        load_bps = self.routing.over_links(plan_bps)
        limit_bps = np.maximum(self.capacity_bps, load_bps) * (1 + SLACK / 2)
        for _ in range(4 * _PASSES if staying.any() else 0):
            mixed_bps = np.where(staying[:, None], held_bps, plan_bps)
            over = self.routing.over_links(mixed_bps) > limit_bps
            if not over.any():
                plan_bps = mixed_bps
                break
            staying &= ~((self.routing.along_paths(over.astype(float)) > 0) & (held_bps > plan_bps)).any(
                axis=1
            )
        else:
            staying[:] = False
        for liking in (-self.path_prices, plan_bps):
            single_bps = total_bps[:, None] * (
                np.where(self._open, liking, -np.inf).argmax(axis=1)[:, None] == slots
            )
            extra_bps = (single_bps - plan_bps).clip(0) * ~staying[:, None]
            moved = admitted(self.routing, extra_bps, -extra_bps.sum(axis=1), self._room_bps(plan_bps))
            plan_bps = np.where(moved[:, None], single_bps, plan_bps)
        return plan_bps

    def _topped_up(self, plan_bps: Floats, most_bps: Floats) -> Floats:
        """The plan, with what is left shared among the flows that can use any amount."""
        book = self.book
        for by_merit in (True, False):
            total_bps = plan_bps.sum(axis=1)
            step, _ = book.place(total_bps)
            rise_bps = (np.minimum(book.pick(book.rates_bps, step + 1), most_bps) - total_bps).clip(0)
            rise_bps *= book.pick(book.bends, step) > 0
            if not rise_bps.any():
                break
            room_bps = self._room_bps(plan_bps)
            free_bps = self.routing.least_along(room_bps) * self._open
            free_bps *= free_bps > _CRUMB * rise_bps[:, None]
            rise_bps = np.minimum(rise_bps, free_bps.sum(axis=1))
            extra_bps = _scaled(free_bps, rise_bps)
            gain = book.useful(total_bps + rise_bps)[1] - book.useful(total_bps)[1]
            merit = gain / (extra_bps * self.path_prices).sum(axis=1).clip(1e-300)
            if by_merit:
                extra_bps *= admitted(self.routing, extra_bps, merit, room_bps)[:, None]
            plan_bps = plan_bps + fitted(self.routing, extra_bps, room_bps)
        return plan_bps

    def _room_bps(self, plan_bps: Floats) -> Floats:
        return (self.capacity_bps * (1 + SLACK / 2) - self.routing.over_links(plan_bps)).clip(0)


def _scaled(rates_bps: Floats, total_bps: Floats) -> Floats:
    """The same split of another total."""
    return rates_bps * (total_bps / rates_bps.sum(axis=1).clip(1e-30))[:, None]
