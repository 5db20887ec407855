"""One flow in an agent's care: its admission, its grant, and the pacing that follows from them."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hostagents.demand import Demand, capped
from ryu_num import protocol
from ryu_num.model.arrays import Floats
from ryu_num.model.scenario import Flow, Settings

TRICKLE_BPS = 32e3  # for a flow that is granted nothing, so that its connection lives
STARTING_BPS = 400e3  # for one that is idle or has only just asked, so that it can show that it wants more
_GRACE_S = 0.7  # how long a flow that has just asked, or lost a path, is spared the trickle


class Pacing(NamedTuple):
    """What the kernel should do with a flow's packets."""

    rate_bps: float  # of Ethernet frames; infinite for no limit
    shares: tuple[float, ...] = ()  # of the packets, by path slot; empty leaves them untagged


class Grant(NamedTuple):
    """What a flow may send."""

    rate_bps: float  # goodput; for a viewer, the rendition that it may play
    verdict: str


class ManagedFlow:
    def __init__(self, flow: Flow, source_ip: str, destination_ip: str, settings: Settings, mtu: int) -> None:
        self.flow = flow
        self.source_ip = source_ip
        self.destination_ip = destination_ip
        # TCP's 32 bytes hold timestamps. They also stand for an unknown protocol, which errs on the safe side.
        headers = 14 + (40 if ":" in destination_ip else 20) + (8 if flow.match.protocol == "udp" else 32)
        self.demand = Demand(headers, mtu + 14, hold_s=settings.video_hold_s if flow.video else None)
        self._settings = settings

        self.admitted = False
        self.refusal = ""
        self.paths: tuple[int, ...] = ()
        self.edition = 0
        self.register_at = self.reported_at = -math.inf
        self.reported_bps = 0.0

        self.rates_bps: Floats = np.zeros(0)  # in frames, by slot
        self.overhead = self._wanted_overhead()  # the one that `rates_bps` allow for
        self.verdict = "negotiating"
        self._grace = (-math.inf, 0.0)  # until when, at what rate
        self._framed: tuple[tuple[Flow, float, float], Flow] | None = None

    def _wanted_overhead(self) -> float:
        return self.demand.overhead * (self._settings.player_margin if self.flow.video else 1)

    def in_frames(self) -> Flow:
        """The flow as the algorithm should see it. It is the same object until something changes."""
        key = (self.flow, self._wanted_overhead(), self.demand.ceiling_bps)
        if self._framed is None or self._framed[0] != key:
            self.overhead = key[1]
            self._framed = key, capped(self.flow.stretched(self.overhead), self.demand.ceiling_bps)
        return self._framed[1]

    def open_paths(self) -> tuple[int, ...]:
        """The paths that it asks for room on."""
        return (0,) * len(self.paths) if self.demand.idle else self.paths

    def registration(self, session: int, number: int, host: str) -> protocol.Register:
        flow, curve = self.flow, self.flow.utility.outline() if self._settings.show_utilities else ()
        if len(curve) > protocol.MAX_CURVE_CORNERS:
            picks = np.linspace(0, len(curve) - 1, protocol.MAX_CURVE_CORNERS).round().astype(int)
            curve = tuple(curve[pick] for pick in picks)
        return protocol.Register(
            session=session,
            flow=number,
            name=flow.name[:200],
            host=host[:200],
            algorithm=self._settings.algorithm,
            source_ip=self.source_ip,
            destination_ip=self.destination_ip,
            protocol=flow.match.protocol,
            port=flow.match.port,
            source_port=flow.match.source_port,
            split=flow.split,
            paths=flow.paths,
            held_paths=self.paths,
            curve=tuple((float(rate), float(worth)) for rate, worth in curve),
        )

    def set_paths(self, now: float, paths: tuple[int, ...]) -> None:
        if paths == self.paths:
            return
        self.spare(now)
        kept = [slot for slot, (old, new) in enumerate(zip(self.paths, paths)) if old == new]
        rates_bps = np.zeros(len(paths))
        rates_bps[kept] = self.rates_bps[kept]
        self.paths, self.rates_bps = paths, rates_bps

    def spare(self, now: float) -> None:
        """Keep it from the trickle while its next grant is worked out. TCP is slow to recover from one."""
        until, rate_bps = self._grace
        self._grace = now + _GRACE_S, max(self.granted_bps, STARTING_BPS, rate_bps if now < until else 0)

    @property
    def granted_bps(self) -> float:
        return float(self.rates_bps.sum())

    @property
    def sent_bps(self) -> float:
        return self.granted_bps if self.demand.sent_bps is None else self.demand.sent_bps

    def grant(self) -> Grant:
        return Grant(self.granted_bps / self.overhead, self.verdict)

    def pacing(self, now: float) -> Pacing:
        most_bps = max(self.flow.max_rate_bps * self.overhead, TRICKLE_BPS)
        if not self.paths and not self.admitted:
            return Pacing(most_bps)
        rate_bps = self.granted_bps
        if rate_bps > 0:
            shares = tuple((self.rates_bps / rate_bps).tolist())
        else:
            first = next((slot for slot, path in enumerate(self.paths) if path), None)
            shares = () if first is None else (0.0,) * first + (1.0,)
            until, spared_bps = self._grace
            rate_bps = min(most_bps, spared_bps if now < until else STARTING_BPS if self.demand.idle else 0)
        if shares and self.flow.split == "connection":
            shares = (1.0,)
        return Pacing(max(rate_bps, TRICKLE_BPS), shares)
