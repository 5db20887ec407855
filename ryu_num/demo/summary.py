"""What a demo measured. `ryu-num demo --json` prints it as it stands here."""

from __future__ import annotations

from msgspec import Struct


class Rates(Struct):
    """A flow's goodput: what the controller granted, and what iperf3's receiver counted."""

    granted_bps: float
    received_bps: float


class Phase(Struct):
    """The time from one event to the next. Its figures are means over its second half."""

    name: str
    start_s: float
    end_s: float
    utility: float  # of the grants
    relaxed_utility: float
    flows: dict[str, Rates]


class Summary(Struct):
    algorithm: str
    phases: list[Phase]
    broken_connections: list[str]
