"""`ryu-num demo --video`."""

from __future__ import annotations

import argparse
import json
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path

from rich import box
from rich.console import Console
from rich.table import Table

from ryu_num.model.errors import InputError
from ryu_num.video.cast import Cast
from ryu_num.video.plot import draw
from ryu_num.video.score import START_UP_S, Figures, score
from ryu_num.video.show import prepare, show
from ryu_num.video.stream import LENGTH_S
from topologies.testbed import check_machine

SECONDS = 80
# Players fetch far ahead, and one that has reached the stream's end no longer competes.
_LEAST_S, _MOST_S = 2 * START_UP_S, LENGTH_S // 3

_ROWS: dict[str, Callable[[Figures], str]] = {
    "Utility of the renditions played": "{utility:.1f}".format_map,
    "Stalled, in all": "{stall_s:.1f} s".format_map,
    "Switches of rendition": "{switches}".format_map,
    "Mean start-up delay": "{startup_s:.1f} s".format_map,
    "Time on the granted rung": "{on_granted_rung:.0%}".format_map,
    "The same, by the grant when shown": "{on_screen_as_granted:.0%}".format_map,
    "Utility, of the optimum": "{of_optimum:.0%}".format_map,
    "Call: packets lost": "{call[loss]:.1%}".format_map,
    "Call: median delay": lambda figures: f"{1e3 * figures['call']['median_delay_s']:.1f} ms",
    "Call: delay, 99th percentile": lambda figures: f"{1e3 * figures['call']['p99_delay_s']:.1f} ms",
}


def run(args: argparse.Namespace) -> int:
    seconds = SECONDS if args.seconds is None else args.seconds
    if not _LEAST_S <= seconds <= _MOST_S:
        raise InputError(f"--seconds: a showing takes {_LEAST_S} to {_MOST_S} s, not {seconds:g}")
    check_machine("iperf3", "nft")
    folder = Path(args.output or ".")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"{folder}: --output needs a folder to write in: {error.strerror}") from None
    cast = Cast()
    _say("Making the stream and fetching the players, unless an earlier run has.")
    prepare(cast)
    showings = {}
    for name in ("managed", "unmanaged") if args.compare else ("managed",):
        _say(f"The {name} showing starts.")
        showings[name] = show(cast, seconds, managed=name == "managed", say=_say)
    scores = {name: score(cast, showing) for name, showing in showings.items()}
    report: Figures = dict(scores)
    if args.compare:
        report["gain"] = scores["managed"]["utility"] / scores["unmanaged"]["utility"] - 1
    if args.json:
        print(json.dumps(report))
    else:
        Console(highlight=False).print(_table(cast, scores))
        if (gain := report.get("gain")) is not None:
            print(
                f"With agents, the viewers' utility is {abs(gain):.0%} {'lower' if gain < 0 else 'higher'}."
            )
    (folder / "video.json").write_text(json.dumps(report) + "\n")
    draw(cast, showings, scores).savefig(folder / "video.png")
    _say(f"The plot is {folder / 'video.png'}, and the figures are in video.json beside it.")
    return 0


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)


def _table(cast: Cast, scores: Mapping[str, Figures]) -> Table:
    table = Table("", box=box.SIMPLE_HEAD)
    for name in scores:
        table.add_column(name, justify="right")
    for viewer in cast.viewers:
        rates_bps = [figures["viewers"][viewer.name]["mean_bps"] for figures in scores.values()]
        table.add_row(f"{viewer.name} ({viewer.player})", *(f"{bps / 1e6:.1f} Mbit/s" for bps in rates_bps))
    table.add_row()
    for label, cell in _ROWS.items():
        table.add_row(label, *(_if_measured(cell, figures) for figures in scores.values()))
    return table


def _if_measured(cell: Callable[[Figures], str], figures: Figures) -> str:
    try:
        return cell(figures)
    except (KeyError, TypeError):
        return "-"
