"""Eight equal viewers on one link: the worth of the rungs that they receive"""

from __future__ import annotations

import math
import time
from collections.abc import Iterator

from benchmarks.live.optimum import optimum, true_utility
from benchmarks.live.watching import percent, received_bps, running
from ryu_num.model.scenario import Scenario
from ryu_num.model.scenario_file import parse_scenario

CASES = ("6Mbit", "11Mbit", "20Mbit")  # the link
LADDER = [["1Mbit", 2.4], ["2.5Mbit", 4.5], ["5Mbit", 6.6]]
WINDOW_S = 1.0
RUN_S = 8.0


def eight_viewers(capacity: str) -> Scenario:
    screens = [f"h{n}" for n in range(2, 10)]
    flows = [
        {
            "name": f"viewer{n}",
            "from": "h1",
            "to": screen,
            "match": {"protocol": "tcp", "port": 5201},
            "utility": {"ladder": LADDER},
        }
        for n, screen in enumerate(screens, 1)
    ]
    return parse_scenario(
        {
            "links": [{"between": ["s1", "s2"], "capacity": capacity}],
            "hosts": {"h1": {"switch": "s1"}, **{screen: {"switch": "s2"} for screen in screens}},
            "flows": flows,
        }
    )


def measure(case: str) -> Iterator[dict]:
    scenario = eight_viewers(case)
    best = optimum(scenario, relaxed=False)
    with running(scenario) as lab:
        began = time.monotonic()
        lab.start_traffic()
        time.sleep(RUN_S)

        def share(start_s: float, end_s: float) -> float:
            return true_utility(scenario, received_bps(lab, began + start_s, began + end_s)) / best

        ends_s = [tenths / 10 for tenths in range(round(10 * WINDOW_S), round(10 * RUN_S))]
        yield {
            "Link": case,
            "First second at 97% ends after, s": next(
                (s for s in ends_s if share(s - WINDOW_S, s) >= 0.97), math.inf
            ),
            "From 3 s to 8 s, % of optimum": percent(share(3, RUN_S)),
        }
