"""What an agent with 10 flows costs once it has settled, with its child processes"""

from __future__ import annotations

import time
from collections.abc import Iterator

from msgspec import structs

import topologies
from benchmarks.live.watching import percent, running
from ryu_num.model.scenario import Match

CASES = ("diamond",)
FLOWS = 10
SETTLE_S = 5.0
WINDOW_S = 15.0


def measure(case: str) -> Iterator[dict]:
    scenario = topologies.load(case)
    kinds = scenario.flows
    flows = tuple(
        structs.replace(kinds[i % len(kinds)], name=f"flow{i}", source="h1", match=Match("tcp", 5201 + i))
        for i in range(FLOWS)
    )
    with running(structs.replace(scenario, flows=flows)) as lab:
        lab.start_traffic()
        time.sleep(SETTLE_S)
        agent = lab.agents["h1"]
        began, used_s = time.monotonic(), agent.cpu_s()
        time.sleep(WINDOW_S)
        yield {
            "Network": case,
            "Resident memory, MB": round(agent.memory_bytes() / 1e6, 1),
            "% of a core": percent(agent.cpu_s() - used_s, time.monotonic() - began),
        }
