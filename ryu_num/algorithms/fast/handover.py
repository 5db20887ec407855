"""From the grants in force to the plan. Room is given out only once its last holder has let go of it."""

from __future__ import annotations

import numpy as np

from ryu_num.algorithms.base import Half
from ryu_num.algorithms.fast.packing import SLACK, admitted
from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats

_PATIENCE = 6  # rounds that a flow waits for room on its new paths before it leaves its old ones
_SERIALS = 2**20  # a 32-bit float counts that far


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
        # A goal may use the wobble of a link's capacity.
        limit_bps = np.maximum(capacity_bps, self._routing.over_links(goal_bps)) * (1 + SLACK)
        room_bps = limit_bps - self._routing.over_links(self.reserved_bps)
        extra_bps = (goal_bps - self.reserved_bps).clip(0)
        free = admitted(self._routing, extra_bps, self.waited, room_bps.clip(0)) | ~extra_bps.any(axis=1)
        # Flows that wait for each other's room all step back, and so do those on a link that has shrunk.
        crowded = self._routing.along_paths(1.0 * (room_bps < 0)) * self.grant_bps
        stuck = confirmed.all() and not (free & moving).any()
        yielding = (self.waited > _PATIENCE) | crowded.any(axis=1) | stuck
        grant_bps = np.where(yielding[:, None], np.minimum(goal_bps, self.grant_bps), self.grant_bps)
        grant_bps[free] = goal_bps[free]
        self.serial = np.where(
            (grant_bps != self.grant_bps).any(axis=1), self.serial % _SERIALS + 1, self.serial
        )
        self.grant_bps, self.reserved_bps = grant_bps, np.maximum(self.reserved_bps, grant_bps)
        return False
