"""Utility received beside weighted SELECT groups with plain TCP, over 3 runs"""

from __future__ import annotations

import time
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from matplotlib.figure import Figure

import topologies
from benchmarks.live.optimum import optimum, true_utility
from benchmarks.live.viewers import eight_viewers
from benchmarks.live.watching import percent, received_bps, running
from topologies.testbed import Lab

CASES = ("viewers", "diamond", "abilene", "fat-tree")
RUNS = 3  # each has new connections, which the groups hash anew
SETTLE_S = 3.0
WINDOW_S = 4.0
SHARE = "Utility, % of optimum"


def measure(case: str) -> Iterator[dict]:
    scenario = eight_viewers("11Mbit") if case == "viewers" else topologies.load(case)
    best = optimum(scenario, relaxed=False)
    with running(scenario) as lab:
        systems = {"ryu-num": _runs(lab, "cubic")}
    with running(scenario, agents=False) as lab:
        systems |= {"SELECT, CUBIC": _runs(lab, "cubic"), "SELECT, BBR": _runs(lab, "bbr")}
    for name, runs in systems.items():
        shares = [true_utility(scenario, rates_bps) / best for rates_bps in runs]
        yield {
            "Network": case,
            "System": name,
            SHARE: percent(fmean(shares)),
            "Range": f"{percent(min(shares))} to {percent(max(shares))}",
            "Goodput, Mbit/s": round(fmean(sum(rates_bps.values()) for rates_bps in runs) / 1e6, 1),
        }


def _runs(lab: Lab, congestion: str) -> list[dict[str, float]]:
    return [_run(lab, congestion) for _ in range(RUNS)]


def _run(lab: Lab, congestion: str) -> dict[str, float]:
    lab.start_traffic(congestion=congestion)
    start = time.monotonic() + SETTLE_S
    time.sleep(SETTLE_S + WINDOW_S)
    rates_bps = received_bps(lab, start, start + WINDOW_S)
    while lab.traffic:
        lab.traffic.popitem()[1].stop()
    return rates_bps


def plot(rows: list[dict], path: Path) -> None:
    networks, systems = (list(dict.fromkeys(row[key] for row in rows)) for key in ("Network", "System"))
    figure = Figure(figsize=(7, 3.2), dpi=130, layout="constrained")
    axes = figure.subplots()
    for i, (system, colour) in enumerate(zip(systems, ("#0b6bcb", "#8a939e", "#c3c9d1"))):
        shares = [row[SHARE] for row in rows if row["System"] == system]
        places = [n + 0.27 * (i - 1) for n in range(len(shares))]
        axes.bar_label(axes.bar(places, shares, 0.25, label=system, color=colour), fmt="%.0f")
    axes.set_xticks(range(len(networks)), networks)
    axes.set(ylabel="Utility received, % of optimum", ylim=(0, 108))
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=len(systems), frameon=False)
    figure.savefig(path)
