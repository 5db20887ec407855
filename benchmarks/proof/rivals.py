"""Delivered utility beside the alternatives, as a share of the optimum."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import numpy as np
from matplotlib.figure import Figure

from benchmarks.proof.runs import Bench, Row, percent, run
from ryu_num.model.errors import RunError
from ryu_num.model.scenario import Settings
from ryu_num.simulation.baselines import baseline
from ryu_num.simulation.network import Network
from ryu_num.simulation.rounds import Conditions, Simulation
from ryu_num.simulation.timeline import build_network

MOST_FLOWS = 200  # the paper's algorithms take up to 37,500 rounds
OUTER_ITERATIONS = 75
PRESET_ROUNDS = 2000
PAPER = {"DTAA-RFA": "rfa", "DTAA-RFC": "rfc", "DTAA-BFC": "bfc"}
BASELINES = {"ECMP, max-min": ("ecmp", "ecmp-spray"), "Shortest path": ("shortest-path",)}


def measure(bench: Bench) -> Iterator[Row]:
    for case in [case for case in bench.cases if case.flows <= MOST_FLOWS]:
        network = build_network(case.scenario())
        worths = {"fast": run(network).utility}
        worths |= {label: _paper(network, name) for label, name in PAPER.items()}
        for label, names in BASELINES.items():
            worths[label] = max(baseline(network, name).score.delivered_utility for name in names)
        best = max(bench.optima.of(network).best, *worths.values())
        yield {"Case": case.name} | {label: percent(worth, best) for label, worth in worths.items()}


def _paper(network: Network, name: str) -> float:
    """The better of the paper's own settings and our tuned ones."""
    best = 0.0
    for tuned in (False, True):
        simulation = Simulation(network, Settings(algorithm=name), Conditions(live=tuned))
        tau = int(simulation.settings.parameters["tau"])
        try:
            for _ in range(PRESET_ROUNDS // tau * tau if tuned else OUTER_ITERATIONS * tau):
                simulation.step()
        except RunError:
            continue
        best = max(best, simulation.allocation().score.delivered_utility)
    return best


def plot(rows: list[Row], path: Path) -> None:
    """A bar for each system's mean, and a dot for each case."""
    labels = ["fast", *PAPER, *BASELINES]
    figure = Figure(figsize=(7, 3.3), dpi=130, layout="constrained")
    axes = figure.subplots()
    for place, label in enumerate(labels):
        shares = [row[label] for row in rows]
        ours = label == "fast"
        axes.barh(place, mean(shares), 0.72, color="#8fc1f2" if ours else "#d5d9df")
        heights = place + np.linspace(-0.27, 0.27, len(shares))
        axes.scatter(shares, heights, 7, "#0b4f9c" if ours else "#5b6470", linewidths=0, zorder=3)
        axes.text(
            110, place, f"{mean(shares):.1f}%", va="center", ha="right", weight="bold" if ours else None
        )
    axes.axvline(100, color="#222", linewidth=0.8)
    axes.set_yticks(range(len(labels)), ["ryu-num (fast)", *labels[1:]])
    axes.set(xlim=(0, 110), xlabel="Utility delivered, % of the optimum")
    axes.set_title(f"{len(rows)} simulated cases: a dot for each, and the mean", loc="left", fontsize=10)
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path)
