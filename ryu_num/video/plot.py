"""Draws what each viewer saw, and the call's delay, with a column for each showing."""

from __future__ import annotations

from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ryu_num.video.cast import Cast
from ryu_num.video.score import Figures, rung_of
from ryu_num.video.show import Showing
from ryu_num.video.stream import RUNGS_BPS

_PLAYED, _STALLED = "#8fb8de", "#d1342f"


def draw(cast: Cast, showings: Mapping[str, Showing], scores: Mapping[str, Figures]) -> Figure:
    figure = Figure(figsize=(2 + 4.5 * len(showings), 2.2 + len(cast.viewers)), dpi=100, layout="constrained")
    grid = figure.subplots(len(cast.viewers) + 1, len(showings), sharex=True, sharey="row", squeeze=False)
    for column, (name, showing) in zip(grid.T, showings.items()):
        title = "{name}: utility {utility:.1f}, {stall_s:.1f} s stalled, {switches} switches"
        column[0].set_title(title.format(name=name, **scores[name]), fontsize="medium")
        for axes, viewer in zip(column, cast.viewers):
            _draw_viewer(axes, showing, viewer.name)
        delays = showing.call.delays
        column[-1].plot([at_s for at_s, _ in delays], [1e3 * delay_s for _, delay_s in delays], linewidth=0.5)
        column[-1].set(xlabel="seconds", xlim=(0, showing.end_s))
        for axes in column:
            axes.axvline(showing.failure_s, color="gray", linestyle="--", linewidth=1)
            axes.spines[["top", "right"]].set_visible(False)
    labels = [f"{viewer.name}\n{viewer.player}\nMbit/s" for viewer in cast.viewers]
    for axes, label in zip(grid[:, 0], [*labels, "call's delay\nms"]):
        axes.set_ylabel(label, rotation=0, ha="right", va="center")
    keys = {
        "on screen": Patch(color=_PLAYED),
        "granted": Line2D([], [], color="black"),
        "stalled": Patch(color=_STALLED),
        "a link fails": Line2D([], [], color="gray", linestyle="--"),
    }
    figure.legend(keys.values(), keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure


def _draw_viewer(axes: Axes, showing: Showing, name: str) -> None:
    seen = showing.playbacks[name]
    for segment in seen.segments:
        axes.bar(segment.shown_s, segment.rung + 1, segment.played_s, align="edge", color=_PLAYED)
    for start_s, length_s in seen.stalls:
        axes.axvspan(start_s, start_s + length_s, color=_STALLED, linewidth=0)
    granted = [rung_of(rates_bps.get(name, 0)) + 1 for _, rates_bps in showing.grants]
    axes.step([at_s for at_s, _ in showing.grants], granted, where="post", color="black", linewidth=1.2)
    axes.set_yticks(range(1, len(RUNGS_BPS) + 1), [f"{bps / 1e6:g}" for bps in RUNGS_BPS], fontsize="x-small")
    axes.set_ylim(0, len(RUNGS_BPS) + 0.4)
