"""How soon the paper's algorithms come within 5% of the relaxed optimum on the live diamond. Needs root.

    python benchmarks/paper_live.py [ALGORITHM...]

It scores the goodput that iperf3's receivers count, so an overloaded link earns nothing.
"""

from __future__ import annotations

import argparse
import time

import numpy as np
from msgspec import structs

import ryu_num
from ryu_num.demo.script import prepare
from ryu_num.model.scenario import Event, Scenario
from ryu_num.simulation.worth import Worth
from topologies.testbed import Lab

ALGORITHMS = ("ctaa", "rfa", "rfc", "bfc")
LINK = ("s1", "s2")
NEAR = 0.95
WINDOW_S = 2.0
HOLD_S = 10.0


def diamond(algorithm: str, link_load: str, source_step: str) -> Scenario:
    """As the demo runs it: TCP, or paced UDP with counters."""
    scenario = ryu_num.load("diamond")
    settings = structs.replace(
        scenario.settings, algorithm=algorithm, link_load=link_load, source_step=source_step
    )
    return prepare(structs.replace(scenario, settings=settings))


def relaxed_optimum(scenario: Scenario, *, link_up: bool) -> float:
    """Of the goodput that the links carry, after headers and headroom."""
    events = () if link_up else (Event(0, "down", LINK),)
    bound = ryu_num.optimum(structs.replace(scenario, events=events), relaxed=True, live=True).bound
    assert bound is not None
    return bound


def received_worth(lab: Lab, start: float, end: float) -> float:
    """The relaxed utility of what arrived between two times. It waits for the later one."""
    flows = lab.scenario.flows
    rates_bps = np.array([lab.traffic[flow.name].received_between(start, end) for flow in flows])
    return float(Worth(flows).relaxed(rates_bps).sum())


def wait_until_near(lab: Lab, optimum: float, timeout_s: float) -> float:
    """The seconds from now to the end of the first window in which the goodput is near the optimum."""
    began = time.monotonic()

    def is_near() -> bool:
        lab.check_running()
        now = time.monotonic()
        return now - began >= WINDOW_S and received_worth(lab, now - WINDOW_S, now) >= NEAR * optimum

    lab.wait_until(is_near, f"the goodput is worth {NEAR:.0%} of {optimum:.2f}", timeout_s)
    return time.monotonic() - began


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("algorithms", nargs="*", default=ALGORITHMS)
    print(f"| Algorithm | Link load | Step | Start | Next {HOLD_S:g} s | Port down | Next {HOLD_S:g} s |")
    print("|---|---|---|--:|--:|--:|--:|")
    for algorithm in parser.parse_args().algorithms:
        for link_load, source_step in (("announced", "exact"), ("counters", "sdp")):
            scenario = diamond(algorithm, link_load, source_step)
            optima = {up: relaxed_optimum(scenario, link_up=up) for up in (True, False)}
            cells = [f"`{algorithm}`", link_load, source_step]
            with Lab(scenario) as lab:
                lab.start()
                for up, optimum in optima.items():
                    lab.set_link(*LINK, up)
                    took_s, now = wait_until_near(lab, optimum, 30), time.monotonic()
                    cells += [f"{took_s:.1f} s", f"{received_worth(lab, now, now + HOLD_S) / optimum:.1%}"]
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
