"""Rates on a network's paths, and how good they are."""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ryu_num.model.arrays import Bools, Floats
from ryu_num.simulation.network import Network

# A few times the error of the 32-bit floats that messages carry.
_ROUNDING_ERROR = 1e-6
# Multiples of a power of two add up exactly, in any order, in whatever reads our output.
_GRAIN = 2.0**-30  # of the narrowest link, or of 1 Mbit/s


class Score(NamedTuple):
    """The figures that belong side by side, since an overloaded link flatters the first two."""

    utility: float
    relaxed_utility: float
    worst_load: float  # the fullest working link's load over its capacity
    delivered_utility: float  # of what is left when overloaded links drop their excess
    delivered_relaxed_utility: float


class Allocation:
    """What each flow sends on each of its paths."""

    def __init__(self, network: Network, path_rates_bps: Floats, negotiating: Bools | None = None) -> None:
        """A total that is a rounding error from a rung is put on it, and the paths add up to it exactly."""
        rates = path_rates_bps.clip(0) * network.routing.usable
        capacity_bps = network.capacity_bps
        grain_bps = _GRAIN * 2.0 ** np.ceil(np.log2(capacity_bps.min(initial=1e6, where=capacity_bps > 0)))
        totals = np.ceil(network.worth.snapped(rates.sum(axis=1), _ROUNDING_ERROR) / grain_bps)
        grains = np.floor(rates / grain_bps)
        grains[np.arange(len(rates)), rates.argmax(axis=1)] += totals - grains.sum(axis=1)
        self.network = network
        self._negotiating = np.zeros(len(rates), bool) if negotiating is None else negotiating
        self.path_rates_bps: Floats = grains * grain_bps  # (flows, slots)
        self.rates_bps: Floats = totals * grain_bps

    @cached_property
    def load_bps(self) -> Floats:
        """What is sent to each link."""
        return self.network.routing.over_links(self.path_rates_bps)

    @cached_property
    def fullness(self) -> Floats:
        """Each link's load over its capacity. It is 0 for a link that is down, which delivers nothing."""
        capacity = self.network.capacity_bps
        return np.divide(self.load_bps, capacity, out=np.zeros(len(capacity)), where=capacity > 0)

    @cached_property
    def delivered_bps(self) -> Floats:
        """Each flow's rate at its receiver, when a path loses as much as its most overloaded link drops."""
        capacity = self.network.capacity_bps
        over = self.load_bps > capacity * (1 + _ROUNDING_ERROR)
        if not over.any():
            return self.rates_bps
        passed = np.divide(capacity, self.load_bps, out=np.ones(len(capacity)), where=over)
        return (self.path_rates_bps * self.network.narrowest(passed)).sum(axis=1)

    @cached_property
    def utilities(self) -> Floats:
        """What each flow's rate is truly worth. A stopped flow is worth 0."""
        return np.where(self.network.active, self.network.worth.true(self.rates_bps), 0.0)

    @cached_property
    def score(self) -> Score:
        sent = self._utilities(self.rates_bps)
        delivered = sent if self.delivered_bps is self.rates_bps else self._utilities(self.delivered_bps)
        return Score(*sent, float(self.fullness.max(initial=0)), *delivered)

    @cached_property
    def verdicts(self) -> list[str]:
        """Why each flow gets what it gets. Once it has an answer, that is judged from the rates alone."""
        network, rates_bps = self.network, self.rates_bps
        reasons = {
            "stopped": ~network.active,
            "cut_off": ~network.narrowest(network.capacity_bps).any(axis=1),
            "negotiating": self._negotiating & (rates_bps < network.worth.top_bps),
            "below_minimum": rates_bps < network.min_rate_bps,
            "satisfied": rates_bps >= network.worth.top_bps,
            "priced_out": rates_bps <= network.worth.top_bps * _ROUNDING_ERROR,
        }
        return np.select(list(reasons.values()), list(reasons), "limited").tolist()

    def _utilities(self, rates_bps: Floats) -> tuple[float, float]:
        worth, active = self.network.worth, self.network.active
        return float(worth.true(rates_bps)[active].sum()), float(worth.relaxed(rates_bps)[active].sum())
