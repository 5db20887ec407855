"""The source half: answers prices with rates, bids for the rates nearby, and keeps to its grant."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ryu_num.algorithms.base import Half, Kept, Message, SourceHalf
from ryu_num.algorithms.fast import messages
from ryu_num.algorithms.fast.menu import Menu
from ryu_num.algorithms.source_step import StepFailed, make_step
from ryu_num.model.arrays import Bools, Floats, Ints
from ryu_num.model.scenario import Flow, Settings
from ryu_num.model.state import VERDICTS
from ryu_num.model.utility import Ladder

_STRIDE = 2.0  # a flow's weight tends to this many times its rate over its price
_TOP_RUNG_SPARE = 2.0


class Sources(SourceHalf):
    flow_state = ("turn", "serial", "stage", "around_bps", "weight")
    path_state = ("wanted_bps", "rates_bps", "closed")

    def __init__(self, flows: Sequence[Flow], usable: Bools, settings: Settings, seed: int) -> None:
        super().__init__(flows, usable, settings, seed)
        self.menu = Menu(flows, settings.rounding)
        self.wanted_bps = np.zeros(usable.shape)
        self.closed = np.zeros(usable.shape, bool)
        self.turn, self.serial, self.around_bps = np.zeros((3, len(flows)))
        self.stage = np.full(len(flows), messages.BIDDING)
        self.weight = _STRIDE * np.maximum(self.menu.top_bps, 1) / self.menu.first_slope
        self._step = make_step(flows, usable, settings, self.menu.envelopes)
        self._digest = np.where(usable.any(axis=1), self.menu.digest, messages.IDLE)
        self._viewers = np.zeros(len(flows), bool)
        if settings.parameters["spare"] and settings.rounding:
            self._viewers[:] = [flow.video and isinstance(flow.utility, Ladder) for flow in flows]
        self._most_bps = np.array([flow.max_rate_bps for flow in flows], float)
        self._bid: Message = {}

    def inherit(self, old: Half, kept: Kept) -> None:
        assert isinstance(old, Sources)
        super().inherit(old, kept)
        stays = kept.flows >= 0
        factor = messages.rescaling(self.menu.unit_bps[stays], old.menu.unit_bps[kept.flows[stays]])
        self.around_bps[stays] *= factor
        changed = np.flatnonzero(stays)[self._digest[stays] != old._digest[kept.flows[stays]]]
        self.stage[changed] = messages.BIDDING
        self.rates_bps[stays] *= factor[:, None]
        self.rates_bps = self._snapped(self.rates_bps)

    def announce(self) -> Message:
        # A bid costs several steps' work, so it is made afresh only when it is asked for.
        if not self._bid:
            self._bid = self._make_bid()
        return {
            "rate": self.wanted_bps,
            "weight": self.weight,
            "floor": self.menu.floor_bps,
            "unit": self.menu.unit_bps,
            "digest": self._digest,
            "turn": self.turn,
            "serial": self.serial,
            **self._bid,
        }

    def hear(self, round_number: int, feedback: Message, heard: Bools) -> None:
        heard = heard & (feedback["unit"] > 0)
        new_turn = heard & (feedback["turn"] != self.turn)
        new_grant = heard & (feedback["serial"] != self.serial)
        # Rates that were dropped here, and not by the links, come back with the next agreement.
        new_grant |= new_turn & (feedback["stage"] == messages.AGREED)
        self.turn = np.where(heard, feedback["turn"], self.turn)
        self.serial = np.where(heard, feedback["serial"], self.serial)
        self.stage = np.where(heard, feedback["stage"], self.stage)
        self.closed = np.where(heard[:, None], feedback["hops"] == 0, self.closed)
        if new_grant.any():
            factor = messages.rescaling(self.menu.unit_bps, feedback["unit"])
            grant_bps = self._snapped(feedback["grant"] * self.usable * factor[:, None])
            self.rates_bps = np.where(new_grant[:, None], grant_bps, self.rates_bps)
        if (new_grant | new_turn & (self.stage != messages.PRICING)).any():
            self._bid = {}
        self.around_bps = np.where(heard, feedback["around"], self.around_bps)
        stepping = new_turn & (self.stage <= messages.LAST_PRICE)
        if stepping.any():
            self._answer(feedback["price"], feedback["hops"], stepping)

    def verdicts(self) -> Ints:
        rate_bps = self.rates_bps.sum(axis=1) * (1 + messages.ROUNDING_ERROR)
        reasons = {
            "cut_off": ~(self.usable & ~self.closed).any(axis=1),
            "satisfied": rate_bps >= self.menu.top_bps,
            "negotiating": (self.stage != messages.AGREED) | (rate_bps < 0.9 * self.around_bps),
            "below_minimum": rate_bps < self.menu.floor_bps,
            "priced_out": rate_bps == 0,
        }
        return np.select(list(reasons.values()), [*map(VERDICTS.index, reasons)], VERDICTS.index("limited"))

    def _answer(self, price: Floats, hops: Floats, stepping: Bools) -> None:
        """One proximal step from the rates wanted before."""
        menu = self.menu
        cheapest = np.where(self.usable & ~self.closed, price, np.inf).T.copy().min(axis=0)
        cheapest = np.where(cheapest < np.inf, cheapest, 0) + 0.2 * menu.first_slope
        ideal = _STRIDE * (self.wanted_bps.sum(axis=1) + 0.1 * np.maximum(menu.top_bps, 1e-3)) / cheapest
        self.weight = np.where(stepping, np.sqrt(self.weight * ideal), self.weight)
        tau = self.weight[:, None] / np.maximum(hops, 1)
        near = self.wanted_bps - tau * price
        if self.closed.any():
            near = np.where(self.closed, near.min(axis=1, keepdims=True) - self.menu.top_bps[:, None], near)
        try:
            self._want(self._step(near, tau), stepping)
        except StepFailed as failure:
            self._want(failure.rates_bps, stepping & ~failure.failed)
            raise

    def _want(self, rates_bps: Floats, which: Bools) -> None:
        self.wanted_bps = np.where(which[:, None], rates_bps * ~self.closed, self.wanted_bps)

    def _make_bid(self) -> Message:
        total_bps = self.rates_bps.sum(axis=1)
        held_bps, ceiling_bps = total_bps, np.zeros(len(total_bps))
        if self._viewers.any():
            rung_bps, next_bps = self.menu.rungs_around(total_bps)
            held_bps = np.where(self._viewers, np.minimum(rung_bps, total_bps), total_bps)
            # A player that measures the next rung's own rate may try that rung, and then stall.
            below_next_bps = 0.99 * next_bps / self.settings.player_margin
            ceiling_bps = np.where(next_bps > rung_bps, below_next_bps, _TOP_RUNG_SPARE * rung_bps)
            ceiling_bps = np.minimum(ceiling_bps, self._most_bps) * self._viewers
        around_bps = np.where(self.stage <= messages.LAST_PRICE, self.wanted_bps.sum(axis=1), self.around_bps)
        return {
            "held": self.rates_bps * (held_bps / np.where(total_bps > 0, total_bps, 1))[:, None],
            "ceiling": ceiling_bps,
            **self.menu.bid(around_bps, held_bps),
        }

    def _snapped(self, rates_bps: Floats) -> Floats:
        """The rates, with a total that the wire has rounded put back on its rung."""
        total_bps = rates_bps.sum(axis=1)
        rung_bps, _ = self.menu.rungs_around(total_bps)
        short = (total_bps <= rung_bps * (1 + 1e-15)) & (total_bps * (1 + messages.ROUNDING_ERROR) > rung_bps)
        factor = np.divide(rung_bps * (1 + 1e-15), total_bps, out=np.ones(len(total_bps)), where=short)
        return rates_bps * factor[:, None]
