"""Two managed flows on a 10 Mbit/s link, and traffic that has no agent"""

from __future__ import annotations

import time
from collections.abc import Iterator
from statistics import fmean

from benchmarks.live.optimum import GOODPUT_SHARE
from benchmarks.live.watching import holds_from_s, percent, received_bps, running, watch
from ryu_num.model.scenario import Scenario
from ryu_num.model.scenario_file import scenario_from_text

WHOLE_BPS = GOODPUT_SHARE * 10e6
TOLERANCE = 0.03  # of the link
# The setting `unmanaged_share`, and what the host with no agent sends.
CASES = {
    "UDP at 4 Mbit/s": (0.5, {"udp": True, "rate_bps": 4e6}),
    "CUBIC, share 0.5": (0.5, {"congestion": "cubic"}),
    "CUBIC, share 0.25": (0.25, {"congestion": "cubic"}),
    "BBR, share 0.5": (0.5, {"congestion": "bbr"}),
    "BBR, share 0.25": (0.25, {"congestion": "bbr"}),
}
SETTLE_S = 3.0
WINDOW_S = 4.0


def shared_link(unmanaged_share: float) -> Scenario:
    """h2 has no agent."""
    text = f"""
    links: [{{between: [s1, s2], capacity: 10Mbit}}]
    hosts: {{h1: {{switch: s1}}, h2: {{switch: s1}}, h3: {{switch: s2}}}}
    flows:
      - {{name: a, from: h1, to: h3, match: {{port: 5201}}, utility: {{points: [[1Mbit, 3], [10Mbit, 9]]}}}}
      - {{name: b, from: h1, to: h3, match: {{port: 5202}}, utility: {{points: [[2Mbit, 3], [10Mbit, 4]]}}}}
    settings: {{unmanaged_share: {unmanaged_share}}}
    """
    return scenario_from_text(text, "the shared link")


def measure(case: str) -> Iterator[dict]:
    share, options = CASES[case]
    due = options["rate_bps"] / WHOLE_BPS if "rate_bps" in options else share
    with running(shared_link(share)) as lab:
        lab.start_traffic()
        time.sleep(1.5)
        began = time.monotonic()
        stranger = lab.iperf("h2", "h3", **options)
        samples = watch(lab, began, SETTLE_S + WINDOW_S)
        window = (began + SETTLE_S, began + SETTLE_S + WINDOW_S)
        unmanaged_bps, managed_bps = (
            stranger.received_between(*window),
            sum(received_bps(lab, *window).values()),
        )
        granted_bps = fmean(
            sum(sample.granted_bps.values()) for sample in samples if sample.after_s >= SETTLE_S
        )
        stranger.stop()
        afterwards = watch(lab, time.monotonic(), SETTLE_S)

    def left(grants: dict[str, float]) -> float:
        """The part of the link that is not granted."""
        return 1 - sum(grants.values()) / WHOLE_BPS

    yield {
        "Unmanaged traffic": case,
        "Room made after, s": holds_from_s(samples, lambda grants: left(grants) >= due - TOLERANCE),
        "And no more than that after, s": holds_from_s(samples, lambda g: abs(left(g) - due) <= TOLERANCE),
        "It receives, Mbit/s": round(unmanaged_bps / 1e6, 2),
        "Managed flows receive, Mbit/s": round(managed_bps / 1e6, 2),
        "% of their grants": percent(managed_bps, granted_bps),
        "Room taken back after, s": holds_from_s(afterwards, lambda grants: left(grants) <= TOLERANCE),
    }
