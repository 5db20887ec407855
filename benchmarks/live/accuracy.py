"""Grants beside the relaxed optimum, and goodput beside the grants, from 2 s after each change"""

from __future__ import annotations

import time
from collections.abc import Iterator
from statistics import fmean

from benchmarks.live.optimum import optimum, relaxed_utility
from benchmarks.live.watching import holds_from_s, percent, received_bps, running, watch, without_rounding
from ryu_num.demo.script import link_to_break
from topologies.testbed import Lab

CASES = {"diamond": ("tv", "call"), "abilene": ("tv1", "laptop2")}  # the flows that stop and start
DEADLINE_S = 2.0
WINDOW_S = 4.0
LEAST_GRANT_BPS = 150e3  # below this, one packet in the window is 2% of the grant


def measure(case: str) -> Iterator[dict]:
    with running(without_rounding(case)) as lab:
        lab.start_traffic()
        yield _judge(lab, case, "all flows start", time.monotonic())
        for name in CASES[case]:
            lab.traffic.pop(name).stop()
            yield _judge(lab, case, f"{name} stops", time.monotonic(), stopped=[name])
            lab.start_traffic(name)
            yield _judge(lab, case, f"{name} starts", time.monotonic())
        link = link_to_break(lab.scenario, lab.state())
        for up in (False, True):
            began = time.monotonic()
            lab.set_link(*link, up=up)
            yield _judge(
                lab, case, f"{'-'.join(link)} {'up' if up else 'down'}", began, down=() if up else link
            )


def _judge(lab: Lab, case: str, change: str, began: float, stopped=(), down=()) -> dict:
    samples = watch(lab, began, DEADLINE_S + WINDOW_S)
    late = [sample.granted_bps for sample in samples if sample.after_s >= DEADLINE_S]
    best = optimum(lab.scenario, relaxed=True, stopped=stopped, down=down)

    def share(granted_bps: dict[str, float]) -> float:
        return relaxed_utility(lab.scenario, {name: granted_bps.get(name, 0) for name in lab.traffic}) / best

    received = received_bps(lab, began + DEADLINE_S, began + DEADLINE_S + WINDOW_S)
    granted = {name: fmean(granted_bps.get(name, 0) for granted_bps in late) for name in received}
    errors = {name: received[name] / bps - 1 for name, bps in granted.items() if bps >= LEAST_GRANT_BPS}
    worst = max(errors, key=lambda name: abs(errors[name]))
    return {
        "Network": case,
        "Change": change,
        "Within 2% after, s": holds_from_s(samples, lambda granted_bps: abs(share(granted_bps) - 1) <= 0.02),
        "Grants, % of optimum": percent(max(map(share, late), key=lambda part: abs(part - 1))),
        "Worst flow's goodput, % of grant": percent(1 + errors[worst]),
        "That flow": f"{worst}, {granted[worst] / 1e6:.2f} Mbit/s",
    }
