"""Runs as figures for papers. Lines differ in their dashes or markers too, so they survive grey print."""

from __future__ import annotations

import io
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ryu_num.model.arrays import Floats
from ryu_num.model.state import Happening
from ryu_num.report.run import Run

PLOTS = ("throughput", "utility", "flows", "links", "prices")

_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#5d3a9b", "#000000")
_MARKERS = "osD^vPX*"
_MOST_LINES = len(_COLOURS)
_MARKS = {
    "link_down": ("x", "#c8202f", "failure"),
    "switch_left": ("x", "#c8202f", "failure"),
    "link_up": ("^", "#0b7a55", "recovery"),
    "flow_admitted": ("+", "#556275", "arrival"),
    "flow_left": ("_", "#556275", "departure"),
}
_STYLE: Any = {
    "text.parse_math": False,  # names are text, whatever they hold
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.xmargin": 0.01,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4,
}


def render(runs: Sequence[Run], plots: Sequence[str], file_format: str) -> bytes:
    """Totals of all the runs share a panel. Flows, links and prices get a panel for each run."""
    panels: list[Callable[[Axes], None]] = []
    for plot in plots:
        if plot in _SHARED:
            panels.append(partial(_SHARED[plot], runs))
        else:
            panels += [partial(_own_panel, _OWN[plot], run, len(runs) > 1) for run in runs]
    with rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure = Figure(figsize=(8, 0.5 + 2.1 * len(panels)), dpi=200, layout="constrained")
        column = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
        for axes, panel in zip(column, panels):
            panel(axes)
            _finish(axes)
        column[-1].set_xlabel("time (s)")
        figure.savefig(image := io.BytesIO(), format=file_format)
    return image.getvalue()


def _throughput(runs: Sequence[Run], axes: Axes) -> None:
    for number, run in enumerate(runs):
        label = run.label if len(runs) > 1 else "sent"
        _rates(axes, run, number, label, run.sent_bps, run.granted_bps)
    _key(axes, "granted", linestyle="--")
    axes.set_ylabel("throughput (Mbit/s)")
    _mark_events(axes, runs)


def _utility(runs: Sequence[Run], axes: Axes) -> None:
    for number, run in enumerate(runs):
        _line(axes, run, number, run.label if len(runs) > 1 else "utility", run.utility)
    if all(np.isnan(run.utility).all() for run in runs):
        axes.text(0.5, 0.5, "No flow showed its utility.", transform=axes.transAxes, ha="center")
    axes.set_ylabel("total utility")
    _mark_events(axes, runs)


def _flows(run: Run, axes: Axes) -> None:
    axes.set_ylabel("flow's rate (Mbit/s)")
    if len(run.flows) <= _MOST_LINES:
        for number, (flow_id, name) in enumerate(run.flow_names().items()):
            sent_bps, granted_bps = (run.column(run.flows[flow_id], r) for r in ("sent_bps", "granted_bps"))
            _rates(axes, run, number, name, sent_bps, granted_bps)
        _key(axes, "granted", linestyle="--")
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN")  # a moment with no flows
        sent = [run.column(flow, "sent_bps") / 1e6 for flow in run.flows.values()]
        low, median, high = np.nanpercentile(sent, [10, 50, 90], axis=0)
    _line(axes, run, 0, f"median of {len(run.flows):,} flows", median)
    axes.fill_between(run.time_s, low, high, step="post", alpha=0.2, label=" 10th to 90th percentile")


def _links(run: Run, axes: Axes) -> None:
    _highest(axes, run, {name: run.fullness(link) for name, link in run.links.items()})
    axes.set_ylabel("load of the fullest links")
    axes.yaxis.set_major_formatter(PercentFormatter(1))


def _prices(run: Run, axes: Axes) -> None:
    _highest(axes, run, {name: run.column(link, "price") for name, link in run.links.items()})
    axes.set_ylabel("price (utility per Mbit/s)")


_SHARED = {"throughput": _throughput, "utility": _utility}
_OWN = {"flows": _flows, "links": _links, "prices": _prices}


def _own_panel(draw: Callable[[Run, Axes], None], run: Run, titled: bool, axes: Axes) -> None:
    draw(run, axes)
    _mark_events(axes, [run], explained=False)
    if titled:
        axes.set_title(_printable(run.label), loc="left", fontsize="medium", pad=10)


def _highest(axes: Axes, run: Run, columns: Mapping[str, Floats]) -> None:
    means = {name: run.mean(values) or 0.0 for name, values in columns.items()}
    names = sorted((name for name in means if means[name] > 0), key=lambda name: -means[name])
    for number, name in enumerate(names[:_MOST_LINES]):
        _line(axes, run, number, name, columns[name])


def _rates(axes: Axes, run: Run, number: int, label: str, sent_bps: Floats, granted_bps: Floats) -> None:
    _line(axes, run, number, label, sent_bps / 1e6)
    colour = _COLOURS[number % _MOST_LINES]
    axes.step(run.time_s, granted_bps / 1e6, "--", where="post", color=colour, linewidth=0.8)


def _line(axes: Axes, run: Run, number: int, label: str, values: Floats) -> None:
    number %= _MOST_LINES
    spacing = max(len(values) // 8, 1)
    # The space keeps a name that starts with an underscore in the legend.
    style: Any = {"color": _COLOURS[number], "marker": _MARKERS[number], "label": f" {_printable(label)}"}
    first = spacing * number // _MOST_LINES
    axes.step(run.time_s, values, where="post", markevery=(first, spacing), **style)


def _key(axes: Axes, label: str, **style: Any) -> None:
    axes.plot([], [], label=f" {label}", **{"color": "#556275", "linewidth": 0.8, **style})


def _mark_events(axes: Axes, runs: Sequence[Run], explained: bool = True) -> None:
    """A sign above each change, and for a single run a band until it had settled."""
    events = [event for run in runs for event in _without_discovery(run.events)]
    top = axes.get_xaxis_transform()
    for mark in dict.fromkeys(_MARKS.values()):
        times_s = sorted({event.time_s for event in events if _MARKS.get(event.kind) == mark})
        marker, colour, meaning = mark
        style: Any = {"marker": marker, "color": colour, "linestyle": "", "markersize": 5}
        if times_s:
            axes.plot(times_s, [1.03] * len(times_s), transform=top, clip_on=False, **style)
            if explained:
                _key(axes, meaning, **style)
    spans_s = [(e.time_s - e.settled_in_s, e.settled_in_s) for e in events if e.settled_in_s is not None]
    if spans_s and len(runs) == 1:
        label = " settling" if explained else None
        axes.broken_barh(
            spans_s, (0, 1), transform=top, color="#e69f00", alpha=0.18, linewidth=0, label=label
        )


def _without_discovery(events: Sequence[Happening]) -> list[Happening]:
    """Links that come up before any has failed have only just been found."""
    failed_s = min((event.time_s for event in events if event.kind == "link_down"), default=np.inf)
    return [event for event in events if event.kind != "link_up" or event.time_s >= failed_s]


def _finish(axes: Axes) -> None:
    low, high = axes.dataLim.intervaly
    axes.set_ylim(min(0, 1.05 * low), 1.08 * high if high > 0 else 1)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), labelspacing=0.3)


def _printable(name: str) -> str:
    """Short enough for a legend, and free of the control characters that SVG forbids."""
    name = "".join(c if c.isprintable() else "?" for c in name)
    return name if len(name) <= 32 else f"{name[:12]}…{name[-19:]}"
