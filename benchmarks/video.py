"""The video demo, with agents and without: five times over, at other capacities, and with other viewers.

    sudo python benchmarks/video.py [--results FILE] [--pairs N]

A pair of showings runs side by side, on two testbeds. Each result is added to FILE, and those that it holds
are not run again, so the benchmark can be run a few pairs at a time.
"""

from __future__ import annotations

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import mean

from ryu_num.video.cast import VIEWERS, Cast
from ryu_num.video.command import SECONDS
from ryu_num.video.score import Figures, score
from ryu_num.video.show import prepare, show

CAPPED = tuple(viewer._replace(cap_bps=1.3e6) if viewer.screen == "phone" else viewer for viewer in VIEWERS)
ALIKE = tuple(viewer._replace(screen="tv") for viewer in VIEWERS)
CASES = {  # and how many times each runs
    "12 + 8 Mbit/s (the demo)": (Cast(), 5),
    "6 + 4 Mbit/s": (Cast(6e6, 4e6), 1),
    "18 + 12 Mbit/s": (Cast(18e6, 12e6), 1),
    "36 + 24 Mbit/s": (Cast(36e6, 24e6), 1),
    "12 + 8, phones capped at 1.2 Mbit/s": (Cast(viewers=CAPPED), 1),
    "12 + 8, six televisions": (Cast(viewers=ALIKE), 1),
}


def measure(cast: Cast, managed: bool) -> Figures:
    return score(cast, show(cast, SECONDS, managed=managed, say=lambda _: None))


def row(case: str, pairs: list[Figures]) -> list[str]:
    ours, theirs = [pair["managed"] for pair in pairs], [pair["unmanaged"] for pair in pairs]

    def both(name: str, form: str) -> str:
        return " / ".join(format(mean(run[name] for run in runs), form) for runs in (ours, theirs))

    def spread(values: list[float], form: str) -> str:
        extremes = f" ({min(values):{form}} to {max(values):{form}})" if len(values) > 1 else ""
        return format(mean(values), form) + extremes

    delays_s = [mean(run["call"]["p99_delay_s"] for run in runs) for runs in (ours, theirs)]
    losses = [mean(run["call"]["loss"] for run in runs) for runs in (ours, theirs)]
    return [
        case,
        str(len(pairs)),
        both("utility", ".1f"),
        spread([a["utility"] / b["utility"] - 1 for a, b in zip(ours, theirs)], "+.0%"),
        spread([run["on_granted_rung"] for run in ours], ".0%"),
        spread([run["of_optimum"] for run in ours], ".0%"),
        both("stall_s", ".1f"),
        both("switches", ".0f"),
        both("startup_s", ".1f"),
        " / ".join(f"{1e3 * delay_s:.0f}" for delay_s in delays_s),
        " / ".join(f"{loss:.1%}" for loss in losses),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--results", type=Path, default=Path("video-results.jsonl"))
    parser.add_argument("--pairs", type=int, help="stop after this many")
    args = parser.parse_args()
    args.results.touch()
    done = [json.loads(line) for line in args.results.read_text().splitlines()]
    left = [
        case for case, (_, runs) in CASES.items() for _ in range(runs - sum(p["case"] == case for p in done))
    ]
    for case in left[: args.pairs]:
        print(case, file=sys.stderr)
        cast, _ = CASES[case]
        prepare(cast)
        with ProcessPoolExecutor(2) as pool:
            managed, unmanaged = pool.map(measure, [cast, cast], [True, False])
        done.append({"case": case, "managed": managed, "unmanaged": unmanaged})
        with args.results.open("a") as results:
            print(json.dumps(done[-1]), file=results)
    header = ["Case", "Runs", "Utility", "Gain", "On granted rung", "Of optimum", "Stalls, s", "Switches"]
    header += ["Start-up, s", "Call p99, ms", "Call loss"]
    rows = [row(case, pairs) for case in CASES if (pairs := [pair for pair in done if pair["case"] == case])]
    for cells in (header, ["---"] * len(header), *rows):
        print("|", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
