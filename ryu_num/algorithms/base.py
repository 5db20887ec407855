"""What an algorithm is: a source half, a link half, and the columns that they exchange.

A round goes

    announced = sources.announce()
    feedback = links.step(round, announced, load_bps, capacity_bps)
    sources.hear(round, feedback, heard)

and then the sources send at `sources.rates_bps`. The simulator does this with one source half for all flows.
Live, each agent has one for its own flows, and the controller has the link half. So a source half treats
its rows apart, and both halves put up with late and lost messages: the link half then sees a flow's previous
announcement again (zeros before its first), and a source misses that round's number. Values cross the wire
as 32-bit floats, and must be finite.

When flows, paths or links change, the halves are built anew and inherit the rows that remain.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from ryu_num.algorithms.routing import Routing
from ryu_num.model.arrays import Bools, Floats, Ints
from ryu_num.model.scenario import Flow, Settings
from ryu_num.model.state import VERDICTS

# Columns by name, of shape (flows,) or (flows, slots).
Message = dict[str, Floats]


@dataclass(frozen=True)
class Columns:
    """The names in a message, and how it packs into one row a flow."""

    per_path: tuple[str, ...]
    per_flow: tuple[str, ...] = ()

    def width(self, slots: int) -> int:
        return len(self.per_flow) + slots * len(self.per_path)

    def plus(self, per_path: tuple[str, ...], per_flow: tuple[str, ...]) -> Columns:
        return Columns(self.per_path + per_path, self.per_flow + per_flow)

    def pack(self, message: Message) -> Floats:
        """Slots come last and in order, so a row for fewer slots is a prefix of this one."""
        flows, slots = message[self.per_path[0]].shape
        rows = np.empty((flows, self.width(slots)))
        for name, column in self.unpack(rows).items():
            column[...] = message[name]
        return rows

    def unpack(self, rows: Floats) -> Message:
        """The columns, as views of `rows`."""
        message = {name: rows[:, i] for i, name in enumerate(self.per_flow)}
        for i, name in enumerate(self.per_path, len(self.per_flow)):
            message[name] = rows[:, i :: len(self.per_path)]
        return message


@dataclass(frozen=True)
class Kept:
    """What remains after a change. For each new flow and link: its old number, or -1 if it is new."""

    flows: Ints
    paths: Bools  # (flows, slots): the slot holds the path that it held before
    links: Ints = field(default_factory=lambda: np.empty(0, np.intp))


class Half:
    """Lists the attributes that outlive a change, by what their first axes count."""

    flow_state: ClassVar[tuple[str, ...]] = ()
    path_state: ClassVar[tuple[str, ...]] = ()
    link_state: ClassVar[tuple[str, ...]] = ()
    other_state: ClassVar[tuple[str, ...]] = ()

    def inherit(self, old: Half, kept: Kept) -> None:
        for names, origin in ((self.flow_state, kept.flows), (self.link_state, kept.links)):
            for name in names:
                getattr(self, name)[origin >= 0] = getattr(old, name)[origin[origin >= 0]]
        flows, slots = np.nonzero(kept.paths)
        for name in self.path_state:
            getattr(self, name)[flows, slots] = getattr(old, name)[kept.flows[flows], slots]
        for name in self.other_state:
            setattr(self, name, getattr(old, name))


class SourceHalf(Half, ABC):
    """Sees its own flows and the feedback on their paths, and nothing else."""

    def __init__(self, flows: Sequence[Flow], usable: Bools, settings: Settings, seed: int) -> None:
        """`usable` marks the slots that hold a path. `settings.parameters` is complete."""
        self.flows = flows
        self.usable = usable
        self.settings = settings
        self.rates_bps: Floats = np.zeros(usable.shape)  # what to send on each path

    @abstractmethod
    def announce(self) -> Message:
        """What to tell the links. It changes no state, and has at least `rate` for each path, in bit/s."""

    @abstractmethod
    def hear(self, round_number: int, feedback: Message, heard: Bools) -> None:
        """Take one step for the flows that `heard` marks. The other rows of `feedback` mean nothing."""

    def verdicts(self) -> Ints:
        """Why each flow gets what it gets, as an index into VERDICTS."""
        return np.where(self.usable.any(axis=1), VERDICTS.index("negotiating"), VERDICTS.index("cut_off"))


class LinkHalf(Half, ABC):
    """Every link's node, and the sums along paths. It never sees a utility."""

    def __init__(self, routing: Routing, settings: Settings, max_weight: Floats) -> None:
        """`max_weight` is the most that a bit/s of each flow may count as worth; mostly infinity."""
        self.routing = routing
        self.settings = settings
        self.max_weight = max_weight
        self.prices: Floats = np.zeros(routing.links)  # utility per bit/s, to show to people
        # While this is true, the live system keeps calling `step` but exchanges only a heartbeat.
        self.settled = False

    @abstractmethod
    def step(self, round_number: int, announced: Message, load_bps: Floats, capacity_bps: Floats) -> Message:
        """One round, counted from 0. Returns the feedback.

        `load_bps` is the sum of the announced rates on each link, or what its counters show.
        `capacity_bps` is what managed flows may use of it, and 0 while it is down.
        """


@dataclass(frozen=True)
class Algorithm:
    name: str
    sources: type[SourceHalf]
    links: type[LinkHalf]
    announcement: Columns
    feedback: Columns
    parameters: Mapping[str, float] = field(default_factory=dict)  # all of them, with their defaults
    # For each `link_load`, the defaults that differ on a live network.
    live_presets: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    # Its announcements are on paper only, so its rounds may run faster than port stats are polled.
    negotiates: bool = False
    # Raises ValueError, naming the parameter, for values that it cannot run with.
    check: Callable[[Mapping[str, float]], None] | None = None
