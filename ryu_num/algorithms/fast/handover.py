"""From the grants in force to the plan. Room is given out only once its last holder has let go of it."""

from __future__ import annotations

import numpy as np

from ryu_num.algorithms.base import Half
from ryu_num.algorithms.fast.messages import COUNTS
from ryu_num.algorithms.fast.packing import SLACK, admitted, fitted
from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats

_STEP_BACK = 0.25  # of what a flow has to move
_PATIENCE = 8  # rounds that a flow waits for room on its new paths before it leaves its old ones


class Handover(Half):
    flow_state = ("serial", "waited")
    path_state = ("grant_bps", "reserved_bps")

    def __init__(self, routing: Routing) -> None:
        self._routing = routing
        self.grant_bps = np.zeros(routing.usable.shape)
        self.reserved_bps = np.zeros(routing.usable.shape)  # the most that a source may still be sending
        self.serial, self.waited = np.zeros((2, len(routing.usable)))

    def adopt(self, flows: Bools, held_bps: Floats, serial: Floats) -> None:
        """Take what these flows hold as granted."""
        self.grant_bps[flows] = self.reserved_bps[flows] = held_bps[flows]
        self.serial[flows] = serial[flows]

    def advance(self, goal_bps: Floats, capacity_bps: Floats, serial_heard: Floats) -> bool:
        """Move the grants towards a goal that fits. Returns whether every source is known to keep to it."""
        confirmed = serial_heard == self.serial
        moving = (goal_bps != self.grant_bps).any(axis=1)
        self.reserved_bps = np.where(confirmed[:, None], self.grant_bps, self.reserved_bps)
        self.waited = (self.waited + 1) * moving
        if not moving.any():
            return bool(confirmed.all())
        routing, grant_bps = self._routing, self.grant_bps
        # A goal may use the wobble of a link's capacity.
        limit_bps = np.maximum(capacity_bps, routing.over_links(goal_bps)) * (1 + SLACK)
        room_bps = (limit_bps - routing.over_links(self.reserved_bps)).clip(0)
        extra_bps, leaving_bps = (goal_bps - self.reserved_bps).clip(0), (grant_bps - goal_bps).clip(0)
        free = admitted(routing, extra_bps, self.waited, room_bps) | ~extra_bps.any(axis=1)

        # The others take what room there is on their new paths, and give up as much on their old ones.
        room_bps -= routing.over_links(extra_bps * free[:, None])
        got_bps = fitted(routing, extra_bps * (~free & leaving_bps.any(axis=1))[:, None], room_bps.clip(0))
        shed_bps = got_bps.sum(axis=1) + (grant_bps - goal_bps).sum(axis=1).clip(0)
        share = shed_bps / leaving_bps.sum(axis=1).clip(1e-9)
        # Flows that wait for each other's room step back: a little at first, and in the end all the way.
        if confirmed.all() and not (free & moving).any() and np.median(share[moving]) < _STEP_BACK / 2:
            share += _STEP_BACK
        share[self.waited > _PATIENCE] = 1
        # So do those on a link that has shrunk, as far as it needs.
        excess_bps = (routing.over_links(grant_bps) - limit_bps).clip(0)
        stays = routing.least_along(1 - excess_bps / routing.over_links(leaving_bps).clip(1e-9))
        grant_bps = np.minimum(grant_bps, goal_bps) + got_bps
        grant_bps += leaving_bps * np.minimum(1 - share[:, None], stays).clip(0)
        grant_bps[free] = goal_bps[free]

        changed = (grant_bps != self.grant_bps).any(axis=1) & moving
        self.serial = np.where(changed, self.serial % COUNTS + 1, self.serial)
        self.grant_bps, self.reserved_bps = grant_bps, np.maximum(self.reserved_bps, grant_bps)
        return False
