"""`ryu-num reproduce`: the paper's Figures 1 to 3, and its comparison of overheads."""

from __future__ import annotations

import argparse
import csv
import json
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Column, Table

from ryu_num.cli._outputs import check_outputs
from ryu_num.cli._results import long_job
from ryu_num.model.curves import MBIT
from ryu_num.model.errors import InputError
from ryu_num.reproduction import experiment
from ryu_num.reproduction.experiment import QUICK_STAGE, STAGE, Outcome, Sample
from ryu_num.reproduction.figures import FIGURES
from ryu_num.reproduction.network import FULL, QUICK, paper_network
from ryu_num.reproduction.summary import NEAR_LOAD, NEAR_SHARE, Summary, summarise

_TRACE = "trace.csv"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", metavar="DIR", type=Path, default="reproduction", help="default: %(default)s"
    )
    parser.add_argument("--force", action="store_true", help="replace the files of an earlier run")
    parser.add_argument(
        "--quick",
        action="store_true",
        help=f"{QUICK.nodes} nodes and pairs, and {3 * QUICK_STAGE} outer iterations",
    )
    parser.add_argument(
        "--source-step", choices=["exact", "sdp"], default="exact", help="sdp solves every SDP, and is slow"
    )
    parser.add_argument(
        "--long-paths",
        action="store_true",
        help="let each depth-first search run on until it steps on the destination's node by chance",
    )
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="of the random network")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    files = _prepare(args.output, args.force)
    with long_job() as progress:
        network = paper_network(args.seed, QUICK if args.quick else FULL, long_paths=args.long_paths)
        outcome = experiment.run(
            network, QUICK_STAGE if args.quick else STAGE, args.source_step, progress.show
        )
    for name, draw in FIGURES.items():
        draw(outcome).savefig(args.output / name)
    _write_trace(outcome, args.output / _TRACE)

    paths = int(network.routing.usable.sum())
    facts: dict[str, Any] = {
        "sources": len(network.flows),
        "links": network.routing.links,
        "paths": paths,
        "mean_hops": network.routing.by_path.nnz / paths,
        "optimum": outcome.optimum[-1].relaxed_utility,
    }
    summaries = summarise(outcome)
    if args.json:
        algorithms = {
            name: {**summary._asdict(), "near": summary.near and summary.near._asdict()}
            for name, summary in summaries.items()
        }
        print(json.dumps({**facts, "algorithms": algorithms, "files": list(map(str, files))}))
        return 0
    print("{sources} sources, {links:,} links, {paths:,} paths of {mean_hops:.1f} hops.".format(**facts))
    print(f"The relaxation's optimum is {facts['optimum']:.6g}.")
    _print_convergence(summaries)
    _print_overhead(summaries)
    print(f"\nWrote {', '.join(file.name for file in files)} in {args.output}")
    return 0


def _prepare(folder: Path, force: bool) -> list[Path]:
    """Before the run, which may be long."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot make this folder: {error.strerror}") from None
    files = [folder / name for name in (*FIGURES, _TRACE)]
    check_outputs(files, inputs=(), force=force)
    return files


def _write_trace(outcome: Outcome, path: Path) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["algorithm", "outer_iteration", *Sample._fields])
        for name, samples in {"optimum": outcome.optimum, **outcome.runs}.items():
            writer.writerows([name, k, *sample] for k, sample in enumerate(samples))


def _print_convergence(summaries: dict[str, Summary]) -> None:
    print("\nAt the end, as shares of the optimum; sources 1 and 5 in Mbit/s:")
    table = _table(
        "utility\nsent",
        "utility\ndelivered",
        "relaxed,\ndelivered",
        "worst\nlink",
        "r1, r5\ncut off",
        "r1, r5\nat the end",
    )
    for name, summary in summaries.items():
        shares = (
            summary.sent_share,
            summary.delivered_share,
            summary.delivered_relaxed_share,
            summary.worst_load,
        )
        rates = (summary.failed_bps, summary.recovered_bps)
        table.add_row(
            name,
            *(f"{share:.1%}" for share in shares),
            *(f"{first / MBIT:.2f}, {second / MBIT:.2f}" for first, second in rates),
        )
    Console().print(table)


def _print_overhead(summaries: dict[str, Summary]) -> None:
    print(f"\nFeedback (near: {NEAR_SHARE:.0%} of the optimum delivered, and no link above {NEAR_LOAD:.0%}):")
    table = _table("messages/round", "bits/round", "rounds to near", "bits to near")
    for name, summary in summaries.items():
        near = (f"{summary.near.rounds:,}", f"{summary.near.bits:,}") if summary.near else ("never",)
        table.add_row(name, f"{summary.messages_per_round:,.0f}", f"{summary.bits_per_round:,.0f}", *near)
    Console().print(table)


def _table(*heads: str) -> Table:
    return Table("", *(Column(head, justify="right") for head in heads), box=None, pad_edge=False)
