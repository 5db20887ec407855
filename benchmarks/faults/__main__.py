"""sudo python -m benchmarks.faults timings | soak"""

from __future__ import annotations

import argparse
import sys
from statistics import median

from benchmarks.faults import soak, timings
from ryu_num.model.errors import RunError


def main() -> int:
    parser = argparse.ArgumentParser(description="Try faults on real switches.")
    parser.add_argument("part", choices=("timings", "soak"))
    parser.add_argument("--trials", type=int, default=5, help="of the timings (default: 5)")
    parser.add_argument("--seconds", type=float, default=600, help="of the soak (default: 600)")
    parser.add_argument("--seed", type=int, default=1)
    args = parser.parse_args()
    if args.part == "timings":
        print("| Fault | Median | Least | Most |\n|---|---|---|---|")
        for name, values in timings.measure(args.trials).items():
            print(f"| {name} | {median(values):.3g} | {min(values):.3g} | {max(values):.3g} |")
        return 0
    audit = soak.soak(args.seconds, args.seed)
    print(f"faults: {sum(audit.faults.values())} {dict(audit.faults)}")
    print(f"received: {audit.of_optimum:.1%} of the optimum, {audit.recovered_in_s:.1f} s after the last")
    print(f"exceptions: {audit.logged or 'none'}\nleaks: {audit.leaks or 'none'}")
    print(f"memory in MB, half way and at the end: {audit.memory_mb}")
    return int(audit.of_optimum < 0.98 or bool(audit.logged or audit.leaks))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except RunError as error:
        sys.exit(f"benchmarks.faults: {error}")
