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
from ryu_num.algorithms.fast.pricing import next_prices
from ryu_num.algorithms.fast.programme import Programme
from ryu_num.algorithms.fast.search import Search
from ryu_num.model.arrays import Floats

if TYPE_CHECKING:
    from ryu_num.algorithms.fast.links import Links


_FEW = 60  # up to so many flows are packed by linear programmes
_FEW_TURNS, _MANY_TURNS = 6, 14
_WORK_A_ROUND = 8000  # about as many microseconds
_QUORUM = 0.75
_LONGEST_WAIT = 8  # rounds, for a quorum
_LONGEST_HAGGLE = 24  # rounds
_FEW_ROUNDS, _MANY_ROUNDS = 50, 75
_LEAST_SEARCH = 30  # rounds, however long the messages have taken
_WORTH_HURRYING = 0.05  # a gain that is granted at once, though a better plan may follow
_HURRY_ROUND = 20
_BEARABLE = 2.5  # in wobbles: an overload that may wait for the negotiation's end
_CLOSE_ENOUGH = 0.003  # to the bound
_STAGES = 20
_ITERATIONS = 8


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
        self._weight = links.announced["weight"].clip(0)
        self._rounds = 0
        self._work = 0.0

    def run(self) -> Iterator[None]:
        self._mend()
        if len(self._flows) > _FEW:
            yield from self._haggle(_MANY_TURNS)
            yield from self._pack_many()
        elif len(self._flows):
            yield from self._haggle(_FEW_TURNS)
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
        anyone = routing.over_links(self._weight[:, None] * self._open)
        links.prices = published = links.prices * (anyone > 0)
        last = False
        while not last:
            # Changes that follow each other closely must not put off a plan for ever.
            last = links.turns_haggled + 1 >= turns or self._rounds >= _LONGEST_HAGGLE
            links.publish(published)
            yield from self._ask(messages.LAST_PRICE if last else messages.PRICING)
            links.turns_haggled += 1
            rates_bps = self._wanted_bps() * ~self._short[:, None]
            links.prices, published = next_prices(
                routing, links.prices, rates_bps, self._weight, anyone, capacity_bps
            )

    def _pack_few(self) -> Iterator[None]:
        links, flows, packer = self._links, self._flows, self._packer()
        self._draft_quickly(packer, self._wanted_bps())
        programme = Programme(
            self._routing,
            flows,
            self._open[flows],
            self._capacity_bps,
            packer.book.of(flows),
            links.plan_bps[flows],
        )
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
        last_round = max(_FEW_ROUNDS, self._rounds + _LEAST_SEARCH)
        work = chain(search.dive(), search.improve(price, 20 + 3 * len(flows)))
        for until in (max(_HURRY_ROUND, self._rounds + 3), last_round):
            yield from self._paced(work, until)
            plan_bps = np.zeros(self._open.shape)
            plan_bps[flows] = search.plan_bps
            self._draft(packer, packer.filled(packer.shed(plan_bps)))
            if until <= self._rounds < last_round:
                self._hurry(packer)
                yield from self._next_round()
        self._commit(packer)

    def _pack_many(self) -> Iterator[None]:
        links, packer = self._links, self._packer()
        diver = Diver(packer, self._open, self._weight, self._wanted_bps(), links.prices)
        a_round = max(int(_WORK_A_ROUND / diver.iteration_work), 1)
        yield from self._paced(diver.relax(min(2 * a_round, 40)))
        links.around_bps = diver.rates_bps.sum(axis=1)
        yield from self._ask(messages.BIDDING)
        diver.packer = self._packer()
        yield from self._paced(diver.relax(min(3 * a_round, 60)))
        links.prices = diver.prices
        diver.packer = packer = self._packer()
        self._draft_quickly(packer, diver.rates_bps)
        self._hurry(packer)
        yield from self._next_round()

        last_round = max(_MANY_ROUNDS, self._rounds + _LEAST_SEARCH)
        bound, failures, dives = packer.bound(links.prices), 0, 0
        value = packer.book.value(links.draft_bps)
        while value < bound * (1 - _CLOSE_ENOUGH) and failures < 3:
            stages = _STAGES // (2 if dives else 1)
            iterations = min((last_round - self._rounds) * a_round // (stages + 8) - 2, _ITERATIONS)
            if iterations < 1 and dives:
                break
            iterations = max(iterations, 1)
            if dives:
                diver.restart(links.draft_bps, links.prices)
            yield from self._paced(diver.dive(stages, iterations), last_round)
            for _ in range(2):
                for _ in range(3):
                    yield from self._paced(diver.settle(1, iterations), last_round)
                self._draft(packer, packer.filled(packer.near(diver.rates_bps)))
                yield from self._paced([15 * diver.iteration_work], last_round)
            before, value = value, packer.book.value(links.draft_bps)
            failures, dives = 0 if value > before * 1.0002 else failures + 1, dives + 1
        self._commit(packer)

    # Rounds

    def _ask(self, stage: int) -> Iterator[None]:
        """Wait until most sources have answered. Late answers would make the prices swing."""
        links = self._links
        links.next_turn(stage)
        for _ in range(_LONGEST_WAIT):
            yield from self._next_round()
            answered = (links.announced["turn"] == links.turn)[self._flows]
            if answered.mean() >= (_QUORUM if stage == messages.PRICING or len(answered) > _FEW else 1):
                break

    def _next_round(self) -> Iterator[None]:
        self._rounds += 1
        self._work = 0
        yield

    def _paced(self, work: Iterable[float], last_round: float = np.inf) -> Iterator[None]:
        """Spread the work over rounds, and drop what is left of it after the last."""
        for units in work:
            self._work += units
            if self._work >= _WORK_A_ROUND:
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
        links.draft_bps = packer.tidied(links.draft_bps, links.plan_bps)
        links.commit()
