"""One negotiation, from the first price to the last plan. Its methods yield when a round is over."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from ryu_num.algorithms.fast import messages
from ryu_num.algorithms.fast.book import Book
from ryu_num.algorithms.fast.dives import Diver
from ryu_num.algorithms.fast.minimums import route_minimums
from ryu_num.algorithms.fast.packing import Packer, reach
from ryu_num.algorithms.fast.pricing import Pricing
from ryu_num.algorithms.fast.programme import Programme
from ryu_num.algorithms.fast.search import Search
from ryu_num.model.arrays import Floats

if TYPE_CHECKING:
    from ryu_num.algorithms.fast.links import Links


_FEW = 60  # up to so many flows are packed by linear programmes
_CROWD = 3000  # beyond so many, one flow's rung hardly matters and the prices alone lead to a plan
_FEW_TURNS, _MANY_TURNS, _CROWD_TURNS = 6, 14, 20
_CROWD_CLOSE_ENOUGH = 0.01
_WORK_A_ROUND = 10_000  # about as many microseconds
_QUORUM = 0.75
_LONGEST_WAIT = 8  # rounds, for a quorum
_LONGEST_HAGGLE = 20  # rounds
_FEW_ROUNDS, _MANY_ROUNDS = 50, 80
_LEAST_SEARCH = 15  # rounds, however long the messages have taken
_WORTH_HURRYING = 0.05  # a gain that is granted at once, though a better plan may follow
_HANDOVER_TURNS = 6
_RESUMED = 0.99  # after a restart, what the flows hold stands if it is worth so much of the best plan
_HURRY_ROUND = 20
_BEARABLE = 2.5  # in wobbles: an overload that may wait for the negotiation's end
_CLOSE_ENOUGH = 0.003  # to the bound
_MOST_ASKS = 3
_FIRST_STAGES, _LATER_STAGES = 16, 6
_FRUITLESS_DIVES = 8  # in a row; half as many where there is a plan to be loyal to
_ITERATIONS = 14


class Negotiation:
    def __init__(self, links: Links) -> None:
        self._links, self._routing, self._capacity_bps = links, links.routing, links.capacity_bps
        self._open = links.open_paths
        self._flows = np.flatnonzero(self._open.any(axis=1))
        floor_bps = links.announced["floor"].clip(0) * self._open.any(axis=1)
        # A promise is a claim at any price, which a host with a max_weight may not make.
        promised_bps = floor_bps * np.isinf(links.max_weight)
        self._base_bps = route_minimums(self._routing, self._open, promised_bps, self._capacity_bps)
        self._promised_bps = np.minimum(promised_bps, self._base_bps.sum(axis=1))
        self._short = self._promised_bps < promised_bps * (1 - messages.ROUNDING_ERROR)
        self._floor_bps = np.where(self._short, self._promised_bps, floor_bps)
        self._reach_bps = reach(self._routing, self._open, self._capacity_bps) * ~self._short
        self._rounds = self._turns = self._rounds_asking = 0
        self._work = 0.0

    def run(self) -> Iterator[None]:
        self._mend()
        if len(self._flows) > _CROWD:
            yield from self._pack_crowd()
        elif len(self._flows) > _FEW:
            yield from self._pack_many()
        elif len(self._flows):
            yield from self._pack_few()
        else:
            self._links.prices = np.zeros(self._routing.links)

    # The stages

    def _mend(self) -> None:
        """Make the plan in force fit at once, and move what it has lost to the paths that remain."""
        links = self._links
        plan_bps = links.plan_bps * self._open
        limit_bps = self._capacity_bps * (
            1 + _BEARABLE * links.settings.parameters["wobble"] + messages.ROUNDING_ERROR
        )
        lost = (plan_bps.sum(axis=1) < links.planned_bps * (1 - 1e-5))[self._flows]
        if lost.any() or (self._routing.over_links(plan_bps) > limit_bps).any():
            packer = self._packer()
            most_bps = links.planned_bps * (1 + messages.ROUNDING_ERROR)
            plan_bps = packer.filled(packer.shed(plan_bps), most_bps)
            promised = np.minimum(self._promised_bps, links.planned_bps) * (1 - 1e-5)
            if (plan_bps.sum(axis=1) < promised).any():
                plan_bps = self._around_minimums(packer, plan_bps, most_bps)
        links.draft_bps = plan_bps
        links.commit()

    def _haggle(self, turns: int) -> Iterator[None]:
        """The primal-dual iteration, between the sources and the links."""
        links, routing = self._links, self._routing
        capacity_bps = self._capacity_bps - routing.over_links(self._base_bps * self._short[:, None])
        pricing = Pricing(routing, self._open, links.announced["weight"].clip(0), links.prices)
        last, latest_round = False, self._rounds + _LONGEST_HAGGLE
        while not last:
            # Changes that follow each other closely must not put off a plan for ever.
            last = links.turns_haggled + 1 >= turns or self._rounds >= latest_round
            links.path_prices, hops = pricing.quote()
            links.hops = hops * self._open
            yield from self._ask(messages.LAST_PRICE if last else messages.PRICING)
            links.turns_haggled += 1
            rates_bps = self._wanted_bps() * ~self._short[:, None]
            pricing.update(rates_bps, links.announced["weight"].clip(0), capacity_bps)
            links.prices = pricing.prices

    def _pack_few(self) -> Iterator[None]:
        yield from self._haggle(_FEW_TURNS)
        links, flows, packer = self._links, self._flows, self._packer()
        self._draft_quickly(packer, self._wanted_bps())
        programme = self._programme(packer)
        hoped = -np.inf
        # The bids follow the programme's answer until they have nothing better to show.
        for asks_left in reversed(range(6)):
            yield from self._paced(programme.solve())
            before, hoped = hoped, float((programme.hoped() - programme.book.floor_worths).sum())
            if not asks_left or hoped - before <= 1e-3 * abs(hoped):
                break
            links.around_bps[flows] = programme.total_bps
            yield from self._ask(messages.BIDDING)
            packer = self._packer()
            programme.read(packer.book.of(flows))
        links.prices = programme.prices().clip(max=packer.book.steepest)
        price = np.where(self._open, self._routing.along_paths(links.prices), np.inf)[flows].min(axis=1)
        self._draft_quickly(packer, links.draft_bps)
        search = Search(programme, links.draft_bps[flows])
        last_round = self._last_round(_FEW_ROUNDS)
        work = chain(search.dive(), search.improve(price, 20 + 3 * len(flows)))
        for until in (max(_HURRY_ROUND, self._rounds + 3), last_round):
            yield from self._paced(work, until)
            plan_bps = np.zeros(self._open.shape)
            plan_bps[flows] = search.plan_bps
            self._draft(packer, packer.filled(packer.shed(plan_bps)))
            if until <= self._rounds < last_round:
                self._hurry(packer)
                yield from self._next_round()
        if links.plan_bps.any():
            # Of the ways to carry these totals, take the one nearest to what is granted.
            programme = self._programme(packer)
            programme.carry(links.draft_bps[flows].sum(axis=1))
            yield from self._paced(programme.solve())
            plan_bps = np.zeros(self._open.shape)
            plan_bps[flows] = programme.plan_bps
            links.draft_bps, plan_bps = packer.shed(plan_bps), links.draft_bps
            self._draft(packer, plan_bps)
        self._commit(packer)

    def _pack_many(self) -> Iterator[None]:
        links = self._links
        overdue = links.turns_haggled >= _MANY_TURNS
        yield from self._haggle(_MANY_TURNS)
        packer = self._packer()
        if overdue:
            self._draft_quickly(packer, self._wanted_bps())
            self._hurry(packer)
        diver = Diver(packer, self._open, self._wanted_bps(), links.prices)
        a_round = max(int(self._work_a_round / diver.iteration_work), 1)
        yield from self._paced(diver.relax(min(2 * a_round, 40)))
        # The bids follow the iteration until they have little more to show.
        for asks in range(_MOST_ASKS):
            links.prices, links.around_bps = diver.pricing.prices, diver.rates_bps.sum(axis=1)
            yield from self._ask(messages.BIDDING)
            before, packer = packer.bound(links.prices), self._packer()
            news = packer.bound(links.prices) > before * (1 + _CLOSE_ENOUGH / 2)
            diver.read(packer)
            yield from self._paced(diver.relax(min(3 * a_round, 60)))
            if not asks or not news or asks == _MOST_ASKS - 1:
                links.prices = diver.pricing.prices
                packer = self._packer()
                diver.read(packer)
                self._draft_quickly(packer, diver.rates_bps)
                self._hurry(packer)
                yield from self._next_round()
            if not news:
                break
        yield from self._dive(packer, diver, a_round)
        self._commit(packer)

    def _dive(self, packer: Packer, diver: Diver, a_round: int) -> Iterator[None]:
        """Dive again and again, each time from the best plan so far. `a_round` iterations fit in a round."""
        links, last_round = self._links, self._last_round(_MANY_ROUNDS)
        enough = packer.bound(links.prices) * (1 - _CLOSE_ENOUGH)
        value, failures, stages = packer.book.value(links.draft_bps), 0, _FIRST_STAGES
        while value < enough and failures < _FRUITLESS_DIVES / (1 + links.kept_bps.any()):
            iterations = min((last_round - self._rounds) * a_round // (stages + 8) - 2, _ITERATIONS)
            if stages != _FIRST_STAGES:
                if iterations < _ITERATIONS / 4:
                    break
                diver.restart(links.draft_bps, links.prices)
            iterations = max(iterations, 1)
            yield from self._paced(diver.dive(stages, iterations), last_round)
            for stage in range(1, 7):
                yield from self._paced(diver.settle(1, iterations), last_round)
                if stage % 3 == 0:
                    self._draft(packer, packer.filled(packer.near(diver.rates_bps)))
                    yield from self._paced([20 * diver.iteration_work], last_round)
            before, value = value, packer.book.value(links.draft_bps)
            failures, stages = 0 if value > before * (1 + _CLOSE_ENOUGH / 10) else failures + 1, _LATER_STAGES

    def _pack_crowd(self) -> Iterator[None]:
        while True:
            yield from self._haggle(_CROWD_TURNS)
            packer = self._packer()
            self._draft_quickly(packer, self._wanted_bps())
            least = packer.bound(self._links.prices) * (1 - _CROWD_CLOSE_ENOUGH)
            if packer.book.value(self._links.draft_bps) >= least or self._rounds > _FEW_ROUNDS:
                break
            self._hurry(packer)
        self._commit(packer)

    # Rounds

    def _ask(self, stage: int) -> Iterator[None]:
        """Wait until most sources have answered. Late answers would make the prices swing."""
        links = self._links
        links.next_turn(stage)
        self._turns += 1
        for _ in range(_LONGEST_WAIT):
            yield from self._next_round()
            self._rounds_asking += 1
            answered = (links.announced["turn"] == links.turn)[self._flows]
            if answered.mean() >= (_QUORUM if stage == messages.PRICING or len(answered) > _FEW else 1):
                break

    @property
    def _latency(self) -> float:
        """The rounds that an answer takes."""
        return self._rounds_asking / self._turns

    @property
    def _work_a_round(self) -> float:
        """Where answers are slow, fewer rounds are left to work in."""
        return _WORK_A_ROUND * min(self._latency, 2)

    def _last_round(self, rounds: int) -> int:
        """When to stop searching, so that slow answers do not put off the last grant."""
        return max(
            min(rounds, _MANY_ROUNDS - round(_HANDOVER_TURNS * (self._latency - 1))),
            self._rounds + _LEAST_SEARCH,
        )

    def _next_round(self) -> Iterator[None]:
        self._rounds += 1
        self._work = 0
        yield

    def _paced(self, work: Iterable[float], last_round: float = np.inf) -> Iterator[None]:
        """Spread the work over rounds, and drop what is left of it after the last."""
        for units in work:
            self._work += units
            if self._work >= self._work_a_round:
                if self._rounds >= last_round:
                    return
                yield from self._next_round()

    # Plans

    def _wanted_bps(self) -> Floats:
        links = self._links
        affordable = self._open & (links.path_prices <= links.max_weight[:, None])
        return np.where(self._short[:, None], self._base_bps, links.announced["rate"].clip(0) * affordable)

    def _packer(self) -> Packer:
        links = self._links
        book = Book(links.announced, self._floor_bps, self._reach_bps, links.max_weight)
        book.favour(links.kept_bps, links.settings.parameters["loyalty"])
        return Packer(self._routing, self._open, self._capacity_bps, book, links.prices)

    def _programme(self, packer: Packer) -> Programme:
        flows, held_bps = self._flows, self._links.plan_bps
        return Programme(
            self._routing,
            flows,
            self._open[flows],
            self._capacity_bps,
            packer.book.of(flows),
            held_bps[flows],
        )

    def _draft_quickly(self, packer: Packer, rates_bps: Floats) -> None:
        """Start from the better of the plan in force, with its room filled, and one near these rates."""
        links = self._links
        links.draft_bps, links.turns_haggled = packer.shed(links.plan_bps), 0
        plans = [links.draft_bps] * bool(links.draft_bps.any()) + [packer.near(rates_bps)]
        self._draft(packer, *(packer.filled(plan_bps) for plan_bps in plans))

    def _draft(self, packer: Packer, *plans: Floats) -> None:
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

    def _hurry(self, packer: Packer) -> None:
        """Grant the draft now if it is much better, or serves a flow that has just asked."""
        links, book = self._links, packer.book
        served = links.asking & (links.draft_bps.sum(axis=1) > 2 * links.planned_bps)
        if served.any() or book.value(links.draft_bps) * (1 - _WORTH_HURRYING) > book.value(links.plan_bps):
            self._commit(packer)

    def _commit(self, packer: Packer) -> None:
        links = self._links
        if links.resumed and not (links.plan_bps.sum(axis=1) < self._promised_bps * (1 - 1e-5)).any():
            held_bps = packer.filled(packer.shed(links.plan_bps))
            if packer.book.value(held_bps) >= _RESUMED * packer.book.value(links.draft_bps):
                links.draft_bps = held_bps
        links.draft_bps = packer.tidied(links.draft_bps, links.plan_bps)
        links.commit()
