"""Notices a host that sends well over what its flows are granted."""

from __future__ import annotations

import math
from collections.abc import Iterable

from ryu_num.controller.directory import Directory
from ryu_num.controller.network import Host
from ryu_num.controller.story import Story
from ryu_num.model.arrays import Floats
from ryu_num.model.units import format_rate

_PATIENCE_S = 2.0
_WELL_OVER, _TOLERATED = 1.5, 1.1  # times the grant
_SLACK_BPS = 600e3  # for acknowledgements, trickles and flows that are starting


class Police:
    def __init__(self, story: Story) -> None:
        self._story = story
        self._over_since: dict[Host, float] = {}

    def update(
        self,
        now: float,
        hosts: Iterable[Host],
        granted_bps: Floats,
        counted_bps: Floats,
        directory: Directory,
    ) -> list[Host]:
        """Judge the hosts that have an agent, and return those whose meter must change."""
        changed = []
        before, self._over_since = self._over_since, {}
        for host in hosts:
            uplink = host.port.inward
            # Receiving takes acknowledgements, up to one for each frame.
            slack_bps = _SLACK_BPS + 0.05 * counted_bps[host.port.outward]
            if counted_bps[uplink] > (1 if host.over_grant else _WELL_OVER) * granted_bps[uplink] + slack_bps:
                self._over_since[host] = before.get(host, now)
        for host in {**before, **self._over_since}:
            host.over_grant = now - self._over_since.get(host, now) >= _PATIENCE_S
            limit_bps = math.inf
            if host.over_grant:
                sent_bps, allowed_bps = counted_bps[host.port.inward], granted_bps[host.port.inward]
                text = f"host {directory.host_name(host)} sends well over its grant: {format_rate(sent_bps)}"
                self._story.warn(
                    now, host, f"{text} with its unmanaged traffic, against {format_rate(allowed_bps)}"
                )
                if directory.file.settings.police:
                    limit_bps = _TOLERATED * allowed_bps + _SLACK_BPS / 6
            else:
                self._story.clear(host)
            if not math.isclose(limit_bps, host.policed_bps, rel_tol=0.05):
                host.policed_bps = limit_bps
                changed.append(host)
        return changed
