"""Runs as one HTML file that needs nothing else."""

from __future__ import annotations

import base64
import statistics
from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from string import Template

import numpy as np

from ryu_num.model.units import format_rate
from ryu_num.report.plots import render
from ryu_num.report.run import Run

_MOST_ROWS = 200
_TITLES = {
    "throughput": "Total throughput",
    "utility": "Total utility of the flows that show theirs",
    "flows": "Flows' rates",
    "links": "Links' load",
    "prices": "Links' prices",
}


def page(runs: Sequence[Run], plots: Sequence[str]) -> str:
    heads = ["run", "algorithm", "length", "flows", "mean throughput", "mean utility", "last utility"]
    parts = [_table([*heads, "median settling", "slowest settling"], map(_summary, runs), words=2)]
    for plot in plots:
        image = base64.b64encode(render(runs, [plot], "svg")).decode()
        title = escape(_TITLES[plot])
        parts.append(f'<h2>{title}</h2><img alt="{title} over time" src="data:image/svg+xml;base64,{image}">')
    for run in runs:
        parts += _details(run)
    template = Template(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))
    return template.substitute(title=escape(", ".join(run.label for run in runs)), body="\n".join(parts))


def _summary(run: Run) -> Sequence[str]:
    took_s = [event.settled_in_s for event in run.events if event.settled_in_s is not None]
    return (
        run.label,
        run.last.algorithm,
        f"{run.time_s[-1] - run.time_s[0]:.1f} s",
        f"{len(run.flows):,}",
        _rate(run.mean(run.sent_bps)),
        _number(run.mean(run.utility)),
        _number(run.utility[-1]),
        f"{statistics.median(took_s):.2f} s" if took_s else "–",
        f"{max(took_s):.2f} s" if took_s else "–",
    )


def _details(run: Run) -> Iterator[str]:
    names = run.flow_names()
    flows = (
        (
            names[flow_id],
            f"{flow.latest.source} → {flow.latest.destination}",
            _rate(run.mean(run.column(flow, "granted_bps"))),
            _rate(run.mean(run.column(flow, "sent_bps"))),
            _number(run.mean(run.column(flow, "utility"))),
            _rate(flow.latest.granted_bps),
        )
        for flow_id, flow in run.flows.items()
    )
    links = (
        (
            link.latest.id,
            _rate(np.nanmax(run.column(link, "capacity_bps"))),
            _rate(run.mean(run.column(link, "load_bps"))),
            f"{np.nanmax(run.fullness(link)):.0%}",
            _number(run.mean(run.column(link, "price"))),
        )
        for link in sorted(run.links.values(), key=lambda link: -(run.mean(run.fullness(link)) or 0))
    )
    yield f"<h2>{escape(run.label)}</h2>"
    yield _table(
        ["flow", "hosts", "mean granted", "mean sent", "mean utility", "last granted"], flows, words=2
    )
    yield _table(["link", "capacity", "mean load", "peak load", "mean price"], links, words=1)
    yield _table(["event", "time"], ((event.text, f"{event.time_s:.2f} s") for event in run.events), words=1)


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]], words: int) -> str:
    """The first `words` columns are words, and the rest are numbers."""

    def line(tag: str, cells: Sequence[str]) -> str:
        kinds = ["word"] * words + ["number"] * len(cells)
        return "".join(f'<{tag} class="{kind}">{escape(cell)}</{tag}>' for kind, cell in zip(kinds, cells))

    lines = [f"<tr>{line('td', row)}</tr>" for row in rows]
    if not lines:
        return ""
    more = len(lines) - _MOST_ROWS
    note = f"<p>… and {more:,} more, which the CSV holds.</p>" if more > 0 else ""
    return "\n".join(["<table>", f"<tr>{line('th', heads)}</tr>", *lines[:_MOST_ROWS], "</table>", note])


def _rate(rate_bps: float | None) -> str:
    return "–" if rate_bps is None else format_rate(rate_bps)


def _number(value: float | None) -> str:
    return "–" if value is None or np.isnan(value) else f"{value:.5g}"
