"""One flow in an agent's care: its admission, its grant, and the pacing that follows from them."""

from __future__ import annotations

import logging
import math
from typing import NamedTuple

import numpy as np

from hostagents.client import Grant
from hostagents.demand import Counters, Demand, capped
from hostagents.overhead import Overhead
from hostagents.reordering import POLL_S, Confinement
from ryu_num import protocol
from ryu_num.model.arrays import Floats
from ryu_num.model.scenario import Flow, Settings
from ryu_num.model.units import format_rate
from ryu_num.model.utility import Ladder

TRICKLE_BPS = 32e3  # for a flow that is granted nothing, so that its connection lives
STARTING_BPS = 400e3  # for one that is idle or has only just asked, so that it can show that it wants more
_BRIDGE_S = 0.25  # the longest that a flow which has lost all its paths in use keeps its rate on another
_FIRST_ANSWER_S = 3.0  # the longest that one which has just asked keeps the starting rate
_ADMISSION_S = 0.5  # the longest that a new viewer is paced before the controller has admitted it
_CUSHION_S = 1.0  # the longest that one whose grant is in doubt keeps the starting rate
_NEWS_AFTER_S = 1.0  # bad news that passes sooner is not worth a warning
_BAD_NEWS = {
    "priced_out": "is worth less than the price of its paths, and keeps only a trickle",
    "below_minimum": "cannot be given its min_rate",
    "cut_off": "has no path to its destination",
}

log = logging.getLogger(__name__)


class Pacing(NamedTuple):
    """What the kernel should do with a flow's packets."""

    rate_bps: float  # of Ethernet frames; infinite for no limit
    shares: tuple[float, ...] = ()  # of the packets, by path slot; empty leaves them untagged


