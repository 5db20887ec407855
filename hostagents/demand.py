"""What a flow's counters say about its application: how much it sends, wants, and spends on headers."""

from __future__ import annotations

import math
from collections import deque
from typing import NamedTuple

from msgspec import structs

from hostagents.overhead import Overhead
from ryu_num.model.scenario import Flow
from ryu_num.model.utility import Ladder

_SENT_WINDOW_S = 0.2
_SENT_NOISE_BPS = 90e3  # a full frame and a half, more or less, in that window
_IDLE_AFTER_S = 0.8
_STARVED_IDLE_AFTER_S = 10.0  # TCP on a trickle may wait seconds for its timers
_IDLE_BPS = 8e3  # keep-alives and the like stay below this
_SLACK_FOR_S = 1.0  # how long a flow must leave its grant unused before it gives some back
_SLACK = 0.7  # unused: it sends less than this part of the grant
_ROOM = 1.2  # its ceiling is then this many times what it sends
_FILLED = 0.93  # and it is lifted when the flow sends this part of it
_PRESSED_FOR_S = 0.15
_PATIENCE_S = 16.0  # the most that a flow which keeps coming back for more is made to keep its grant


class Counters(NamedTuple):
    """What has left a flow's queue, and what has not."""

    bytes: int  # of Ethernet frames
    packets: int
    drops: int = 0
    backlog_bytes: int = 0


class Demand:
    """Follows one flow. Until it has seen counters, it takes the flow to want all that it can get."""

    def __init__(self, overhead: Overhead) -> None:
        self.hold_s: float | None = None  # it comes in bursts, and wants its grant through pauses this long
        self.declared = False  # its application has asked for the grant, whatever it sends
        self.starved = False  # it asked and was granted nothing, so its silence says little
        self.sent_bps: float | None = None  # in frames
        self.queued = False  # packets wait for its pacer
        self.idle = False
        self.quiet_s = 0.0
        self.ceiling_bps = math.inf  # in frames
        self.overhead = overhead
        self._samples: deque[tuple[float, Counters]] = deque()
        self._seen_at = self._active_at = self._unpressed_at = self._pressed_at = self._lowered_at = -math.inf
        self._slack_for_s = _SLACK_FOR_S

    def observe(self, now: float, counters: Counters, granted_bps: float) -> None:
        if not self._samples:
            self._samples.append((now - _SENT_WINDOW_S, Counters(0, 0)))
            self._seen_at = self._pressed_at = self._unpressed_at = now
        before = self._samples[-1][1]
        self._samples.append((now, counters))
        while now - self._samples[1][0] > _SLACK_FOR_S:
            self._samples.popleft()
        latest_bps, recent_bps = self._rate_bps(_SENT_WINDOW_S), self._rate_bps(_SLACK_FOR_S)
        self.sent_bps = recent_bps if abs(latest_bps - recent_bps) < _SENT_NOISE_BPS else latest_bps

        self.queued = counters.backlog_bytes > 0
        waiting = self.queued or counters.drops > before.drops
        if waiting or (counters.bytes > before.bytes and (recent_bps > _IDLE_BPS or self.hold_s)):
            self._active_at = now
        self.quiet_s = now - max(self._active_at, self._seen_at)
        pause_s = max(self.hold_s or _IDLE_AFTER_S, _STARVED_IDLE_AFTER_S * self.starved)
        self.idle = not self.declared and now - self._active_at > pause_s

        if self.hold_s or self.idle:  # a viewer's margin covers its short packets
            self.overhead.restart(now, counters.bytes, counters.packets)
        else:
            self.overhead.observe(now, counters.bytes, counters.packets)
        if self.idle or self.declared or self.hold_s or granted_bps <= 0:
            self.ceiling_bps, self._pressed_at, self._unpressed_at = math.inf, now, now
        else:
            self._follow_use(now, recent_bps, granted_bps)

    def expect(self, now: float) -> None:
        """Take the flow to be under way, though none of its packets has been counted yet."""
        self._active_at = now

    def excuse(self, now: float) -> None:
        """It is not its application that holds the flow back."""
        self.ceiling_bps, self._pressed_at = math.inf, now

    def _rate_bps(self, window_s: float) -> float:
        now, latest = self._samples[-1]
        older = (sample for sample in reversed(self._samples) if now - sample[0] > 0.9 * window_s)
        then, earlier = next(older, self._samples[0])
        return 8 * (latest.bytes - earlier.bytes) / (now - then)

    def _follow_use(self, now: float, recent_bps: float, granted_bps: float) -> None:
        # A queue says little: any burst makes one, and BBR avoids one. Only a filled grant counts.
        limit_bps = min(granted_bps, self.ceiling_bps)
        latest_bps = self._rate_bps(3 * _SENT_WINDOW_S / 2)
        if latest_bps < _FILLED * limit_bps:
            self._unpressed_at = now
        if now - self._unpressed_at > _PRESSED_FOR_S and self.ceiling_bps < math.inf:
            self.ceiling_bps = math.inf
            too_soon = now - self._lowered_at < 2 * self._slack_for_s
            self._slack_for_s = min(2 * self._slack_for_s, _PATIENCE_S) if too_soon else _SLACK_FOR_S

        if latest_bps > _SLACK * limit_bps:
            self._pressed_at = now
        steady = latest_bps > _SLACK * recent_bps  # otherwise it is stopping, or has not found its level
        if now - self._pressed_at > self._slack_for_s and steady:
            self.ceiling_bps = _ROOM * max(recent_bps, latest_bps, _IDLE_BPS)
            self._pressed_at = self._lowered_at = now


def capped(flow: Flow, ceiling_bps: float) -> Flow:
    """The flow of an application that wants no more than `ceiling_bps`.

    A bare `max_rate` could land where the utility is worth nothing, and the flow would lose all that it uses.
    So a ladder's next rung comes down to the ceiling, and a curve keeps the range in which it still steepens.
    """
    if ceiling_bps >= flow.max_rate_bps:
        return flow
    utility = flow.utility
    if isinstance(utility, Ladder):
        below = [rung for rung in utility.rungs if rung[0] < ceiling_bps]
        utility = Ladder((*below, *[(ceiling_bps, worth) for _, worth in utility.rungs[len(below) :][:1]]))
    else:
        steepest = 1.01 * float(utility(ceiling_bps)) / ceiling_bps
        for rate_bps, worth in utility.outline():
            if ceiling_bps < rate_bps <= flow.max_rate_bps and worth / rate_bps > steepest:
                ceiling_bps, steepest = rate_bps, worth / rate_bps
    return structs.replace(
        flow, utility=utility, min_rate_bps=min(flow.min_rate_bps, ceiling_bps), max_rate_bps=ceiling_bps
    )
