"""With whole rungs, on a network where nothing changes, from 3 s after the flows start"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

import topologies
from benchmarks.live.optimum import optimum, true_utility
from benchmarks.live.watching import percent, received_bps, running, watch
from ryu_num.model.utility import Ladder

CASES = ("abilene",)
SETTLE_S = 3
RUN_S = 18
WINDOW_S = 3


def measure(case: str) -> Iterator[dict]:
    scenario = topologies.load(case)
    with running(scenario) as lab:
        lab.start_traffic()
        began = time.monotonic()
        grants = [sample.granted_bps for sample in watch(lab, began, RUN_S) if sample.after_s >= SETTLE_S]
        starts = [began + after_s for after_s in range(SETTLE_S, RUN_S, WINDOW_S)]
        worths = [true_utility(scenario, received_bps(lab, start, start + WINDOW_S)) for start in starts]
    viewers = [flow.name for flow in scenario.flows if isinstance(flow.utility, Ladder)]
    best = optimum(scenario, relaxed=False)
    yield {
        "Network": case,
        "Changes of a viewer's grant": sum(
            not math.isclose(before[name], after[name], rel_tol=0.02)
            for before, after in zip(grants, grants[1:])
            for name in viewers
        ),
        "Utility received in each 3 s, % of optimum": ", ".join(str(percent(w, best)) for w in worths),
    }
