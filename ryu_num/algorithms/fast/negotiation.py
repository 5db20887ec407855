"""One negotiation, from the first price to the last plan. Its methods yield when a round is over."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ryu_num.algorithms.fast import messages
from ryu_num.algorithms.fast.book import Book
from ryu_num.algorithms.fast.minimums import route_minimums
from ryu_num.algorithms.fast.packing import Packer
from ryu_num.algorithms.fast.programme import Programme
from ryu_num.algorithms.fast.search import Search
from ryu_num.model.arrays import Floats, Ints

if TYPE_CHECKING:
    from ryu_num.algorithms.fast.links import Links

_AT_ONCE = 300  # the most flows in one linear programme
_WORK_A_ROUND = 8000
_QUORUM = 0.75
_LONGEST_WAIT = 8  # rounds, for a quorum
_ROUNDS = 50
_LEAST_SEARCH = 20
_WORTH_HURRYING = 0.05  # a gain that is granted at once, though a better plan may follow
_TURNS = 2**20

_SMALL_TURNS = 8
_LARGE_TURNS = 18


class Negotiation:
    def __init__(self, links: Links) -> None:
        self._links, self._routing, self._capacity_bps = links, links.routing, links.capacity_bps
        self._random = np.random.default_rng(0)
        self._open = links.open_paths
        floor_bps = links.announced["floor"].clip(0) * self._open.any(axis=1)
        # An unbounded claim is more than a host with a max_weight may make.
        self._promised_bps = floor_bps * np.isinf(links.max_weight)
        self._base_bps = route_minimums(self._routing, self._open, self._promised_bps, self._capacity_bps)
        met_bps = self._base_bps.sum(axis=1)
        self._short = met_bps < self._promised_bps * (1 - messages.ROUNDING_ERROR)
        self._floor_bps = np.where(self._short, met_bps, floor_bps)
        self._promised_bps = np.minimum(self._promised_bps, met_bps)
        self._bidding = self._open.any(axis=1) & ~self._short
        self._rounds = 0
        self._work = 0.0

    def run(self) -> Iterator[None]:
        links = self._links
        self._mend()
        flows = np.flatnonzero(self._open.any(axis=1))
        if len(flows) > _AT_ONCE:
            yield from self._haggle(_LARGE_TURNS)
            yield from self._pack_in_parts(flows)
        elif len(flows):
            yield from self._haggle(_SMALL_TURNS)
            yield from self._pack_whole(flows)
        else:
            links.prices = np.zeros(self._routing.links)
        links.commit()

    def _mend(self) -> None:
        """Make the plan in force fit at once, and move what it has lost to the paths that remain."""
        links = self._links
        plan_bps = links.plan_bps * self._open
        limit_bps = self._capacity_bps * (1 + links.settings.parameters["wobble"] + messages.ROUNDING_ERROR)
        lost = plan_bps.sum(axis=1) < links.planned_bps * (1 - 1e-5)
        if (lost & self._bidding).any() or (self._routing.over_links(plan_bps) > limit_bps).any():
            packer = self._packer()
            plan_bps = packer.filled(packer.shed(plan_bps), links.planned_bps * (1 + messages.ROUNDING_ERROR))
        links.draft_bps = plan_bps
        links.commit()

    def _haggle(self, turns: int) -> Iterator[None]:
        """The primal-dual iteration. Each link sets its price from its own load and capacity."""
        links, routing = self._links, self._routing
        # Changes that follow each other closely must not put off a plan for ever.
        turns = max(turns - links.turns_unplanned, 2)
        capacity_bps = self._capacity_bps - routing.over_links(self._base_bps * self._short[:, None])
        counted = self._open & self._bidding[:, None]
        weight = links.announced["weight"].clip(0)[:, None]
        anyone = routing.over_links(weight * counted)
        links.prices = published = links.prices * (anyone > 0)
        for turn in reversed(range(turns)):
            links.publish(published)
            yield from self._ask(messages.PRICING if turn else messages.LAST_PRICE)
            links.turns_unplanned += 1
            rates_bps = self._wanted_bps() * counted
            active = routing.over_links(weight * (rates_bps > 0))
            active = np.where(active > 0, active, anyone)
            excess_bps = routing.over_links(rates_bps) - capacity_bps
            prices = (links.prices + excess_bps / np.where(active > 0, active, np.inf)).clip(0)
            links.prices, published = prices, (2 * prices - links.prices).clip(0)
        links.turns_unplanned = 0

    def _wanted_bps(self) -> Floats:
        links = self._links
        return links.announced["rate"].clip(0) * (links.path_prices <= links.max_weight[:, None])

    def _ask(self, stage: int) -> Iterator[None]:
        """Wait until most sources have answered. Late answers would make the prices swing."""
        links = self._links
        links.stage, links.turn = stage, links.turn % _TURNS + 1
        for _ in range(_LONGEST_WAIT):
            yield from self._next_round()
            answered = (links.announced["turn"] == links.turn)[self._bidding]
            if answered.sum() >= _QUORUM * len(answered):
                break

    def _next_round(self) -> Iterator[None]:
        self._rounds += 1
        self._work = 0
        yield

    def _paced(self, work: Iterable[float], last_round: float = np.inf) -> Iterator[None]:
        for units in work:
            self._work += units
            if self._work >= _WORK_A_ROUND:
                if self._rounds >= last_round:
                    return
                yield from self._next_round()

    def _packer(self) -> Packer:
        links = self._links
        loyalty = links.settings.parameters["loyalty"]
        book = Book(
            links.announced, self._floor_bps, self._bidding, links.max_weight, links.kept_bps, loyalty
        )
        return Packer(self._routing, self._capacity_bps, book, links.prices)

    def _draft(self, packer: Packer, *plans: Floats) -> None:
        """Keep the best of the plans that honour the minimums. Of equals, the first."""
        least_bps = self._promised_bps * (1 - messages.ROUNDING_ERROR)
        sound = [plan for plan in plans if (plan.sum(axis=1) >= least_bps).all()]
        self._links.draft_bps = max(sound or [packer.filled(self._base_bps)], key=packer.book.value)

    def _hurry(self, book: Book) -> None:
        links = self._links
        gain = _WORTH_HURRYING if links.settings.rounding else 0
        if book.value(links.draft_bps) * (1 - gain) > book.value(links.plan_bps):
            links.commit()

    def _programme(self, flows: Ints, book: Book, plan_bps: Floats) -> Programme:
        others_bps = plan_bps.copy()
        others_bps[flows] = 0
        room_bps = (self._capacity_bps - self._routing.over_links(others_bps)).clip(0)
        used = self._links.plan_bps[flows] > 0
        self._work += 1000 + 10 * len(flows)
        return Programme(self._routing, flows, self._open[flows], room_bps, book.of(flows), used)

    def _pack_whole(self, flows: Ints) -> Iterator[None]:
        links, packer = self._links, self._packer()
        self._draft(
            packer, packer.filled(packer.shed(links.plan_bps)), packer.near(self._wanted_bps() * self._open)
        )
        programme = self._programme(flows, packer.book, links.draft_bps)
        hoped = -np.inf
        # The bids follow the programme's answer until they have nothing better to show.
        for asks_left in reversed(range(5)):
            yield from self._paced(programme.solve())
            before, hoped = hoped, float((programme.hoped() - programme.book.floor_worths).sum())
            links.prices = programme.prices().clip(max=packer.book.steepest)
            if not asks_left or hoped - before <= 1e-3 * abs(hoped):
                break
            links.around_bps[flows] = programme.total_bps
            yield from self._ask(messages.BIDDING)
            packer = self._packer()
            programme.read(packer.book.of(flows))
        self._draft(packer, packer.filled(packer.shed(links.plan_bps)), packer.shed(links.draft_bps))
        yield from self._search(
            packer, programme, flows, max(_ROUNDS, self._rounds + _LEAST_SEARCH), 10 + 2 * len(flows)
        )

    def _pack_in_parts(self, flows: Ints) -> Iterator[None]:
        links, packer = self._links, self._packer()
        book = packer.book
        near_bps = packer.filled(packer.near(self._wanted_bps() * self._open))
        self._draft(packer, packer.filled(packer.shed(links.plan_bps)), near_bps)
        self._hurry(book)
        last_round = max(_ROUNDS, self._rounds + _LEAST_SEARCH)
        while self._rounds < last_round:
            yield from self._next_round()
            plan_bps = links.draft_bps
            price = np.where(self._open, packer.path_prices, np.inf).min(axis=1).clip(max=1e200)
            total_bps = plan_bps.sum(axis=1)
            here = book.useful(total_bps)[1] - (plan_bps * packer.path_prices).sum(axis=1)
            regret = (book.worths - price * book.rates_bps).max(axis=0) - here
            odds = (regret.clip(0) + regret[flows].mean())[flows]
            part = np.sort(flows[np.argsort(-odds / self._random.exponential(size=len(flows)))[:_AT_ONCE]])
            programme = self._programme(part, book, plan_bps)
            yield from self._paced(programme.solve())
            yield from self._search(packer, programme, part, last_round, 0)

    def _search(
        self, packer: Packer, programme: Programme, flows: Ints, last_round: int, tries: int
    ) -> Iterator[None]:
        links = self._links
        search = Search(programme, links.draft_bps[flows], self._random)
        prices = np.where(self._open, self._routing.along_paths(programme.prices()), np.inf)[flows].min(
            axis=1
        )
        for work, limit in ((search.dive(), last_round + 10), (search.improve(prices, tries), last_round)):
            before_bps = search.plan_bps
            yield from self._paced(work, limit)
            if search.plan_bps is not before_bps:
                plan_bps = links.draft_bps.copy()
                plan_bps[flows] = search.plan_bps
                self._draft(packer, links.draft_bps, packer.filled(packer.shed(plan_bps)))
            self._hurry(packer.book)
