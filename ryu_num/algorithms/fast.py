"""`fast`: negotiate on paper with a preconditioned primal-dual iteration, and commit rates that fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ryu_num.algorithms.base import Algorithm, Columns, LinkHalf, Message, SourceHalf
from ryu_num.algorithms.envelope import outlines_and_envelopes
from ryu_num.algorithms.exact_step import ExactStep
from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats, Ints
from ryu_num.model.scenario import Flow, Settings
from ryu_num.model.state import VERDICTS

_ROUNDS = 50
_SLACK = 1e-6


class Sources(SourceHalf):
    flow_state = ("serial", "talking")
    path_state = ("wanted", "rates_bps", "hops")

    def __init__(self, flows: Sequence[Flow], usable: Bools, settings: Settings, seed: int) -> None:
        super().__init__(flows, usable, settings, seed)
        outlines, lines = outlines_and_envelopes(flows)
        self.lines = outlines if settings.rounding else lines
        self.step = ExactStep(flows, usable)
        self.floor, self.top = lines.rates_bps[lines.first], lines.rates_bps[lines.last]
        slope = lines.slopes[lines.first]
        self.weight = 0.5 * np.maximum(self.top, 1) / np.where(slope > 0, slope, 1e-6)
        self.wanted = np.zeros(usable.shape)
        self.hops = np.ones(usable.shape)
        self.serial = np.zeros(len(flows))
        self.talking = np.ones(len(flows), bool)

    def _useful(self, rate: Floats) -> Floats:
        corner = self.lines.corner_below(rate * (1 + _SLACK))
        flat = (self.lines.slopes[corner] == 0) & (rate * (1 + _SLACK) >= self.floor)
        before = np.maximum(corner - 1, self.lines.first)
        corner = np.where(self.lines.worths[before] == self.lines.worths[corner], before, corner)
        return np.where(flat, self.lines.rates_bps[corner], rate)

    def announce(self) -> Message:
        held = self.rates_bps.sum(axis=1)
        corner = self.lines.corner_below(held * (1 + _SLACK))
        up = self.lines.rates_bps[np.minimum(corner + 1, self.lines.last)]
        gain = self.lines(up) - self.lines(held * (1 + _SLACK))
        return {
            "rate": self.wanted,
            "held": self.rates_bps,
            "weight": self.weight,
            "top": self.top,
            "serial": self.serial,
            "up": up,
            "gain": gain,
        }

    def hear(self, round_number: int, feedback: Message, heard: Bools) -> None:
        self.talking = np.where(heard, feedback["talking"] > 0, self.talking)
        self.serial = np.where(heard, feedback["serial"], self.serial)
        self.hops = np.where(heard[:, None], feedback["hops"], self.hops)
        tau = self.weight[:, None] / np.maximum(self.hops, 1)
        near = np.where(self.hops > 0, self.wanted - tau * feedback["price"], -1e3 * self.top[:, None])
        wanted = self.step(near, tau) * (self.hops > 0)
        self.wanted = np.where((heard & self.talking)[:, None], wanted, self.wanted)
        grant = feedback["grant"] * self.usable
        total = grant.sum(axis=1)
        scale = self._useful(total) * (1 + 1e-15) / np.where(total > 0, total, 1)
        self.rates_bps = np.where(heard[:, None], grant * scale[:, None], self.rates_bps)

    def verdicts(self) -> Ints:
        rate = self.rates_bps.sum(axis=1) * (1 + _SLACK)
        reasons = {
            "cut_off": ~(self.usable & (self.hops > 0)).any(axis=1),
            "satisfied": rate >= self.top,
            "negotiating": self.talking,
            "below_minimum": rate < self.floor,
            "priced_out": rate == 0,
        }
        return np.select(list(reasons.values()), [*map(VERDICTS.index, reasons)], VERDICTS.index("limited"))


class Links(LinkHalf):
    flow_state = ("serial",)
    path_state = ("grant", "reserved", "plan")
    link_state = ("prices",)

    def __init__(self, routing: Routing, settings: Settings, max_weight: Floats) -> None:
        super().__init__(routing, settings, max_weight)
        self.grant, self.reserved, self.plan = np.zeros((3, *routing.usable.shape))
        self.serial = np.zeros(len(max_weight))
        self.terms = np.zeros(0)
        self.age = 0
        self.feedback: Message = {}

    def _fit(self, rates: Floats, room: Floats) -> Floats:
        load = self.routing.over_links(rates)
        over = 1 - np.minimum(room * (1 + 1e-7), load) / np.where(load > 0, load, 1) - (load == 0)
        worst = self.routing.by_path.multiply(over).tocsr().max(axis=1).toarray()
        return rates * (1 - worst.reshape(rates.shape))

    def step(self, round_number: int, announced: Message, load_bps: Floats, capacity_bps: Floats) -> Message:
        routing, capacity = self.routing, np.minimum(capacity_bps, 1e18)
        if not len(self.serial):
            self.settled = True
            return FAST.feedback.unpack(np.zeros((0, FAST.feedback.width(self.grant.shape[1]))))
        terms = np.concatenate([announced["top"], announced["weight"], capacity])
        if terms.shape != self.terms.shape or not np.allclose(terms, self.terms, rtol=2e-3, atol=0):
            self.terms, self.age, self.settled = terms, 0, False
        if self.settled:
            return self.feedback
        self.age += 1
        alive = routing.usable & (routing.along_paths(1.0 * (capacity <= 0)) == 0)
        rate, held = announced["rate"] * alive, announced["held"] * alive
        published = self.prices
        if self.age <= _ROUNDS:
            weight = routing.over_links(announced["weight"][:, None] * (rate > 0))
            anyone = routing.over_links(announced["weight"][:, None] * alive)
            weight = np.where(weight > 0, weight, anyone)
            excess = routing.over_links(rate) - capacity
            prices = np.maximum(self.prices + excess / np.where(weight > 0, weight, 1), 0) * (capacity > 0)
            published, self.prices = np.maximum(2 * prices - self.prices, 0), prices
        current = announced["serial"] == self.serial
        if self.age in (10, 20, 30, 40, _ROUNDS):
            self.plan = self._fit(rate, capacity)
        elif self.age > _ROUNDS and current.all() and np.allclose(self.grant, self.plan, rtol=1e-4):
            self.plan = held.copy()
            self.settled = not self._raise(announced, capacity, alive) or self.age > _ROUNDS + 25
        self.plan = self._fit(self.plan * alive, capacity)
        self.reserved = np.where(current[:, None], self.grant, self.reserved)
        room = np.maximum(capacity - routing.over_links(self.reserved), 0)
        grant = np.minimum(self.plan, self.reserved)
        grant += self._fit(self.plan - grant, room)
        self.serial = np.where((grant != self.grant).any(axis=1), self.serial % 1e6 + 1, self.serial)
        self.grant, self.reserved = grant, np.maximum(self.reserved, grant)
        self.settled = bool(self.settled and (announced["serial"] == self.serial).all()) or self.age > 90
        self.feedback = {
            "price": routing.along_paths(published),
            "hops": np.maximum(routing.along_paths(1.0 * (published > 0)), 1) * alive,
            "grant": grant,
            "serial": self.serial,
            "talking": np.full(len(grant), float(self.age <= _ROUNDS)),
        }
        return self.feedback

    def _raise(self, announced: Message, capacity: Floats, alive: Bools) -> bool:
        """Grant the room that is left to the best bids."""
        room = capacity * (1 + 1e-7) - self.routing.over_links(self.plan)
        need = announced["up"] - self.plan.sum(axis=1)
        bidders = np.flatnonzero((announced["gain"] > 0) & (need > 0))
        paths, slots, raised = self.routing.by_path, alive.shape[1], False
        for flow in bidders[np.argsort(-announced["gain"][bidders] / need[bidders])][:200]:
            left, extra = room.copy(), np.zeros(slots)
            for slot in np.flatnonzero(alive[flow]):
                row = flow * slots + slot
                links = paths.indices[paths.indptr[row] : paths.indptr[row + 1]]
                extra[slot] = max(min(need[flow] - extra.sum(), left[links].min()), 0)
                left[links] -= extra[slot]
            if extra.sum() >= need[flow] * (1 - 1e-9):
                room, raised = left, True
                self.plan[flow] += extra
        return raised


FAST = Algorithm(
    "fast",
    Sources,
    Links,
    announcement=Columns(("rate", "held"), ("weight", "top", "serial", "up", "gain")),
    feedback=Columns(("price", "hops", "grant"), ("serial", "talking")),
    negotiates=True,
)
