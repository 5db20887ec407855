"""`ryu-num optimum`: what a central solver that knew every utility would do."""

from __future__ import annotations

import argparse
import math

from ryu_num import api
from ryu_num.cli._results import long_job, report
from ryu_num.model.errors import InputError
from ryu_num.model.units import parse_duration


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a scenario, a topology or a bundled name, such as diamond"
    )
    parser.add_argument("--relaxed", action="store_true", help="solve the concave relaxation alone")
    parser.add_argument(
        "--time-limit", metavar="TIME", type=_duration, default=60.0, help="for the search (default: 60s)"
    )
    parser.add_argument(
        "--gap", metavar="SHARE", type=float, default=1e-4, help="stop this near the bound (default: 0.0001)"
    )
    parser.add_argument(
        "--at",
        metavar="TIME",
        type=_duration,
        default=math.inf,
        help="apply the events up to then (default: all)",
    )
    parser.add_argument(
        "--live", action="store_true", help="allow for headers, headroom and players' margins"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    with long_job() as progress:
        result = api.optimum(
            args.file,
            relaxed=args.relaxed,
            time_limit_s=args.time_limit,
            gap=args.gap,
            at_s=args.at,
            live=args.live,
            progress=lambda best, bound: progress.show(f"found {best:.6g}, at most {bound:.6g}"),
        )
        progress.clear()
        if args.relaxed:
            heading = "The relaxation's optimum"
        elif result.proven:
            heading = f"The optimum, to within {100 * args.gap:g}%"
        else:
            heading = f"The best found in {args.time_limit:g} s; the optimum lies between it and the bound"
        report(result, heading, as_json=args.json)
    return 0


def _duration(written: str) -> float:
    """A bare number is seconds, as other solvers take it."""
    try:
        return parse_duration(f"{written}s" if written[-1:].isdigit() else written)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
