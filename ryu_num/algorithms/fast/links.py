"""The link half: notices what has changed, runs a negotiation, and hands its plan over to the sources."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from ryu_num.algorithms.base import Half, Kept, LinkHalf, Message
from ryu_num.algorithms.fast import messages
from ryu_num.algorithms.fast.handover import Handover
from ryu_num.algorithms.fast.negotiation import Negotiation
from ryu_num.algorithms.fast.spare import Spare
from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Floats
from ryu_num.model.scenario import Settings

_UNLIMITED_BPS = 1e18
_TERMS = ("unit", "digest", "floor")


class Links(LinkHalf):
    flow_state = ("terms", "planned_bps", "kept_bps", "around_bps", "asking", "kept_for")
    path_state = ("plan_bps", "draft_bps")
    link_state = ("prices",)
    other_state = ("turn", "turns_haggled", "resumed")

    def __init__(self, routing: Routing, settings: Settings, max_weight: Floats) -> None:
        super().__init__(routing, settings, max_weight)
        flows = len(max_weight)
        self.announced: Message = {}
        # What the latest negotiation started from.
        self.terms = np.zeros((flows, len(_TERMS)))
        self.capacity_bps = np.full(routing.links, -1.0)
        self.open_paths = routing.usable
        # The best plan found so far, the one that is being granted, and each flow's total in that.
        self.draft_bps, self.plan_bps = np.zeros((2, *routing.usable.shape))
        self.planned_bps = np.zeros(flows)
        self.kept_bps = np.zeros(flows)  # the totals last agreed, which have the loyalty bonus
        self.kept_for = np.zeros(flows)  # the number of agreements that have left each total alone
        self.around_bps = np.zeros(flows)
        self.asking = np.zeros(flows, bool)  # the flows whose terms are new since the last agreement
        self.path_prices, self.hops = np.zeros((2, *routing.usable.shape))
        self.stage, self.turn, self.turns_haggled = messages.BIDDING, 0, 0
        self.resumed = False  # flows have come with grants from before a restart
        self._handover = Handover(routing)
        self._negotiation: Iterator[None] = iter(())
        self._handed_over = False
        self._spare = Spare(routing)
        self._feedback: Message = {}

    def inherit(self, old: Half, kept: Kept) -> None:
        assert isinstance(old, Links)
        super().inherit(old, kept)
        self._handover.inherit(old._handover, kept)
        old._negotiation = iter(())  # it refers to `old`, which would otherwise wait for the collector

    def step(self, round_number: int, announced: Message, load_bps: Floats, capacity_bps: Floats) -> Message:
        """It ignores `load_bps`: the rates that count are announced, or are its own grants."""
        self.announced = announced
        if self._notice(np.minimum(capacity_bps, _UNLIMITED_BPS).clip(0)):
            self._negotiation = Negotiation(self).run()
            self.settled, self.stage = False, messages.BIDDING
        elif self.settled:
            return self._feedback
        over = next(self._negotiation, True)
        if over and self.stage != messages.AGREED:
            self.next_turn(messages.AGREED)
            self.kept_for = (self.kept_for + 1) * np.isclose(self.planned_bps, self.kept_bps, rtol=1e-5)
            self.kept_bps, self.around_bps = self.planned_bps.copy(), self.planned_bps.copy()
            self.asking[:] = self.resumed = False
        serial = np.where(self.terms[:, 0] > 0, announced["serial"], self._handover.serial)
        if not self._handed_over or self.settings.parameters["spare"]:
            self._handed_over = self._handover.advance(self._with_spare(), self.capacity_bps, serial)
        told = (announced["turn"] == self.turn) | (self.terms[:, 0] == 0)
        self.settled = bool(over and self._handed_over and told.all())
        self._feedback = {
            "price": self.path_prices,
            "hops": self.hops,
            "grant": self._handover.grant_bps,
            "turn": np.full(len(serial), float(self.turn)),
            "stage": np.full(len(serial), float(self.stage)),
            "around": self.around_bps,
            "unit": self.terms[:, 0],
            "serial": self._handover.serial,
        }
        return self._feedback

    def next_turn(self, stage: int) -> None:
        self.stage, self.turn = stage, self.turn % messages.COUNTS + 1

    def loyalty(self) -> Floats:
        """Each flow's. A viewer that has just come or moved has the least in its buffer, so it has more."""
        usual = self.settings.parameters["loyalty"]
        return usual + usual * (1 - usual) * (self.announced["ceiling"] > 0) / (1 + self.kept_for)

    def commit(self) -> None:
        """Start to grant the draft."""
        self.plan_bps, self.planned_bps = self.draft_bps.copy(), self.draft_bps.sum(axis=1)
        self._handed_over = False

    def _notice(self, capacity_bps: Floats) -> bool:
        """Take up any change that calls for a new negotiation, and say whether there was one."""
        terms = np.column_stack([self.announced[name] for name in _TERMS])
        resized = self._resized(capacity_bps)
        if not resized and np.array_equal(terms, self.terms) and self._feedback:
            return False
        # A flow that has not been heard, or not since its paths changed, stays as it was.
        terms = np.where(terms[:, :1] > 0, terms, self.terms)
        if self._feedback and not resized and np.allclose(terms, self.terms, 1e-7, 0):
            return False
        if self.draft_bps.any() and not np.array_equal(self.draft_bps, self.plan_bps):
            self.commit()
        factor = messages.rescaling(terms[:, 0], self.terms[:, 0])
        self.planned_bps, self.kept_bps = self.planned_bps * factor, self.kept_bps * factor
        for rates_bps in (self.plan_bps, self._handover.grant_bps, self._handover.reserved_bps):
            rates_bps *= factor[:, None]
        # After a restart, sources still hold what they were granted before it.
        new = (terms[:, 0] > 0) & (self.terms[:, 0] == 0)
        held_bps = self.announced["held"].clip(0) * self.routing.usable
        self._handover.adopt(new, held_bps, self.announced["serial"])
        self.resumed |= bool(held_bps[new].any())
        self.plan_bps[new] = held_bps[new]
        self.planned_bps[new] = self.kept_bps[new] = held_bps[new].sum(axis=1)
        self.asking |= (terms != self.terms).any(axis=1)
        self.terms, self.capacity_bps = terms, capacity_bps
        asks = (terms[:, 0] > 0) & (terms[:, 1] != messages.IDLE)
        self.open_paths = (self.routing.least_along(capacity_bps) > 0) & asks[:, None]
        self.hops = self.open_paths.astype(float)
        return True

    def _resized(self, capacity_bps: Floats) -> bool:
        """Whether a link's capacity has changed enough to matter."""
        wobble = self.settings.parameters["wobble"]
        changed = np.abs(capacity_bps - self.capacity_bps) > wobble * self.capacity_bps
        if changed.any() and self._feedback and (self.settled or wobble):
            # It does not on a link with no paths, or with room before and after for any flow's highest bid.
            load_bps = self.routing.over_links(np.maximum(self._handover.grant_bps, self.draft_bps))
            room_bps = np.minimum(capacity_bps, self.capacity_bps) - load_bps
            changed &= (room_bps <= self.announced[messages.BID_RATES[-1]].max(initial=0)) | (self.prices > 0)
            changed &= np.diff(self.routing.by_link.indptr) > 0
        return bool(changed.any())

    def _with_spare(self) -> Floats:
        """The plan, with the room that nobody bids for shared among the viewers."""
        if not self.settings.parameters["spare"]:
            return self.plan_bps
        asking = self.open_paths & self.asking[:, None]
        return self._spare.added_to(self.plan_bps, self.capacity_bps, self.announced, asking)
