"""An algorithm's two halves, joined by a channel that may delay and lose messages."""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ryu_num.algorithms import choose
from ryu_num.algorithms.base import Columns, Kept, LinkHalf, Message, SourceHalf
from ryu_num.model.arrays import Bools, Floats
from ryu_num.model.errors import InputError, RunError
from ryu_num.model.scenario import Settings
from ryu_num.model.state import VERDICTS
from ryu_num.simulation.allocation import Allocation
from ryu_num.simulation.network import Network

# A settled live network exchanges messages this often, at the default interval.
_HEARTBEAT_ROUNDS = 8


@dataclass(frozen=True)
class Conditions:
    """How far the network is from ideal."""

    delay_rounds: int = 0  # how late feedback reaches a source
    loss: float = 0.0  # the chance that a flow's message is lost, in each direction
    noise: float = 0.0  # the standard deviation of a port counter's error, as a share of its reading
    live: bool = False  # the algorithm's live presets, and 32-bit messages

    def __post_init__(self) -> None:
        if self.delay_rounds < 0:
            raise InputError(f"delay: {self.delay_rounds} is negative")
        for name, share in (("loss", self.loss), ("noise", self.noise)):
            if not 0 <= share <= 1:
                raise InputError(f"{name}: {share:g} is not between 0 and 1; for 5%, write 0.05")


class _Underway(NamedTuple):
    round: int
    feedback: Message
    heard: Bools


class Simulation:
    """Call `step` for each round, and `change` between two rounds to alter the network."""

    network: Network
    sources: SourceHalf
    links: LinkHalf
    _news: bool  # the sources have something to announce

    def __init__(
        self,
        network: Network,
        settings: Settings,
        conditions: Conditions | None = None,
        *,
        seed: int = 0,
        origin: str = "<scenario>",
    ) -> None:
        self.conditions = conditions or Conditions()
        self.algorithm, self.settings = choose(settings, origin, live=self.conditions.live)
        self.round = 0  # the number of rounds done
        self._seed = seed
        self._random = np.random.default_rng([seed, 1])
        self._underway: deque[_Underway] = deque()
        self._build(network)
        # The latest that the links have heard from each flow, and the latest that they answered.
        self.announced = self._blank(self.algorithm.announcement)
        self.feedback = self._blank(self.algorithm.feedback)

    def allocation(self) -> Allocation:
        """What the sources send now."""
        waiting = self.sources.verdicts() == VERDICTS.index("negotiating")
        return Allocation(self.network, self.sources.rates_bps, waiting & self.algorithm.negotiates)

    def step(self) -> None:
        if self._news:
            self._announce()
        was_settled = self.links.settled
        self.feedback = self.links.step(self.round, self.announced, *self._link_readings())
        if not (was_settled and self.links.settled) or self.round % _HEARTBEAT_ROUNDS == 0:
            sent = self._over_the_wire(self.feedback, self.algorithm.feedback)
            self._underway.append(_Underway(self.round, sent, self._survivors()))
        self._news = False
        self.round += 1
        if self._underway and self._underway[0].round + self.conditions.delay_rounds < self.round:
            self._news = True
            self.sources.hear(*self._underway.popleft())

    def change(self, network: Network) -> None:
        """Go on in a network with the same flows, slots and links, but other capacities or paths."""
        old, self.network = self.network, network
        if network.routing is old.routing:
            return
        moved = (network.routing.by_path != old.routing.by_path).getnnz(axis=1) > 0
        moved = moved.reshape(network.routing.usable.shape)
        stays = old.active & network.active
        kept = Kept(
            flows=np.where(stays, np.arange(len(stays)), -1),
            paths=~moved & network.routing.usable & stays[:, None],
            links=np.arange(network.routing.links),
        )
        sources, links = self.sources, self.links
        self._build(network)
        self.sources.inherit(sources, kept)
        self.links.inherit(links, kept)
        for column in self.announced.values():
            column[~(kept.paths if column.ndim == 2 else stays)] = 0
        # As an agent does, a source ignores feedback on paths that it no longer has.
        for message in self._underway:
            message.heard[moved.any(axis=1)] = False

    def _build(self, network: Network) -> None:
        self.network = network
        self.sources = self.algorithm.sources(
            network.flows, network.routing.usable, self.settings, self._seed
        )
        self.links = self.algorithm.links(network.routing, self.settings, network.max_weight)
        self._news = True

    def _announce(self) -> None:
        announced = self._over_the_wire(self.sources.announce(), self.algorithm.announcement)
        lost = ~self._survivors()
        if lost.any():
            for name, column in announced.items():
                column[lost] = self.announced[name][lost]
        self.announced = announced

    def _link_readings(self) -> tuple[Floats, Floats]:
        """The load and the capacity that each link node works with."""
        routing, capacity_bps = self.network.routing, self.network.capacity_bps
        counters = self.settings.link_load == "counters"
        if not counters and not self.conditions.noise:
            return routing.over_links(self.announced["rate"]), capacity_bps.copy()
        carried_bps = np.minimum(routing.over_links(self.sources.rates_bps.clip(0)), capacity_bps)
        error_bps = carried_bps * self._random.normal(0, self.conditions.noise, routing.links)
        if counters:
            return (carried_bps + error_bps).clip(0), capacity_bps * self.settings.counter_target
        return routing.over_links(self.announced["rate"]) + error_bps, capacity_bps.copy()

    def _survivors(self) -> Bools:
        """The flows whose next message arrives."""
        active = self.network.active
        if not self.conditions.loss:
            return active.copy()
        return active & (self._random.random(len(active)) >= self.conditions.loss)

    def _over_the_wire(self, message: Message, columns: Columns) -> Message:
        """A copy of the declared columns, which are all that would cross a live network."""
        received = {}
        for name in columns.per_path + columns.per_flow:
            column = message[name].astype(np.float32) if self.conditions.live else message[name]
            received[name] = np.array(column, float)
            if not np.isfinite(received[name].sum()):
                raise RunError(
                    f"{self.algorithm.name} diverged: in round {self.round} its `{name}` is not finite; "
                    "try smaller steps in settings.parameters"
                )
        return received

    def _blank(self, columns: Columns) -> Message:
        flows, slots = self.network.routing.usable.shape
        return columns.unpack(np.zeros((flows, columns.width(slots))))
