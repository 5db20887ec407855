"""The things that the controller knows of: switches, their ports, the links between them, and hosts."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Literal, Optional

from ryu_num.controller.messages import PortInfo


@dataclass(eq=False)
class Switch:
    dpid: int
    name: str
    has_meters: bool = False
    joined_at: float = 0.0
    ports: dict[int, Port] = field(default_factory=dict)
    left_at: Optional[float] = None  # when its connection was lost
    in_use: bool = True  # a switch forwards without a controller, so it stays in use for a while after that


@dataclass(eq=False)
class Port:
    """A port has two channels, out and in. A channel's number is its place in every array of link values."""

    switch: Switch
    info: PortInfo
    outward: int
    link: Optional[Link] = None
    hosts: dict[str, Host] = field(default_factory=dict)  # by MAC address, oldest first
    host_heard_at: float = -math.inf  # since it last came up

    next_probe_at: float = 0.0
    probes_unanswered: int = 0
    probe_heard: bool = False  # at the far end, since the link last failed
    probe_delays_s: deque[float] = field(default_factory=lambda: deque(maxlen=3))
    least_probe_delay_s: float = math.inf

    @property
    def probe_wait_s(self) -> float:
        """How long all its latest probes have waited on their way."""
        return min(self.probe_delays_s) - self.least_probe_delay_s if self.probe_delays_s else 0.0

    @property
    def inward(self) -> int:
        return self.outward + 1

    @property
    def dpid(self) -> int:
        return self.switch.dpid

    @property
    def number(self) -> int:
        return self.info.number

    @property
    def up(self) -> bool:
        return self.info.up and self.switch.in_use

    @property
    def peer(self) -> Port:
        assert self.link is not None
        return self.link.ends[self.link.ends[0] is self]

    def __str__(self) -> str:
        return f"{self.switch.name} port {self.info.name}"


@dataclass(eq=False)
class Link:
    ends: tuple[Port, Port]
    state: Literal["up", "down", "silent", "damped"] = "down"
    changed_at: float = 0.0
    working_since: Optional[float] = None
    flaps: int = 0

    def __str__(self) -> str:
        return f"{self.ends[0].switch.name}-{self.ends[1].switch.name}"


@dataclass(eq=False)
class Host:
    mac: str
    port: Port
    ips: list[str] = field(default_factory=list)  # oldest first
    own_name: str = ""  # what its agent calls it
    reachable: bool = True  # as others last heard
    over_grant: bool = False
    policed_bps: float = math.inf


Route = tuple[Port, ...]  # the port by which it leaves each switch, down to the last, which is a host's
