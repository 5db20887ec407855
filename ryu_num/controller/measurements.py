"""Sets each poll's counters against what the agents report, and works out what the link nodes may share."""

from __future__ import annotations

import numpy as np

from ryu_num.controller import pipeline
from ryu_num.controller.arrivals import Arrivals
from ryu_num.controller.capacities import Capacities
from ryu_num.controller.network import Port
from ryu_num.controller.reconciler import Reconciler
from ryu_num.controller.room import Managed, Room
from ryu_num.controller.rounds import Rounds
from ryu_num.controller.slow_links import SlowLinks
from ryu_num.controller.story import Story
from ryu_num.controller.topology import Topology
from ryu_num.model.arrays import Bools, Floats, Ints
from ryu_num.model.scenario import Settings


class Measurements:
    """Every array holds one value for each channel."""

    def __init__(
        self, capacities: Capacities, arrivals: Arrivals, reconciler: Reconciler, story: Story
    ) -> None:
        self.capacity_bps: Floats = np.zeros(0)  # as declared, or as found to be
        self.available_bps: Floats = np.zeros(0)
        self.managed = Managed(np.zeros(0), np.zeros(0))
        self.room = Room(0)
        self._capacities = capacities
        self._arrivals = arrivals
        self._reconciler = reconciler
        self._story = story
        self._slow_links = SlowLinks(story)
        self._ports: dict[int, Port] = {}
        self._switches: Ints = np.zeros(0, np.intp)
        self._limits: dict[Port, float] = {}

    def follow(self, now: float, topology: Topology, settings: Settings) -> None:
        """Take up a change of topology or capacities."""
        self._arrivals.grow(topology.channels)
        if len(self.capacity_bps) != topology.channels:
            self.room = Room(topology.channels, self.room)
            self.managed = Managed(*np.zeros((2, topology.channels)))
        self._ports = {p.outward: p for p in topology.ports() if self._capacities.usable_bps[p.outward]}
        self._switches = np.zeros(topology.channels, np.intp)
        for number, switch in enumerate(topology.switches.values(), 1):
            for port in switch.ports.values():
                self._switches[[port.outward, port.inward]] = number
        self._share_out(now, settings)
        self._limit_unmanaged(now)

    def update(self, now: float, rounds: Rounds, settings: Settings) -> None:
        """Once for each poll."""
        if rounds.routing.links == len(self.capacity_bps):
            self.managed = Managed(*rounds.traffic_bps(now))
        lost_bps = self._lost_bps()
        declared_bps = self._capacities.declared_bps
        unexplained_bps = lost_bps * ~self._beside_a_full_port()
        self._slow_links.update(now, self._ports, self._arrivals, declared_bps, self.managed, unexplained_bps)
        if settings.link_load == "announced":
            self.room.update(self._arrivals, self.capacity_bps, self.managed, lost_bps, settings)
        before_bps = self.available_bps
        self._share_out(now, settings)
        moved = np.abs(self.available_bps - before_bps) > 0.02 * self.capacity_bps
        if (moved & (self.managed.paced_bps > 0.8 * np.minimum(before_bps, self.available_bps))).any():
            self._story.unsettle(now)
        self._limit_unmanaged(now)

    def _lost_bps(self) -> Floats:
        """For an outward channel, what its switch takes in and sends nowhere."""
        rates_bps = np.nan_to_num(self._arrivals.rates_bps(4))
        inward = np.arange(len(rates_bps)) % 2 == 1
        lost_bps = np.bincount(self._switches, np.where(inward, rates_bps, -rates_bps)).clip(0)
        return lost_bps[self._switches] * ~inward

    def _beside_a_full_port(self) -> Bools:
        full = (self._arrivals.rates_bps(4) > 0.95 * self.capacity_bps)[::2]
        return np.isin(self._switches, self._switches[::2][full])

    def _share_out(self, now: float, settings: Settings) -> None:
        self.capacity_bps = self._slow_links.corrected(now, self._capacities.declared_bps)
        if settings.link_load == "announced":
            available_bps = self.room.available_bps(self.capacity_bps, settings)
        else:
            available_bps = settings.counter_target * self.capacity_bps
        self.available_bps = np.minimum(available_bps, self._capacities.usable_bps)

    def _limit_unmanaged(self, now: float) -> None:
        limited = np.flatnonzero(np.isfinite(self.room.limit_bps)).tolist()
        ports = (self._ports[channel] for channel in limited if channel in self._ports)
        limits = {port: float(self.room.limit_bps[port.outward]) for port in ports if port.link}
        for port in {**self._limits, **limits}:
            entries = pipeline.unmanaged_limit_entries(port, limits[port]) if port in limits else ()
            self._reconciler.want(now, ("limit", port), entries)
        self._limits = limits
