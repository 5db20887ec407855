"""What the core hears from switches and tells them, free of any OpenFlow library's classes."""

from __future__ import annotations

from typing import NamedTuple, Optional, Union

from ryu_num.controller.entries import Entry


class PortInfo(NamedTuple):
    number: int
    name: str
    mac: str
    up: bool
    speed_bps: float  # 0 if the switch does not know


class PortCounters(NamedTuple):
    number: int
    sent_bytes: Optional[int]  # None if the switch does not count them
    received_bytes: Optional[int]
    age_s: Optional[float] = None  # the switch's own clock, which is steadier than the time of arrival


class Install(NamedTuple):
    entry: Entry
    replaces: bool


class Remove(NamedTuple):
    entry: Entry


class Barrier(NamedTuple):
    number: int


class SendFrame(NamedTuple):
    ports: tuple[int, ...]
    frame: bytes


class SetPort(NamedTuple):
    port: PortInfo
    up: bool


class AskCounters(NamedTuple):
    pass


class AskEntries(NamedTuple):
    pass


Command = Union[Install, Remove, Barrier, SendFrame, SetPort, AskCounters, AskEntries]
Outbox = list[tuple[int, Command]]  # each with the datapath id of its switch
