"""`ryu-num simulate`: the live system's algorithm code on a fluid model."""

from __future__ import annotations

import argparse
import os
import sys
import warnings

from ryu_num import api
from ryu_num.algorithms import ALGORITHMS
from ryu_num.cli._outputs import check_outputs
from ryu_num.cli._results import long_job, report
from ryu_num.model.errors import InputError
from ryu_num.model.units import parse_number
from ryu_num.simulation.baselines import BASELINES

_PLOT_FORMATS = (".png", ".pdf", ".svg")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", help="a scenario, a topology or a bundled name, such as diamond"
    )
    parser.add_argument(
        "--algorithm",
        metavar="A",
        type=str.lower,
        help=f"{', '.join(ALGORITHMS)}, or a baseline: {', '.join(BASELINES)}",
    )
    parser.add_argument(
        "--rounds",
        metavar="N",
        type=int,
        help="default: 100 after the last event, or 75 of the paper's outer iterations",
    )
    parser.add_argument("--source-step", choices=["exact", "sdp"])
    parser.add_argument("--link-load", choices=["announced", "counters"])
    parser.add_argument(
        "--no-rounding", action="store_true", help="solve the relaxation, and leave rates between rungs"
    )
    parser.add_argument(
        "--set",
        metavar="NAME=VALUE",
        type=_parameter,
        action="append",
        default=[],
        help="a parameter of the algorithm",
    )
    parser.add_argument("--seed", metavar="N", type=int, default=0)

    faults = parser.add_argument_group("real conditions")
    faults.add_argument("--delay", metavar="ROUNDS", type=int, default=0, help="how late feedback arrives")
    faults.add_argument(
        "--loss", metavar="SHARE", type=_share, default=0.0, help="of messages, each way: 0.05 or 5%%"
    )
    faults.add_argument(
        "--noise", metavar="SHARE", type=_share, default=0.0, help="in port counters: 0.02 or 2%%"
    )
    faults.add_argument(
        "--live",
        action="store_true",
        help="allow for headers, headroom and players' margins, and use the live presets",
    )

    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print one JSON object")
    output.add_argument("--csv", metavar="FILE", help="write the trace, a row for each sampled round")
    output.add_argument("--plot", metavar="FILE", help=f"draw the trace: {', '.join(_PLOT_FORMATS)}")
    output.add_argument("--record", metavar="FILE", help="write a run file for `ryu-num report`")
    output.add_argument(
        "--every", metavar="N", type=int, help="sample every Nth round (default: at most 1,000 samples)"
    )
    output.add_argument("--force", action="store_true", help="let --csv and --plot replace files")


def run(args: argparse.Namespace) -> int:
    _check_outputs(args)
    with long_job() as progress, warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: print(f"ryu-num: {message}", file=sys.stderr)
        result = api.simulate(
            args.file,
            args.algorithm,
            rounds=args.rounds,
            parameters=dict(args.set),
            source_step=args.source_step,
            link_load=args.link_load,
            rounding=False if args.no_rounding else None,
            delay=args.delay,
            loss=args.loss,
            noise=args.noise,
            live=args.live,
            seed=args.seed,
            trace=bool(args.csv or args.plot),
            every=args.every,
            record=args.record,
            progress=lambda done, planned: progress.show(f"round {done:,} of {planned:,}"),
        )
        progress.clear()
        if result.trace is None and (args.csv or args.plot):
            raise InputError(f"{result.algorithm} has no rounds, and so no trace for --csv or --plot")
        heading = f"{result.algorithm} after {result.rounds:,} rounds" if result.rounds else result.algorithm
        if result.settled_round:
            heading += f", settled since round {result.settled_round:,}"
        if result.trace and args.csv:
            result.trace.write_csv(args.csv)
        if result.trace and args.plot:
            result.trace.plot(f"{result.algorithm} on {os.path.basename(args.file)}").savefig(args.plot)
        report(result, heading, as_json=args.json)
    return 0


def _check_outputs(args: argparse.Namespace) -> None:
    """Before the run, which may be long."""
    paths = [path for path in (args.csv, args.plot, args.record) if path]
    if args.plot and not args.plot.lower().endswith(_PLOT_FORMATS):
        raise InputError(f"{args.plot}: a plot's name must end in {', '.join(_PLOT_FORMATS)}")
    check_outputs(paths, inputs=[args.file], force=args.force)


def _parameter(written: str) -> tuple[str, float]:
    name, _, value = written.partition("=")
    try:
        return name.strip(), parse_number(value)
    except InputError:
        raise argparse.ArgumentTypeError(f"write {written!r} as a name and a number, such as rho=2") from None


def _share(written: str) -> float:
    try:
        return parse_number(written.removesuffix("%")) / (100 if written.endswith("%") else 1)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
