"""A scenario as the rest of the code sees it: checked, with units converted and defaults filled in."""

from __future__ import annotations

import math
from typing import Literal, Optional

from msgspec import Struct, structs

from ryu_num.model.utility import Utility

MAX_PATHS = 16

Protocol = Literal["tcp", "udp"]
Split = Literal["packet", "connection", "none"]
LinkLoad = Literal["announced", "counters"]


class Link(Struct, frozen=True):
    """A full-duplex link between two switches. The capacity is its Ethernet frame rate, each way."""

    a: str
    b: str
    capacity_bps: Optional[float] = None
    delay_s: float = 0.0


class Host(Struct, frozen=True):
    """A host and its link. `max_rate_bps` and `max_weight` are the operator's caps on its flows."""

    name: str
    switch: str
    ip: str
    capacity_bps: Optional[float] = None
    max_rate_bps: float = math.inf
    max_weight: float = math.inf  # the most that a bit/s of its flows may count as worth


class Match(Struct, frozen=True):
    """Which of the packets to a flow's destination belong to it. None matches anything."""

    protocol: Optional[Protocol] = None
    port: Optional[int] = None
    source_port: Optional[int] = None


class Flow(Struct, frozen=True):
    """Traffic with one utility. Its rates are application goodput."""

    name: str
    source: Optional[str]  # a host or a switch
    destination: str  # a host, a switch or an IP address
    utility: Utility
    match: Match = Match()
    min_rate_bps: float = 0.0
    max_rate_bps: float = math.inf
    paths: tuple[tuple[str, ...], ...] = ()  # switch names; empty leaves the choice to the controller
    split: Split = "packet"
    video: bool = False  # a live viewer, which gets the player's margin and spare capacity
    each_client: bool = False  # a pattern: an agent makes one such flow for each peer of `match.source_port`

    def stretched(self, factor: float) -> Flow:
        """This flow in the rates that links carry, when a bit of goodput takes `factor` bits there."""
        return structs.replace(
            self,
            utility=self.utility.stretched(factor),
            min_rate_bps=self.min_rate_bps * factor,
            max_rate_bps=self.max_rate_bps * factor,
        )


class Event(Struct, frozen=True):
    """Something that happens to a link or a flow. A flow whose first event is `start` waits for it."""

    at_s: float
    action: Literal["down", "up", "capacity", "start", "stop"]
    link: Optional[tuple[str, str]] = None  # two switches, or a host and its switch
    flow: Optional[str] = None
    capacity_bps: Optional[float] = None


class Settings(Struct, frozen=True):
    algorithm: str = "fast"
    parameters: dict[str, float] = {}  # the algorithm's own, by name
    interval_s: float = 0.1
    paths: int = 4
    rounding: bool = True
    source_step: Literal["exact", "sdp"] = "exact"
    sdp_order: int = 8  # the paper's s: the highest moment
    sdp_bounded_moments: Optional[int] = None  # its s-bar: how many the rate bounds. None: the degree
    link_load: LinkLoad = "announced"
    headroom: float = 0.03  # the part of a live link that is kept for acknowledgements and control
    unmanaged_share: float = 0.5  # the most of a contested link that unmanaged traffic is given
    police: bool = False  # hold a host that sends well over its grant to it, with a meter
    show_utilities: bool = False  # the agent sends its curves for the dashboard to draw
    player_margin: float = 1.6  # a live viewer is granted this many times its rung; hls.js needs it all
    video_hold_s: float = 10.0  # the longest pause through which a viewer keeps its grant
    fallback_after_s: float = 30.0  # how long an agent holds its rates when the controller is silent

    @property
    def counter_target(self) -> float:
        """The share of a link that `counters` aims at. A counter stops at the capacity, and so shows overload
        only against a target below it."""
        return 1 - max(self.headroom, 0.05)


class Scenario(Struct, frozen=True):
    switches: dict[str, int] = {}  # every switch that the file names anywhere, with its datapath id
    links: tuple[Link, ...] = ()
    hosts: dict[str, Host] = {}
    flows: tuple[Flow, ...] = ()
    events: tuple[Event, ...] = ()
    settings: Settings = Settings()
    origin: str = "<scenario>"  # the file's name, for error messages
