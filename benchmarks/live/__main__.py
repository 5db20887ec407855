"""sudo python -m benchmarks.live [PART...] [--output FOLDER]"""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Sequence
from pathlib import Path

from benchmarks.live import (
    accuracy,
    agent,
    failover,
    killed_agent,
    reordering,
    rivals,
    steadiness,
    unmanaged,
    viewers,
    yielding,
)
from ryu_num.model.errors import RunError

PARTS = {
    part.__name__.rpartition(".")[2]: part
    for part in (
        accuracy,
        failover,
        agent,
        viewers,
        steadiness,
        unmanaged,
        rivals,
        yielding,
        reordering,
        killed_agent,
    )
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        description="Measure the system on real switches, and print Markdown tables."
    )
    parser.add_argument("parts", metavar="PART", nargs="*", help=f"{', '.join(PARTS)} (default: all)")
    parser.add_argument("--only", metavar="CASE", help="run one of a part's cases, such as diamond")
    parser.add_argument("--output", metavar="FOLDER", type=Path, help="write live.json and live.png there")
    args = parser.parse_args(argv)
    if unknown := set(args.parts) - PARTS.keys():
        parser.error(f"there is no part {min(unknown)}")
    cases = {
        name: [case for case in PARTS[name].CASES if args.only in (None, case, case.partition(":")[0])]
        for name in args.parts or PARTS
    }
    if not any(cases.values()):
        known = dict.fromkeys(case for name in cases for case in PARTS[name].CASES)
        parser.error(f"there is no case {args.only!r}. The cases are: {'; '.join(known)}")

    results = {}
    for name in filter(cases.get, cases):
        part = PARTS[name]
        print(f"\n## {part.__doc__.splitlines()[0]}\n")
        rows = results[name] = []
        for case in cases[name]:
            for row in part.measure(case):
                if not rows:
                    print(_line(row), _line(["---"] * len(row)), sep="\n")
                print(_line(row.values()), flush=True)
                rows.append(row)
    if args.output:
        args.output.mkdir(parents=True, exist_ok=True)
        (args.output / "live.json").write_text(json.dumps(results, indent=1))
        if results.get("rivals"):
            rivals.plot(results["rivals"], args.output / "live.png")
    return 0


def _line(cells) -> str:
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    try:
        sys.exit(main())
    except RunError as error:
        sys.exit(f"benchmarks.live: {error}")
