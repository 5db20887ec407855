"""A read-only picture of a running network: what the API serves and a recorded run holds.

Links' rates are Ethernet frame rates, and flows' rates are goodput. Prices are in utility per Mbit/s.
"""

from __future__ import annotations

from typing import Literal, Optional

from msgspec import Struct

from ryu_num.model.utility import Pairs

# Why a flow gets what it gets. Only its source can tell, so the source reports it, by its index here.
VERDICTS = ("negotiating", "satisfied", "limited", "priced_out", "below_minimum", "cut_off", "idle")


class SwitchState(Struct, frozen=True):
    name: str
    dpid: str  # hexadecimal, since JSON numbers cannot hold 64 bits
    connected: bool


class HostState(Struct, frozen=True):
    name: str
    mac: str
    ips: list[str]
    switch: str
    port: int
    agent: bool
    over_grant: bool = False


class LinkState(Struct, frozen=True, gc=False):
    """One direction of a link between two switches, or between a switch and a host."""

    id: str
    source: str
    target: str
    source_port: Optional[int]  # None at a host
    target_port: Optional[int]
    state: Literal["up", "down", "silent", "damped"]
    capacity_bps: float
    capacity_from: Literal["file", "shaper", "port", "measured"]
    available_bps: float  # what managed flows may share
    granted_bps: float
    load_bps: float  # from port stats
    unmanaged_bps: float
    price: float


class PathState(Struct, frozen=True, gc=False):
    nodes: list[str]  # switches
    links: list[str]  # ids, with the hosts' links
    rate_bps: float
    price: float


class FlowState(Struct, frozen=True, gc=False):
    id: str  # unique, where names are unique only on a host
    name: str
    source: str
    destination: str
    granted_bps: float
    sent_bps: float
    verdict: str
    paths: list[PathState]
    curve: Optional[Pairs] = None  # the utility's outline, if its agent shows it
    utility: Optional[float] = None


class Happening(Struct, frozen=True):
    """A line of the story that the log tells."""

    number: int  # counts up from 1
    time_s: float
    # switch_joined, switch_left, link_up, link_down, flow_admitted, flow_left, settled, warning
    kind: str
    text: str
    settled_in_s: Optional[float] = None  # for `settled`: the time since the change that unsettled it


class State(Struct, frozen=True):
    time_s: float  # since the controller or the simulation started
    algorithm: str
    round: int
    settled: bool
    switches: list[SwitchState]
    hosts: list[HostState]
    links: list[LinkState]
    flows: list[FlowState]
    events: list[Happening]  # the latest few hundred
    round_time_s: float = 0.0  # the work of the latest round
    round_time_total_s: float = 0.0  # the work of all rounds
    failovers: int = 0
    dropped_messages: dict[str, int] = {}  # by reason
    warnings: list[str] = []  # standing problems, each with its cure
    version: int = 1
