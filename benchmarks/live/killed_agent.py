"""An agent is killed under load, and another is started"""

from __future__ import annotations

import time
from collections.abc import Iterator

from benchmarks.live.watching import holds_from_s, running, watch
from benchmarks.live.yielding import SCENARIO
from ryu_num.model.scenario_file import scenario_from_text

CASES = ("cubic", "bbr")


def measure(case: str) -> Iterator[dict]:
    with running(scenario_from_text(SCENARIO, __name__)) as lab:
        lab.start_traffic(congestion=case)
        rich, other = lab.traffic["rich"], lab.traffic["other"]
        time.sleep(2)
        lab.agents["h1"].kill()
        killed = time.monotonic()
        freed_s = holds_from_s(watch(lab, killed, 7), lambda granted_bps: "rich" not in granted_bps)
        unmanaged_bps, other_bps = (each.received_between(killed + 5, killed + 7) for each in (rich, other))
        started = time.monotonic()
        lab.start_agent("h1")
        granted = watch(lab, started, 5)
        yield {
            "TCP": case,
            "Share freed, s": freed_s,
            "Its flow then, Mbit/s": round(unmanaged_bps / 1e6, 2),
            "The other flow, Mbit/s": round(other_bps / 1e6, 2),
            "Granted again, s": holds_from_s(granted, lambda granted_bps: granted_bps.get("rich", 0) > 6.9e6),
            "Connection kept": rich.running,
        }
