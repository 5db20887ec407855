"""The video demo, with agents and without: five times over, at other capacities, and with capped phones.

    sudo python benchmarks/video.py [--results FOLDER] [--showings N] [--case NAME] [--plot FILE]

Each showing is kept in FOLDER and is not run again, so the benchmark can be run a piece at a time.
`--showings 0` only prints the table.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import msgspec

from ryu_num.video.cast import VIEWERS, Cast
from ryu_num.video.command import SECONDS
from ryu_num.video.plot import draw
from ryu_num.video.score import Figures, score
from ryu_num.video.show import Showing, prepare, show


class Case(NamedTuple):
    cast: Cast
    seconds: float = 44
    runs: int = 1  # each way

    def files(self, stem: Path) -> dict[str, list[Path]]:
        sides = ("managed", "unmanaged")
        return {side: [Path(f"{stem}-{side}-{run + 1}.json") for run in range(self.runs)] for side in sides}


CAPPED = tuple(viewer._replace(cap_bps=1.3e6) if viewer.screen == "phone" else viewer for viewer in VIEWERS)
CASES = {
    "demo": Case(Cast(), SECONDS, 5),
    "scarce": Case(Cast(6e6, 4e6)),
    "roomy": Case(Cast(18e6, 12e6)),
    "ample": Case(Cast(36e6, 24e6)),
    "capped": Case(Cast(viewers=CAPPED)),
}
COLUMNS = {  # the figure, its scale and its form
    "Utility": ("utility", 1, ".1f"),
    "On granted rung": ("on_granted_rung", 1, ".0%"),
    "On screen as granted": ("on_screen_as_granted", 1, ".0%"),
    "Of optimum": ("of_optimum", 1, ".0%"),
    "Stalled, s": ("stall_s", 1, ".1f"),
    "After the failure, s": ("stall_after_failure_s", 1, ".1f"),
    "Switches": ("switches", 1, ".0f"),
    "Start-up, s": ("startup_s", 1, ".1f"),
    "Call's loss": ("loss", 1, ".1%"),
    "Call's median delay, ms": ("median_delay_s", 1e3, ".1f"),
    "Its 99th percentile, ms": ("p99_delay_s", 1e3, ".0f"),
}


def cells(runs: list[Figures]) -> list[str]:
    """Each figure's mean, and its range if the runs differ."""
    row = []
    for name, scale, form in COLUMNS.values():
        values = [scale * figures[name] for run in runs if name in (figures := run | run["call"])]
        if not values:
            row.append("")
            continue
        least, most = format(min(values), form), format(max(values), form)
        row.append(format(mean(values), form) + (f" ({least} to {most})" if least != most else ""))
    return row


def report(folder: Path, plot: Path | None) -> None:
    rows = [["Case", "Mbit/s", "Showing", "Runs", "Gain", *COLUMNS]]
    rows.append(["---"] * len(rows[0]))
    for name, case in CASES.items():
        cast, runs = case.cast, {}
        for side, files in case.files(folder / name).items():
            showings = [msgspec.json.decode(f.read_bytes(), type=Showing) for f in files if f.exists()]
            if showings:
                runs[side] = sorted(
                    ((s, score(cast, s)) for s in showings), key=lambda run: run[1]["utility"]
                )
        utility = {side: mean(figures["utility"] for _, figures in runs[side]) for side in runs}
        for side in runs:
            compared = side == "managed" and "unmanaged" in runs
            gain = f"{utility['managed'] / utility['unmanaged'] - 1:+.0%}" if compared else ""
            start = [name, f"{cast.lasting_bps / 1e6:g} + {cast.failing_bps / 1e6:g}", side]
            rows.append([*start, str(len(runs[side])), gain, *cells([figures for _, figures in runs[side]])])
        if plot and runs and name == "demo":
            median = {side: runs[side][len(runs[side]) // 2] for side in runs}
            draw(cast, {s: median[s][0] for s in runs}, {s: median[s][1] for s in runs}).savefig(plot)
    for row in rows:
        print("|", " | ".join(row), "|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--results", type=Path, metavar="FOLDER", default=Path("video-results"))
    parser.add_argument("--showings", type=int, metavar="N", help="stop after this many")
    parser.add_argument("--case", choices=CASES, action="append", help="run only these")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the demo's runs of median utility")
    args = parser.parse_args()
    args.results.mkdir(parents=True, exist_ok=True)
    left = [
        (CASES[name], side, file)
        for name in args.case or CASES
        for side, files in CASES[name].files(args.results / name).items()
        for file in files
        if not file.exists()
    ]
    for case, side, file in left[: args.showings]:
        print(file.stem, file=sys.stderr)
        prepare(case.cast)
        showing = show(case.cast, case.seconds, managed=side == "managed", say=lambda _: None)
        file.write_bytes(msgspec.json.encode(showing))
    report(args.results, args.plot)


if __name__ == "__main__":
    main()
