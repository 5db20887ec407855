"""The video demo, with agents and without: five times over, at other capacities, and with other viewers.

    sudo python benchmarks/video.py [--results FOLDER] [--pairs N] [--case NAME] [--plot FILE]

A pair of showings runs side by side, on two testbeds. Each pair is kept in FOLDER and is not run again, so
the benchmark can be run a few pairs at a time. `--pairs 0` only prints the table.
"""

from __future__ import annotations

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean

import msgspec

from ryu_num.video.cast import VIEWERS, Cast
from ryu_num.video.command import SECONDS
from ryu_num.video.plot import draw
from ryu_num.video.score import Figures, score
from ryu_num.video.show import Showing, prepare, show

CAPPED = tuple(viewer._replace(cap_bps=1.3e6) if viewer.screen == "phone" else viewer for viewer in VIEWERS)
ALIKE = tuple(viewer._replace(screen="tv") for viewer in VIEWERS)
CASES = {  # and how many times each runs
    "demo": (Cast(), 5),
    "scarce": (Cast(6e6, 4e6), 1),
    "roomy": (Cast(18e6, 12e6), 1),
    "ample": (Cast(36e6, 24e6), 1),
    "capped": (Cast(viewers=CAPPED), 1),
    "alike": (Cast(viewers=ALIKE), 1),
    "bbr": (Cast(congestion="bbr"), 1),
}
LEADS_S = {False: 1.5, True: 5.0}  # so that twelve players do not start at once on two cores
HEADER = ["Case", "Mbit/s", "Utility", "Gain", "On granted rung", "Of optimum", "Stalled, s", "Switches"]
HEADER += ["Start-up, s", "Call's median delay, ms", "Its 99th percentile", "Its loss"]


def run_one(cast: Cast, managed: bool) -> Showing:
    return show(cast, SECONDS, managed=managed, say=lambda _: None, lead_s=LEADS_S[managed])


def run_pair(cast: Cast, file: Path) -> None:
    prepare(cast)
    with ProcessPoolExecutor(2) as pool:
        managed, unmanaged = pool.map(run_one, [cast, cast], [True, False])
    file.write_bytes(msgspec.json.encode({"managed": managed, "unmanaged": unmanaged}))


def read_pair(cast: Cast, file: Path) -> tuple[dict[str, Showing], dict[str, Figures]]:
    showings = msgspec.json.decode(file.read_bytes(), type=dict[str, Showing])
    return showings, {name: score(cast, showing) for name, showing in showings.items()}


def row(case: str, cast: Cast, pairs: list[dict[str, Figures]]) -> list[str]:
    ours, theirs = ([pair[side] | pair[side]["call"] for pair in pairs] for side in ("managed", "unmanaged"))

    def both(name: str, form: str, scale: float = 1) -> str:
        return " / ".join(format(scale * mean(run[name] for run in runs), form) for runs in (ours, theirs))

    def spread(values: list[float], form: str) -> str:
        extremes = f" ({min(values):{form}} to {max(values):{form}})" if len(values) > 1 else ""
        return format(mean(values), form) + extremes

    return [
        case + (f", {len(pairs)} runs" if len(pairs) > 1 else ""),
        f"{cast.lasting_bps / 1e6:g} + {cast.failing_bps / 1e6:g}",
        both("utility", ".1f"),
        spread([a["utility"] / b["utility"] - 1 for a, b in zip(ours, theirs)], "+.0%"),
        spread([run["on_granted_rung"] for run in ours], ".0%"),
        spread([run["of_optimum"] for run in ours], ".0%"),
        both("stall_s", ".1f"),
        both("switches", ".0f"),
        both("startup_s", ".1f"),
        both("median_delay_s", ".1f", 1e3),
        both("p99_delay_s", ".0f", 1e3),
        both("loss", ".1%"),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--results", type=Path, metavar="FOLDER", default=Path("video-results"))
    parser.add_argument("--pairs", type=int, metavar="N", help="stop after this many")
    parser.add_argument("--case", choices=CASES, action="append", help="run only these")
    parser.add_argument("--plot", type=Path, metavar="FILE", help="draw the demo's pair of median gain")
    args = parser.parse_args()
    args.results.mkdir(parents=True, exist_ok=True)
    files = {
        case: [args.results / f"{case}-{run + 1}.json" for run in range(runs)]
        for case, (_, runs) in CASES.items()
    }
    left = [(case, file) for case in args.case or CASES for file in files[case] if not file.exists()]
    for case, file in left[: args.pairs]:
        print(file.stem, file=sys.stderr)
        run_pair(CASES[case][0], file)

    rows = [HEADER, ["---"] * len(HEADER)]
    for case, (cast, _) in CASES.items():
        if pairs := [read_pair(cast, file) for file in files[case] if file.exists()]:
            rows.append(row(case, cast, [scores for _, scores in pairs]))
        if pairs and case == "demo" and args.plot:
            pairs.sort(key=lambda pair: pair[1]["managed"]["utility"] / pair[1]["unmanaged"]["utility"])
            draw(cast, *pairs[(len(pairs) - 1) // 2]).savefig(args.plot)
    for cells in rows:
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
