"""One negotiation, from the first price to the last plan. Its methods yield when a round is over."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from ryu_num.algorithms.fast import messages
from ryu_num.algorithms.fast.dives import Diver
from ryu_num.algorithms.fast.drafts import Drafts
from ryu_num.algorithms.fast.neighbours import Neighbours
from ryu_num.algorithms.fast.pace import Pace
from ryu_num.algorithms.fast.packing import Packer
from ryu_num.algorithms.fast.pricing import Pricing
from ryu_num.algorithms.fast.programme import Programme
from ryu_num.algorithms.fast.search import Search
from ryu_num.model.arrays import Floats

if TYPE_CHECKING:
    from ryu_num.algorithms.fast.links import Links


_FEW, _POLISHED, _CROWD = 60, 500, 3000  # the numbers of flows at which the way of packing changes
_FEW_TURNS, _MANY_TURNS, _CROWD_TURNS = 6, 14, 20  # of prices
_LONGEST_HAGGLE, _HURRY_ROUND, _CROWD_ROUNDS = 20, 20, 50  # in rounds
_CLOSE_ENOUGH, _CROWD_CLOSE_ENOUGH = 0.003, 0.01  # to the bound
_MOST_ASKS = 3
_DIVING = 0.25  # of the rounds that are left, where a polish follows
_FIRST_STAGES, _LATER_STAGES = 16, 6  # of a dive
_ITERATIONS = 14  # of a stage
_FRUITLESS_DIVES = 8  # in a row; half as many where there is a plan to be loyal to


class Negotiation:
    def __init__(self, links: Links) -> None:
        self._links, self._routing, self._open = links, links.routing, links.open_paths
        self._drafts = Drafts(links)
        self._flows = self._drafts.flows
        self._pace = Pace(links, self._flows)

    def run(self) -> Iterator[None]:
        self._drafts.mend()
        if len(self._flows) > _CROWD:
            yield from self._pack_crowd()
        elif len(self._flows) > _FEW:
            yield from self._pack_many()
        elif len(self._flows):
            yield from self._pack_few()
        else:
            self._links.prices = np.zeros(self._routing.links)

    def _haggle(self, turns: int) -> Iterator[None]:
        """The primal-dual iteration, between the sources and the links."""
        links, routing = self._links, self._routing
        capacity_bps = self._drafts.contested_bps()
        pricing = Pricing(routing, self._open, links.announced["weight"].clip(0), links.prices)
        last, latest_round = False, self._pace.rounds + _LONGEST_HAGGLE
        while not last:
            # Changes that follow each other closely must not put off a plan for ever.
            last = links.turns_haggled + 1 >= turns or self._pace.rounds >= latest_round
            links.path_prices, hops = pricing.quote()
            links.hops = hops * self._open
            yield from self._pace.ask(
                messages.LAST_PRICE if last else messages.PRICING, last and len(self._flows) <= _FEW
            )
            links.turns_haggled += 1
            rates_bps = self._drafts.wanted_bps() * ~self._drafts.short[:, None]
            pricing.update(rates_bps, links.announced["weight"].clip(0), capacity_bps)
            links.prices = pricing.prices

    def _pack_few(self) -> Iterator[None]:
        """Linear programmes on the bids, which find even the rungs that fill a link to the last bit."""
        yield from self._haggle(_FEW_TURNS)
        links, flows, packer = self._links, self._flows, self._drafts.packer()
        self._drafts.draft_quickly(packer, self._drafts.wanted_bps())
        programme = self._drafts.programme(packer)
        hoped = -np.inf
        # The bids follow the programme's answer until they have nothing better to show.
        for asks_left in reversed(range(6)):
            yield from self._pace.paced(programme.solve())
            before, hoped = hoped, float((programme.hoped() - programme.book.floor_worths).sum())
            if not asks_left or hoped - before <= 1e-3 * abs(hoped):
                break
            links.around_bps[flows] = programme.total_bps
            yield from self._pace.ask(messages.BIDDING, everyone=True)
            packer = self._drafts.packer()
            programme.read(packer.book.of(flows))
        links.prices = programme.prices().clip(max=packer.book.steepest)
        self._drafts.draft_quickly(packer, links.draft_bps)
        search = Search(programme, links.draft_bps[flows])
        work = self._search(search, programme)
        last_round, first_round = self._pace.last_round(), max(_HURRY_ROUND, self._pace.rounds + 3)
        yield from self._pace.paced(work, first_round)
        self._drafts.draft(packer, packer.filled(self._whole(packer, search.plan_bps)))
        if self._pace.rounds >= first_round:
            self._drafts.hurry(packer)
            yield from self._pace.next_round()
            self._pace.dig_in()
            yield from self._pace.paced(work, last_round)
            self._drafts.draft(packer, packer.filled(self._whole(packer, search.plan_bps)))
        if links.plan_bps.any():
            # Of the ways to carry these totals, take the one nearest to what is granted.
            programme = self._drafts.programme(packer)
            programme.carry(links.draft_bps[flows].sum(axis=1))
            yield from self._pace.paced(programme.solve())
            links.draft_bps, plan_bps = self._whole(packer, programme.plan_bps), links.draft_bps
            self._drafts.draft(packer, plan_bps)
        self._drafts.commit(packer)

    def _pack_many(self) -> Iterator[None]:
        """The iteration goes on here, on the bids, many steps to a round."""
        links = self._links
        overdue = links.turns_haggled >= _MANY_TURNS
        yield from self._haggle(_MANY_TURNS)
        packer = self._drafts.packer()
        if overdue:
            self._drafts.draft_quickly(packer, self._drafts.wanted_bps())
            self._drafts.hurry(packer)
        diver = Diver(packer, self._open, self._drafts.wanted_bps(), links.prices)
        a_round = max(int(self._pace.work_a_round / diver.iteration_work), 1)
        yield from self._pace.paced(diver.relax(min(2 * a_round, 40)))
        # The bids follow the iteration until they have little more to show.
        for asks in range(_MOST_ASKS):
            links.prices, links.around_bps = diver.pricing.prices, diver.rates_bps.sum(axis=1)
            yield from self._pace.ask(messages.BIDDING)
            before, packer = packer.bound(links.prices), self._drafts.packer()
            news = packer.bound(links.prices) > before * (1 + _CLOSE_ENOUGH / 2)
            diver.read(packer)
            yield from self._pace.paced(diver.relax(min(3 * a_round, 60)))
            if not asks or not news or asks == _MOST_ASKS - 1:
                links.prices = diver.pricing.prices
                packer = self._drafts.packer()
                diver.read(packer)
                self._drafts.draft_quickly(packer, diver.rates_bps)
                self._drafts.hurry(packer)
                yield from self._pace.next_round()
            if not news:
                break
        last_round = self._pace.last_round()
        enough = packer.bound(links.prices) * (1 - _CLOSE_ENOUGH)
        if len(self._flows) > _POLISHED:
            yield from self._dive(packer, diver, a_round, enough, last_round)
        else:
            self._pace.dig_in()
            a_round = max(int(self._pace.work_a_round / diver.iteration_work), 1)
            until = self._pace.rounds + round(_DIVING * (last_round - self._pace.rounds))
            yield from self._dive(packer, diver, a_round, enough, until)
            if packer.book.value(links.draft_bps) < enough * (1 - _CLOSE_ENOUGH):
                yield from self._polish(packer, last_round)
        self._drafts.commit(packer)

    def _polish(self, packer: Packer, last_round: int) -> Iterator[None]:
        """Where flows are large for their links, linear programmes find what the dives have missed."""
        programme = self._drafts.programme(packer)
        yield from self._pace.paced(programme.solve())
        search = Search(programme, self._links.draft_bps[self._flows])
        yield from self._pace.paced(self._search(search, programme), last_round)
        self._drafts.draft(packer, packer.filled(self._whole(packer, search.plan_bps)))

    def _search(self, search: Search, programme: Programme) -> Iterator[float]:
        """Where there is a plan to be loyal to, less is to be found, and flows wait for the answer."""
        flows = len(self._flows)
        neighbours = Neighbours(self._routing, self._flows, self._open, programme.book, programme.prices())
        tries = 20 + (min(3 * flows, 60) if self._links.kept_bps.any() else 10 * flows)
        return chain(search.dive(), search.improve(neighbours, tries))

    def _whole(self, packer: Packer, rows_bps: Floats) -> Floats:
        """A programme's answer as a plan for all flows, which fits whatever the solver's tolerances."""
        plan_bps = np.zeros(self._open.shape)
        plan_bps[self._flows] = rows_bps
        return packer.shed(plan_bps)

    def _dive(
        self, packer: Packer, diver: Diver, a_round: int, enough: float, last_round: int
    ) -> Iterator[None]:
        """Dive again and again, each time from the best plan so far. `a_round` iterations fit in a round."""
        links = self._links
        value, failures, stages = packer.book.value(links.draft_bps), 0, _FIRST_STAGES
        while value < enough and failures < _FRUITLESS_DIVES / (1 + links.kept_bps.any()):
            iterations = min((last_round - self._pace.rounds) * a_round // (stages + 8) - 2, _ITERATIONS)
            if stages != _FIRST_STAGES:
                if iterations < _ITERATIONS / 4:
                    break
                diver.restart(links.draft_bps, links.prices)
            iterations = max(iterations, 1)
            yield from self._pace.paced(diver.dive(stages, iterations), last_round)
            for stage in range(1, 7):
                yield from self._pace.paced(diver.settle(1, iterations), last_round)
                if stage % 3 == 0:
                    self._drafts.draft(packer, packer.filled(packer.near(diver.rates_bps)))
                    yield from self._pace.paced([20 * diver.iteration_work], last_round)
            before, value = value, packer.book.value(links.draft_bps)
            failures, stages = 0 if value > before * (1 + _CLOSE_ENOUGH / 10) else failures + 1, _LATER_STAGES

    def _pack_crowd(self) -> Iterator[None]:
        """One flow's rung hardly matters, so a quick plan near the wanted rates will do."""
        while True:
            yield from self._haggle(_CROWD_TURNS)
            packer = self._drafts.packer()
            self._drafts.draft_quickly(packer, self._drafts.wanted_bps())
            least = packer.bound(self._links.prices) * (1 - _CROWD_CLOSE_ENOUGH)
            if packer.book.value(self._links.draft_bps) >= least or self._pace.rounds > _CROWD_ROUNDS:
                break
            self._drafts.hurry(packer)
        self._drafts.commit(packer)