class ManagedFlow:
    def __init__(self, flow: Flow, source_ip: str, destination_ip: str, settings: Settings, mtu: int) -> None:
        self.flow = flow
        self.source_ip = source_ip
        self.destination_ip = destination_ip
        # TCP's 32 bytes hold timestamps. They also stand for an unknown protocol, to be on the safe side.
        udp = flow.match.protocol == "udp"
        headers = 14 + (40 if ":" in destination_ip else 20) + (8 if udp else 32)
        self.demand = Demand(Overhead(headers, mtu + 14, datagrams=udp))
        self.configure(settings)

        self.admitted = False
        self.refusal = ""
        self.unanswered = 0  # registrations
        self.paths: tuple[int, ...] = ()
        self.edition = 0
        self._confinement, self._confined = Confinement(), False
        self._peaks_bps: dict[int, float] = {}  # by path
        self.register_at = self.reported_at = self.repaced_at = -math.inf
        self.reported_bps = 0.0

        self.rates_bps: Floats = np.zeros(0)  # in frames, by slot
        self.overhead = self._wanted_overhead()  # the one that `rates_bps` allow for
        self.verdict = "negotiating"
        self._news = ("", -math.inf)  # the latest verdict that ended a negotiation, and since when
        self._said = ""
        self._asked = (-math.inf, 0.0)  # while it awaits an answer: since when, and its rate before
        self._answered = False  # the controller has taken up its latest request
        self._agreed = (-math.inf, 0.0)  # its latest final grant: until when it was final, and its rate
        self._last_bps = 0.0  # the latest grant that was more than nothing
        self._fallback_bps = math.inf
        self._met_at = -math.inf
        self._framed: tuple[tuple[Flow, float, float], Flow] | None = None

    def configure(self, settings: Settings) -> None:
        self._settings = settings
        self.demand.hold_s = settings.video_hold_s if self.flow.video else None

    def meet(self, now: float) -> None:
        """Its first packet has just left."""
        self.demand.expect(now)
        if self.flow.video:
            self._met_at = now

    def _wanted_overhead(self) -> float:
        return self.demand.overhead.factor * (self._settings.player_margin if self.flow.video else 1)

    def in_frames(self) -> Flow:
        """The flow as the algorithm should see it. It is the same object until something changes."""
        key = (self.flow, self._wanted_overhead(), self.demand.ceiling_bps)
        if self._framed is None or self._framed[0] != key:
            # The grant in hand keeps its goodput, so that its rung does not seem lost for a round.
            self.rates_bps = self.rates_bps * (key[1] / self.overhead)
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
            split="none" if self._confined else flow.split,
            paths=flow.paths,
            held_paths=self.paths,
            curve=tuple((float(rate), float(worth)) for rate, worth in curve),
        )

    def set_paths(self, now: float, paths: tuple[int, ...]) -> None:
        if paths == self.paths:
            return
        self.ask(now)
        kept = [slot for slot, (old, new) in enumerate(zip(self.paths, paths)) if old == new]
        rates_bps = np.zeros(len(paths))
        rates_bps[kept] = self.rates_bps[kept]
        self.paths, self.rates_bps = paths, rates_bps

    def ask(self, now: float) -> None:
        """Keep it from the trickle until its next grant is worked out. TCP is slow to recover from one."""
        since, rate_bps = self._asked
        if not self.demand.starved and (self.granted_bps or not rate_bps or now - since > _BRIDGE_S):
            self._asked, self._answered = (now, self.granted_bps), False

    def take(self, now: float, rates_bps: Floats) -> None:
        """Take the algorithm's rates."""
        if abs(rates_bps.sum() - self.granted_bps) > 0.02 * self.granted_bps:
            self.repaced_at = now
        self.rates_bps, self._answered = rates_bps, True
        if self.granted_bps > 0:
            self._asked, self.demand.starved = (-math.inf, 0.0), False
            self._last_bps = self.granted_bps
            peaks_bps = self._peaks_bps
            self._peaks_bps = {p: max(r, peaks_bps.get(p, 0)) for p, r in zip(self.paths, rates_bps.tolist())}

    def observe(self, now: float, counters: Counters) -> None:
        was_idle = self.demand.idle
        self.demand.observe(now, counters, self.granted_bps)
        if was_idle and not self.demand.idle:
            self.ask(now)
        if self._confined and now > self._confinement.until:
            self._confined = self.admitted = False

    def mind_reordering(self, now: float, duplicates: bool) -> None:
        """Take a poll's result. If TCP suffers for long, ask to keep just the path that has carried most."""
        if not self.admitted or self.flow.split != "packet" or np.count_nonzero(self.rates_bps) < 2:
            return
        if duplicates:
            self.demand.excuse(now)
        if now - self.repaced_at > POLL_S:  # queues come and go while rates change
            self._confinement.judge(now, duplicates)
        if now >= self._confinement.until:
            return
        log.warning(
            "flow %s keeps to one path for %.0f s: TCP takes its late packets for lost ones",
            self.flow.name,
            self._confinement.until - now,
        )
        slot = max(range(len(self.paths)), key=lambda slot: self._peaks_bps.get(self.paths[slot], 0))
        self.ask(now)
        self.paths, self.rates_bps = self.paths[slot : slot + 1], self.rates_bps[slot : slot + 1]
        self._confined, self.admitted = True, False

    def release(self, now: float) -> None:
        """Leave the flow unmanaged until it is admitted again."""
        self.admitted, self.verdict, self._news = False, "unmanaged", ("", now)
        self.demand.starved, self._fallback_bps = False, math.inf
        self.set_paths(now, ())

    def fall_back(self, now: float) -> None:
        """Do without a controller. TCP can share a link unaided, but nothing else would slow UDP down."""
        held_bps = self.pacing(now, alone=True).rate_bps
        self.release(now)
        if self.flow.match.protocol == "udp":
            self._fallback_bps = max(held_bps, STARTING_BPS)

    def judge(self, now: float, verdict: str) -> None:
        """Take the algorithm's verdict."""
        self.verdict = "cut_off" if not any(self.paths) else "idle" if self.demand.idle else verdict
        if self.verdict != "negotiating":
            self._agreed = math.inf, self.granted_bps
            self.demand.starved = self.verdict not in ("idle", "cut_off") and not self.granted_bps
            if self.verdict != self._news[0]:
                self._news = self.verdict, now
        elif self._agreed[0] == math.inf:
            self._agreed = now, self._agreed[1]

    def tell(self, now: float) -> None:
        """Tell the host's owner of bad news that lasts, and of its end."""
        verdict, since = self._news
        if verdict in ("", self._said) or verdict != self.verdict:
            return
        if verdict not in _BAD_NEWS:
            level = logging.INFO if self._said in _BAD_NEWS else logging.DEBUG
            rate = format_rate(self.grant().rate_bps)
            log.log(level, "flow %s is granted %s (%s)", self.flow.name, rate, verdict)
        elif now - since >= _NEWS_AFTER_S:
            log.warning("flow %s %s", self.flow.name, _BAD_NEWS[verdict])
        else:
            return
        self._said = verdict

    @property
    def managed(self) -> bool:
        """Whether it keeps to a grant. It goes on doing so while it registers again."""
        return self.admitted or bool(self.paths)

    @property
    def granted_bps(self) -> float:
        return float(self.rates_bps.sum())

    @property
    def bursting(self) -> bool:
        """Whether it is a viewer that sends as fast as it may. Its counters show that only later."""
        return self.flow.video and self.demand.queued

    def sent_bps(self, now: float) -> float:
        if self.bursting and self.managed:
            return self.pacing(now).rate_bps
        return self.granted_bps if self.demand.sent_bps is None else self.demand.sent_bps

    def grant(self) -> Grant:
        rate_bps = self.granted_bps / self.overhead
        # A rung crosses the wire as a 32-bit float, and a viewer may have spare capacity on top of it.
        rung_bps = max((rung for rung in self._rungs_bps() if rung <= rate_bps * (1 + 1e-5)), default=0.0)
        on_rung = rate_bps <= rung_bps * (1 + 1e-5) or (self.flow.video and self._rungs_bps())
        return Grant(rung_bps if on_rung else float(round(rate_bps)), self.verdict)

    def pacing(self, now: float, *, alone: bool = False) -> Pacing:
        """It is `alone` while the controller is silent."""
        most_bps = max(self.flow.max_rate_bps * self.overhead, TRICKLE_BPS)
        if not self.managed:
            # A player would take a burst at the speed of the wire for the rate that it can keep.
            if self.verdict == "negotiating" and not alone and now - self._met_at < _ADMISSION_S:
                return Pacing(min(most_bps, self._starting_bps()))
            return Pacing(min(most_bps, self._fallback_bps))
        rate_bps = self.granted_bps
        if rate_bps > 0:
            shares = tuple((self.rates_bps / rate_bps).tolist())
        else:
            first = next((slot for slot, path in enumerate(self.paths) if path), None)
            shares = () if first is None else (0.0,) * first + (1.0,)
            rate_bps = min(most_bps, self._ungranted_bps(now, alone))
        # A negotiation may take a grant away for a moment, and a trickle would stall TCP for much longer.
        if shares and self.verdict == "negotiating" and now - self._agreed[0] < _CUSHION_S:
            rate_bps = max(rate_bps, min(self._agreed[1], STARTING_BPS, most_bps))
        if shares and self.flow.split == "connection":
            shares = (1.0,)
        return Pacing(max(rate_bps, TRICKLE_BPS), shares)

    def _ungranted_bps(self, now: float, alone: bool) -> float:
        if self.demand.starved:
            return 0.0
        since, before_bps = self._asked
        starting_bps = self._starting_bps()
        if alone:  # it gave up its grant in a pause, and nobody can hand it back
            return max(self._last_bps, starting_bps)
        if self._answered and not self.demand.idle:  # no room is free, so more would only queue
            starting_bps = STARTING_BPS
        if now - since < _BRIDGE_S:
            return max(before_bps, starting_bps)
        return starting_bps if self.demand.idle or now - since < _FIRST_ANSWER_S else 0.0

    def _starting_bps(self) -> float:
        """A player judges the network by its first segment, and is slow to forget a wrong start."""
        rungs_bps = self._rungs_bps() if self.flow.video else []
        middle_bps = rungs_bps[len(rungs_bps) // 2] if rungs_bps else 0.0
        return max(STARTING_BPS, middle_bps * self.overhead)

    def _rungs_bps(self) -> list[float]:
        utility = self.flow.utility
        return [rate_bps for rate_bps, _ in utility.rungs] if isinstance(utility, Ladder) else []
