"""How long a downed port interrupts the flows that crossed it: median (and longest) of 10 trials"""

from __future__ import annotations

import time
from collections.abc import Iterator
from statistics import median

import topologies
from benchmarks.live.arrivals import Capture, longest_gap_s
from benchmarks.live.watching import running
from topologies.testbed import Lab

CASES = ("diamond:s1-s2", "abilene:s6-s9", "abilene:s7-s8", "abilene:s8-s11")  # the busiest links
TRIALS = 10
WINDOW_S = 1.0
REST_S = 3.0  # any shorter, and the controller would damp the link for flapping
PACKET_BITS = 8 * 1448


def measure(case: str) -> Iterator[dict]:
    network, a, b = case.replace(":", "-").split("-")
    with running(topologies.load(network)) as lab:
        lab.start_traffic()
        time.sleep(REST_S)
        trials = [_trial(lab, (a, b)) for _ in range(TRIALS)]
        row = {"Network": network, "Link": f"{a}-{b}"}
        for heading in trials[0]:
            gaps_ms = [1000 * trial[heading] for trial in trials]
            row[heading] = f"{median(gaps_ms):.0f} ({max(gaps_ms):.0f})"
        yield {**row, "Connections reset": sum(not transfer.running for transfer in lab.traffic.values())}


def _trial(lab: Lab, link: tuple[str, str]) -> dict[str, float]:
    before = _crossing(lab, link)
    captures = {
        flow.name: Capture(lab, flow.destination, flow.match.port)
        for flow in lab.scenario.flows
        if flow.name in before
    }
    time.sleep(0.2)
    began = time.time()
    lab.set_link(*link, up=False)
    time.sleep(WINDOW_S + 0.1)
    gaps_s = {
        name: [longest_gap_s(times, began, began + WINDOW_S) for times in capture.finish()]
        for name, capture in captures.items()
    }
    after = lab.granted_bps()
    lab.set_link(*link, up=True)
    time.sleep(REST_S)

    # A flow that loses its whole grant pauses by design, and a slow one pauses between any two packets.
    kept_bps = {name: min(before[name], after[name]) for name in before if after[name] > 0}
    fastest = max(kept_bps, key=kept_bps.__getitem__)
    return {
        "Fastest flow: no packet, ms": gaps_s[fastest][0],
        "Fastest flow: nothing to read, ms": gaps_s[fastest][1],
        "Worst flow: no packet, ms": max(
            gaps_s[name][0] - PACKET_BITS / bps for name, bps in kept_bps.items()
        ),
        "Worst flow: nothing to read, ms": max(
            gaps_s[name][1] - PACKET_BITS / bps for name, bps in kept_bps.items()
        ),
    }


def _crossing(lab: Lab, link: tuple[str, str]) -> dict[str, float]:
    """The grants of the flows that send over the link."""
    return {
        flow.name: flow.granted_bps
        for flow in lab.state().flows
        for path in flow.paths
        if path.rate_bps > 0.05 * flow.granted_bps > 0
        and set(link) in map(set, zip(path.nodes, path.nodes[1:]))
    }
