"""What a demo shows: a table that redraws itself in a terminal, or a line a second in a log."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import TextIO

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from ryu_num.demo.summary import Phase, Summary
from ryu_num.model.state import FlowState

_MOST_FLOWS_ON_A_LINE = 4
_PHASES_IN_A_TABLE = 3
_BAR_CELLS = 12
_LONGEST_ROUTE = 26  # characters


class Screen:
    """As a context manager, it keeps the live table in place."""

    def __init__(self, stream: TextIO) -> None:
        # Names come from files, so nothing is read as markup.
        width = None if stream.isatty() else 200
        self._console = Console(file=stream, width=width, markup=False, emoji=False, highlight=False)
        self._live: Live | None = None
        self._next_line_s = 1.0
        self._widest_bps = 1.0

    def __enter__(self) -> None:
        if self._console.is_interactive:
            self._live = Live(console=self._console, auto_refresh=False, transient=True)
            self._live.start()

    def __exit__(self, *_: object) -> None:
        if self._live:
            self._live.stop()

    def say(self, text: str, style: str = "") -> None:
        encoding = self._console.encoding
        self._console.print(text.encode(encoding, "replace").decode(encoding), style=style, soft_wrap=True)

    def announce(self, time_s: float, text: str) -> None:
        self.say(f"{time_s:4.0f} s  {text}", "bold yellow")

    def show(
        self, time_s: float, phase: str, flows: Sequence[FlowState], received_bps: Mapping[str, float]
    ) -> None:
        rows = [(flow.name, flow.granted_bps, received_bps.get(flow.name, 0.0)) for flow in flows]
        total = ("all", sum(row[1] for row in rows), sum(row[2] for row in rows))
        if self._live:
            self._widest_bps = max([self._widest_bps, *(flow.granted_bps for flow in flows)])
            table = _table("flow", "granted", "received", "", "why", "paths", numbers=(1, 2))
            for flow, (name, granted, received) in zip(flows, rows):
                bar = Text("━" * min(math.ceil(_BAR_CELLS * received / self._widest_bps), _BAR_CELLS), "cyan")
                bar.pad_right(_BAR_CELLS - len(bar))
                table.add_row(
                    name, _mbit(granted), _mbit(received), bar, flow.verdict.replace("_", " "), _paths(flow)
                )
            table.add_row(total[0], _mbit(total[1]), _mbit(total[2]), style="bold")
            self._live.update(
                Group(Text(f"\n{time_s:.0f} s, {phase}. Rates in Mbit/s.", "bold"), table), refresh=True
            )
        elif time_s >= self._next_line_s and flows:
            self._next_line_s = math.floor(time_s) + 1
            shown = rows if len(rows) <= _MOST_FLOWS_ON_A_LINE else [total]
            rates = "  ".join(
                f"{name} {_mbit(granted)}/{_mbit(received)}" for name, granted, received in shown
            )
            self.say(f"{time_s:4.0f} s  granted/received, Mbit/s:  {rates}")

    def show_summary(self, summary: Summary) -> None:
        self.say("\nGranted / received, in Mbit/s, over the second half of each phase:", "bold")
        for first in range(0, len(summary.phases), _PHASES_IN_A_TABLE):
            with self._console.capture() as captured:
                self._console.print(_phase_table(summary.phases[first : first + _PHASES_IN_A_TABLE]))
            self.say(
                "\n" + "\n".join(line.rstrip() for line in Text.from_ansi(captured.get()).plain.splitlines())
            )
        broken = ", ".join(summary.broken_connections)
        self.say(f"\nThese connections broke: {broken}" if broken else "\nNo connection broke.")


def _phase_table(phases: Sequence[Phase]) -> Table:
    table = _table("flow", *(phase.name for phase in phases), numbers=range(1, 1 + len(phases)))
    for name in phases[0].flows:
        rates = [phase.flows[name] for phase in phases]
        table.add_row(name, *(_pair(rate.granted_bps, rate.received_bps) for rate in rates))
    table.add_section()
    everyone = [phase.flows.values() for phase in phases]
    table.add_row(
        "all", *(_pair(sum(r.granted_bps for r in rs), sum(r.received_bps for r in rs)) for rs in everyone)
    )
    table.add_row("utility", *(f"{phase.utility:.4g}" for phase in phases))
    if any(not math.isclose(phase.utility, phase.relaxed_utility, rel_tol=1e-3) for phase in phases):
        table.add_row("relaxed utility", *(f"{phase.relaxed_utility:.4g}" for phase in phases))
    return table


def _table(*headings: str, numbers: Sequence[int]) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for i, heading in enumerate(headings):
        table.add_column(heading, justify="right" if i in numbers else "left", overflow="fold")
    return table


def _paths(flow: FlowState) -> str:
    used = [path for path in flow.paths if path.rate_bps > 0.01 * flow.granted_bps > 0]
    if len(used) != 1:
        return " + ".join(_mbit(path.rate_bps) for path in used)
    route = "-".join(used[0].nodes)
    return route if len(route) <= _LONGEST_ROUTE else f"one, through {len(used[0].nodes)} switches"


def _pair(granted_bps: float, received_bps: float) -> str:
    return f"{_mbit(granted_bps)} / {_mbit(received_bps):>5}"


def _mbit(rate_bps: float) -> str:
    return f"{rate_bps / 1e6:.2f}"
