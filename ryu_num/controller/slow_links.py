"""Notices a channel that carries less than it is said to.

Its counters then stand still below what was granted. So do those of an application that sends a steady rate
by choice, and so there must be a second sign: its switch loses the difference, or probes wait in its queue.

Nothing shows that a link has become fast again while it is kept within the slow rate. So the declared rate
is tried again from time to time, ever less often.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ryu_num.controller.arrivals import Arrivals
from ryu_num.controller.network import Port
from ryu_num.controller.room import Managed
from ryu_num.controller.story import Story
from ryu_num.model.arrays import Floats
from ryu_num.model.units import format_rate

_POLLS = 10
_FRAME_BITS = 12_000
_SLOWEST_BPS = 100e3
_FIRST_TRIAL_S, _LAST_TRIAL_S = 15.0, 240.0


@dataclass
class _Finding:
    rate_bps: float
    declared_bps: float
    holds_until: float
    holds_s: float


class SlowLinks:
    def __init__(self, story: Story) -> None:
        self._story = story
        self._findings: dict[Port, _Finding] = {}
        self._suspected_polls: dict[Port, int] = {}

    def corrected(self, now: float, declared_bps: Floats) -> Floats:
        capacity_bps = declared_bps.copy()
        for port, finding in self._findings.items():
            if now < finding.holds_until:
                capacity_bps[port.outward] = min(finding.rate_bps, declared_bps[port.outward])
        return capacity_bps

    def update(
        self,
        now: float,
        ports: dict[int, Port],
        arrivals: Arrivals,
        declared_bps: Floats,
        managed: Managed,
        lost_bps: Floats,
    ) -> None:
        """Once for each poll. `ports` are those that work, by their outward channel."""
        recent_bps, rate_bps = arrivals.rates_bps(4), arrivals.rates_bps(_POLLS)
        for port, finding in list(self._findings.items()):
            channel = port.outward
            faster = rate_bps[channel] > 1.1 * finding.rate_bps + 2 * _FRAME_BITS
            if faster or ports.get(channel) is not port or declared_bps[channel] != finding.declared_bps:
                del self._findings[port]
                self._story.clear(("slow", port))

        short = (recent_bps > _SLOWEST_BPS) & (managed.paced_bps > 1.03 * recent_bps)
        short &= recent_bps < 0.92 * self.corrected(now, declared_bps)
        missing_bps = managed.sent_bps - recent_bps
        losing = (missing_bps > 0.08 * recent_bps) & (lost_bps > missing_bps / 2)
        suspects = [ports[channel] for channel in np.flatnonzero(short).tolist() if channel in ports]
        self._suspected_polls = {
            port: self._suspected_polls.get(port, 0) + 1
            for port in suspects
            if losing[port.outward] or _is_queueing(port, recent_bps[port.outward])
        }
        for port, polls in self._suspected_polls.items():
            port.next_probe_at = now  # old delays prove nothing
            if polls >= _POLLS:
                found_bps = float(rate_bps[port.outward])
                # Bursts, and a switch that stalls and catches up, show that the link can do more.
                if arrivals.peak_bps(port.outward, _POLLS) < 1.05 * found_bps + 8 * _FRAME_BITS:
                    self._adopt(now, port, found_bps, float(declared_bps[port.outward]))

    def _adopt(self, now: float, port: Port, rate_bps: float, declared_bps: float) -> None:
        before = self._findings.get(port)
        holds_s = min(2 * before.holds_s, _LAST_TRIAL_S) if before else _FIRST_TRIAL_S
        self._findings[port] = _Finding(rate_bps, declared_bps, now + holds_s, holds_s)
        where = f"link {port.switch.name}-{port.peer.switch.name}" if port.link else str(port)
        text = f"{where} is slower than declared: it carries {format_rate(float(f'{rate_bps:.3g}'))}"
        self._story.warn(now, ("slow", port), f"{text}, not {format_rate(declared_bps)}, and is priced so")


def _is_queueing(port: Port, rate_bps: float) -> bool:
    """Probes in the other direction show how much of a delay is the controller's own."""
    if port.link is None:
        return False
    return port.probe_wait_s - 2 * port.peer.probe_wait_s > 1.5 * _FRAME_BITS / rate_bps + 0.0015
