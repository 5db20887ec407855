"""python -m benchmarks.proof [PART...] [--output FOLDER]"""

from __future__ import annotations

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path
from statistics import mean

from benchmarks.proof import changes, quality, rivals, speed
from benchmarks.proof.cases import suite
from benchmarks.proof.optimum import Optima
from benchmarks.proof.runs import Bench, Row

PARTS = {"quality": quality, "rivals": rivals, "changes": changes, "speed": speed}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description="Measure fast beside the optimum and the alternatives. A missed target exits with 1."
    )
    parser.add_argument("parts", metavar="PART", nargs="*", help=f"{', '.join(PARTS)}, live (default: all)")
    parser.add_argument("--output", metavar="FOLDER", type=Path, default=Path("build/proof"))
    parser.add_argument("--seed", type=int, default=7, help="another gives other cases (default: 7)")
    parser.add_argument("--only", metavar="TEXT", default="", help="the cases whose names hold this")
    parser.add_argument("--time-limit", metavar="S", type=float, default=30.0, help="for HiGHS, on each case")
    args = parser.parse_args(argv)
    if unknown := set(args.parts) - {*PARTS, "live"}:
        parser.error(f"there is no part {min(unknown)}")
    cases = [case for case in suite(args.seed) if args.only in case.name]
    if not cases:
        parser.error(f"no case's name holds {args.only!r}")

    bench, missed = Bench(cases, Optima(args.output / "optima", args.time_limit)), []
    for name in args.parts or [*PARTS, "live"]:
        if name == "live":
            missed += _live(args.output)
            continue
        part = PARTS[name]
        print(f"\n## {part.__doc__}\n")
        rows = _table(part.measure(bench), args.output / f"{name}.md", summary=part is not speed)
        (args.output / f"{name}.json").write_text(json.dumps(rows, indent=1))
        if part is not rivals:
            missed += part.shortfalls(rows)
        elif rows:
            rivals.plot(rows, args.output / "rivals.png")
    print("", *(f"Missed: {each}" for each in missed), f"The tables and plots are in {args.output}", sep="\n")
    return int(bool(missed))


def _live(output: Path) -> list[str]:
    if os.geteuid():
        print("\nThe live part needs root, and was left out.")
        return []
    command = [sys.executable, "-m", "benchmarks.live", "rivals", "--output", str(output)]
    return ["the live part failed"] if subprocess.call(command) else []


def _table(measured: Iterable[Row], path: Path, summary: bool) -> list[Row]:
    """Print the rows as they come, and save them as Markdown."""
    rows: list[Row] = []
    with path.open("w") as file:

        def write(cells: Iterable[object]) -> None:
            line = f"| {' | '.join('-' if cell is None else str(cell) for cell in cells)} |"
            print(line, flush=True)
            print(line, file=file)

        for row in measured:
            if not rows:
                write(row)
                write(["---"] + ["--:"] * (len(row) - 1))
            write(row.values())
            rows.append(row)
        if rows and summary:
            columns = [[row[key] for row in rows if row[key] is not None] for key in list(rows[0])[1:]]
            for label, function in (("Least", min), ("Mean", mean), ("Most", max)):
                write([f"**{label}**", *(round(function(cells), 1) if cells else None for cells in columns)])
    return rows


if __name__ == "__main__":
    sys.exit(main())
