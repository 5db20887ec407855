"""How `simulate` and `optimum` show their progress and their results."""

from __future__ import annotations

import gc
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ryu_num.model.units import format_rate
from ryu_num.simulation.result import Result

_MOST_ROWS = 40
_MOST_NAMES = 8


class Progress:
    """Tells standard error how a long run is going: on one line in a terminal, and seldom in a log."""

    def __init__(self) -> None:
        self._terminal = sys.stderr.isatty()
        self._period_s = 0.2 if self._terminal else 5.0
        self._began = time.monotonic()
        self._due = self._began + max(self._period_s, 1.0)

    def show(self, text: str) -> None:
        now = time.monotonic()
        if now >= self._due:
            self._due = now + self._period_s
            line = f"{now - self._began:.0f} s: {text}"
            print(
                f"\r{line}\033[K" if self._terminal else line,
                end="" if self._terminal else "\n",
                file=sys.stderr,
            )

    def clear(self) -> None:
        if self._terminal:
            print("\r\033[K", end="", file=sys.stderr)


@contextmanager
def long_job() -> Iterator[Progress]:
    """Many flows make many objects and no cycles, so looking for cycles would only cost time."""
    progress, thresholds = Progress(), gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        yield progress
    finally:
        gc.set_threshold(*thresholds)
        progress.clear()


def report(result: Result, heading: str, *, as_json: bool) -> None:
    if as_json:
        sys.stdout.buffer.write(result.as_json() + b"\n")
    else:
        print(heading, _flows(result), _figures(result), sep="\n\n")
    sys.stdout.flush()
    for line in _troubles(result):
        print(line, file=sys.stderr if as_json else sys.stdout)


def _flows(result: Result) -> str:
    allocation, network = result.allocation, result.allocation.network
    rows = [("flow", "rate", "utility", "why", "paths")]
    for i, flow in enumerate(network.flows[:_MOST_ROWS]):
        paths = [
            f"{'-'.join(network.nodes(i, path))} {bps / allocation.rates_bps[i]:.0%}"
            for path, bps in zip(network.paths[i], allocation.path_rates_bps[i])
            if bps > 0.005 * allocation.rates_bps[i]
        ]
        why = allocation.verdicts[i].replace("_", " ")
        rate, utility = format_rate(allocation.rates_bps[i]), f"{allocation.utilities[i]:.4g}"
        rows.append((flow.name, rate, utility, why, ", ".join(paths)))
    more = len(network.flows) - _MOST_ROWS
    return _table(rows, right=(1, 2)) + (f"\n... and {more:,} more, which --json lists" if more > 0 else "")


def _figures(result: Result) -> str:
    score, allocation = result.score, result.allocation
    worst = f"{score.worst_load:.1%}"
    if score.worst_load:
        worst += f" ({allocation.network.link_names[allocation.fullness.argmax()]})"
    rows = [
        ("", "true utility", "relaxed utility", "worst link's load"),
        ("sent", f"{score.utility:.6g}", f"{score.relaxed_utility:.6g}", worst),
        ("delivered", f"{score.delivered_utility:.6g}", f"{score.delivered_relaxed_utility:.6g}", ""),
    ]
    if result.bound is not None:
        rows.append(("upper bound", f"{result.bound:.6g}", f"{result.relaxed_bound:.6g}", ""))
    return _table(rows, right=(1, 2))


def _troubles(result: Result) -> Iterator[str]:
    allocation, flows = result.allocation, result.allocation.network.flows
    if not flows:
        yield "There are no flows. `ryu-num import` can write a scenario with generated ones."
    if result.score.worst_load > 1.001:
        yield "Overloaded: links drop some of what is sent, so only the delivered utility counts."
    explanations = {
        "negotiating": "Still negotiating, and in need of more --rounds",
        "below_minimum": "Below their min_rate",
        "priced_out": "Priced out, since others gain more from their paths",
        "cut_off": "Cut off, with no working path",
    }
    for verdict, explanation in explanations.items():
        which = [i for i, found in enumerate(allocation.verdicts) if found == verdict]
        names = [flows[i].name for i in which[:_MOST_NAMES]]
        if verdict == "below_minimum":
            for place, i in enumerate(which[:_MOST_NAMES]):
                names[place] += (
                    f" ({format_rate(allocation.rates_bps[i])} of {format_rate(flows[i].min_rate_bps)})"
                )
        if which:
            more = f" and {len(which) - len(names):,} more" if len(which) > len(names) else ""
            yield f"{explanation}: {', '.join(names)}{more}"


def _table(rows: Sequence[Sequence[str]], right: Sequence[int]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows)]
    aligns = [">" if i in right else "<" for i in range(len(widths))]
    return "\n".join("  ".join(map("{:{}{}}".format, row, aligns, widths)).rstrip() for row in rows)
