"""Draws the paper's Figures 1 to 3, and section 8.2's overhead."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from ryu_num.model.arrays import Floats
from ryu_num.model.curves import MBIT
from ryu_num.reproduction.experiment import CONTENDERS, Outcome, column
from ryu_num.reproduction.summary import summarise

# Lines that coincide stay visible, since each is narrower than the one under it. The colours are Okabe
# and Ito's, which the colour-blind can tell apart.
_LOOKS: dict[str, dict[str, Any]] = dict(
    zip(
        CONTENDERS,
        [
            {"color": "#bbbbbb", "linewidth": 5},
            {"color": "#d55e00", "linewidth": 2},
            {"color": "#0072b2", "linewidth": 2},
            {"color": "#009e73", "linewidth": 1.5},
            {"color": "#e69f00", "linewidth": 1.5, "linestyle": "--"},
        ],
    )
)


def utility(outcome: Outcome) -> Figure:
    figure = _figure("Figure 1. The distributed algorithms against CTAA", height=7.5)
    sent, delivered, load = figure.subplots(3, sharex=True, height_ratios=[3, 2, 2])
    best = column(outcome.optimum, "relaxed_utility")
    _lines(sent, outcome, "utility", best)
    sent.set_ylabel("utility of the rates sent,\nas the paper plots it")
    _lines(delivered, outcome, "delivered_relaxed_utility", best, unit=best)
    lowest = min(samples[-1].delivered_relaxed_utility for samples in outcome.runs.values()) / best[-1]
    delivered.set(ylabel="relaxed utility delivered,\nof the optimum", ylim=(lowest - 0.02, 1.003))
    delivered.yaxis.set_major_formatter(PercentFormatter(1, decimals=1))
    _lines(load, outcome, "worst_load", np.ones(len(best)))
    load.set(ylabel="worst link's load", ylim=(0.9, None))
    load.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    _finish(figure, outcome)
    return figure


def source_rate(outcome: Outcome, number: int, source: int) -> Figure:
    figure = _figure(f"Figure {number}. The rate of source {source}", height=4)
    axes, name = figure.subplots(), f"source_{source}_bps"
    _lines(axes, outcome, name, column(outcome.optimum, name), unit=MBIT)
    axes.set_ylabel("Mbit/s")
    _finish(figure, outcome)
    return figure


def overhead(outcome: Outcome) -> Figure:
    figure = _figure("Section 8.2. Feedback as counted, on logarithmic scales", height=3)
    summaries = summarise(outcome).values()
    panels: dict[str, list[float]] = {
        "messages a round": [summary.messages_per_round for summary in summaries],
        "bits a round": [summary.bits_per_round for summary in summaries],
        "bits until near the optimum": [summary.near.bits if summary.near else 0 for summary in summaries],
    }
    for axes, (title, counts) in zip(figure.subplots(1, 3, sharey=True), panels.items()):
        least, most = min(filter(None, counts), default=1) / 5, max(*counts, 1)
        colours = [_LOOKS[name]["color"] for name in outcome.runs]
        bars = axes.barh(list(outcome.runs), np.maximum(counts, least), color=colours, log=True)
        axes.bar_label(bars, [_spell(count) if count else "never near" for count in counts], padding=3)
        axes.set(xlim=(least, least * (most / least) ** 1.4), ylim=(len(counts) - 0.4, -0.6))
        axes.set_title(title, loc="left", fontsize="medium")
        axes.tick_params(which="both", bottom=False, labelbottom=False, left=False)
        axes.spines[["top", "right", "bottom"]].set_visible(False)
    return figure


FIGURES: dict[str, Callable[[Outcome], Figure]] = {
    "figure1.png": utility,
    "figure2.png": partial(source_rate, number=2, source=1),
    "figure3.png": partial(source_rate, number=3, source=5),
    "overhead.png": overhead,
}


def _figure(title: str, height: float) -> Figure:
    figure = Figure(figsize=(8.5, height), dpi=110, layout="constrained")
    figure.suptitle(title, x=0.01, ha="left", fontweight="bold")
    return figure


def _lines(axes: Axes, outcome: Outcome, name: str, best: Floats, unit: Floats | float = 1.0) -> None:
    for contender, samples in outcome.runs.items():
        axes.plot(column(samples, name) / unit, label=contender, **_LOOKS[contender])
    axes.plot(best / unit, ":", color="black", linewidth=1.2, label="relaxed optimum")
    axes.axvspan(outcome.failure, outcome.recovery, color="black", alpha=0.05, linewidth=0)
    axes.set_xlim(0, len(best) - 1)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _finish(figure: Figure, outcome: Outcome) -> None:
    top, middle = figure.axes[0], (outcome.failure + outcome.recovery) / 2
    top.text(middle, 1.02, "destinations 1 and 5 cut off", transform=top.get_xaxis_transform(), ha="center")
    figure.axes[-1].set_xlabel("outer iteration")
    figure.legend(
        *top.get_legend_handles_labels(), loc="outside lower center", ncols=6, columnspacing=1, frameon=False
    )


def _spell(count: float) -> str:
    return EngFormatter()(float(f"{count:.3g}"))
