"""Draws a trace."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, PercentFormatter

from ryu_num.model.arrays import Floats
from ryu_num.model.scenario import Event
from ryu_num.simulation.timeline import describe

_MOST_FLOWS = 10
_MOST_LABELLED_EVENTS = 12
_STYLE = {
    "text.parse_math": False,  # names are text, whatever they hold
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "legend.frameon": False,
}


def draw(columns: Mapping[str, Floats], events: Sequence[Event], interval_s: float, title: str) -> Figure:
    rounds = columns["round"]
    with rc_context(_STYLE):  # type: ignore[arg-type]
        figure = Figure(figsize=(9, 7), dpi=120, layout="constrained")
        utility, load, rates = figure.subplots(3, sharex=True, height_ratios=[3, 1.6, 3])
        figure.suptitle(title)

        utility.plot(rounds, columns["relaxed_utility"], "--", color="C1")
        utility.plot(rounds, columns["utility"], color="C0")
        utility.plot(rounds, columns["delivered_utility"], ":", color="black")
        utility.set_ylabel("utility")
        _legend(utility, ["relaxed", "true", "true, delivered"])

        load.plot(rounds, columns["worst_load"], color="C3")
        load.axhline(1, color="gray", linewidth=0.8)
        load.set_ylabel("worst link's load")
        load.set_ylim(0, max(1.1, 1.05 * columns["worst_load"].max()))
        load.yaxis.set_major_formatter(PercentFormatter(1))

        flows = {name.partition(":")[2]: bps for name, bps in columns.items() if name.startswith("rate_bps:")}
        if len(flows) > _MOST_FLOWS:
            spread = np.percentile(list(flows.values()), [90, 50, 10], axis=0)
            flows = dict(
                zip(["90th percentile", f"median of {len(flows):,} flows", "10th percentile"], spread)
            )
        for rates_bps in flows.values():
            rates.plot(rounds, rates_bps)
        _legend(rates, list(flows))
        rates.set(xlabel="round", ylabel="rate")
        rates.yaxis.set_major_formatter(EngFormatter("bit/s"))

        for event in events:
            for axes in (utility, load, rates):
                axes.axvline(event.at_s / interval_s, color="gray", linewidth=0.8, linestyle="--")
        if 0 < len(events) <= _MOST_LABELLED_EVENTS:
            marks = utility.secondary_xaxis("top")
            places = [event.at_s / interval_s for event in events]
            marks.set_xticks(places, list(map(describe, events)), fontsize="small", rotation=20, ha="left")
    return figure


def _legend(axes: Axes, labels: Sequence[str]) -> None:
    axes.legend(axes.get_lines(), labels, loc="center left", bbox_to_anchor=(1, 0.5))
