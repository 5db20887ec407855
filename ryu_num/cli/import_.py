"""`ryu-num import`: writes an editable scenario from a topology file, a name or a manifest."""

from __future__ import annotations

import argparse
import json
import os
import sys
import textwrap

from msgspec.structs import replace

from ryu_num.cli._outputs import check_outputs
from ryu_num.model.errors import InputError
from ryu_num.model.manifests import Manifest, read_manifest
from ryu_num.model.scenario import Flow, Match, Scenario
from ryu_num.model.units import format_rate, parse_rate
from topologies import dump, to_data
from topologies.generators import numbered_port, with_flows
from topologies.importers.topology import Topology
from topologies.loading import as_scenario, read, with_demands
from topologies.scaling import scaled_to


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="a file, or a name such as sndlib/geant or fat-tree/8")
    parser.add_argument("--capacity", metavar="RATE", type=_rate, help="for links with no speed in the file")
    parser.add_argument(
        "--scale-to",
        metavar="RATE",
        type=_rate,
        help="scale all rates so that the fastest link has this one, such as 10Mbit for a testbed",
    )
    flows = parser.add_argument_group("flows (by default, the file's own demands)")
    origin = flows.add_mutually_exclusive_group()
    origin.add_argument("--demands", metavar="FILE", help="take them from a REPETITA or SNDlib file")
    origin.add_argument("--flows", metavar="N", type=int, help="generate N, sized to contend for the links")
    flows.add_argument("--seed", metavar="N", type=int, default=0, help="for --flows")
    flows.add_argument("--manifest", metavar="FILE", help="make every flow a viewer of this video")
    output = parser.add_argument_group("output")
    output.add_argument("-o", "--output", metavar="FILE", help="default: standard output")
    output.add_argument("--json", action="store_true", help="write JSON, as a name that ends in .json does")
    output.add_argument("--force", action="store_true", help="replace the output file if it exists")


def run(args: argparse.Namespace) -> int:
    if args.output:
        inputs = [path for path in (args.file, args.demands, args.manifest) if path]
        check_outputs([args.output], inputs=inputs, force=args.force)
    scenario, notes = _read(args)
    if args.scale_to:
        scenario = scaled_to(scenario, args.scale_to)
        capacities_bps = [link.capacity_bps for link in scenario.links if link.capacity_bps]
        slowest, fastest = format_rate(min(capacities_bps)), format_rate(max(capacities_bps))
        notes.append(
            f"all rates are then scaled: the fastest link to {fastest}, and the slowest to {slowest}"
        )
    if args.flows:
        scenario = with_flows(scenario, args.flows, seed=args.seed)
        notes.append(
            f"flows made up with seed {args.seed}, and sized to contend for the links: {args.flows:,}"
        )
    elif args.flows is not None:
        scenario = replace(scenario, flows=(), events=tuple(e for e in scenario.events if e.flow is None))
    if args.manifest:
        scenario = _as_viewers(scenario, args.manifest, notes)
    for note in notes:
        print(f"{args.file}: {note}", file=sys.stderr)
    if args.json or (args.output or "").lower().endswith(".json"):
        text = json.dumps(to_data(scenario)) + "\n"
    else:
        text = _comments([f"Imported from {os.path.basename(args.file)}.", *notes]) + dump(scenario)
    _write(text.encode(), args.output)
    return 0


def _read(args: argparse.Namespace) -> tuple[Scenario, list[str]]:
    content = read(args.file)
    if args.demands:
        demands = read(args.demands)
        if not (isinstance(content, Topology) and isinstance(demands, Topology)):
            raise InputError("--demands takes a REPETITA or SNDlib file, and FILE must be its topology")
        content = with_demands(content, demands)
    if isinstance(content, Manifest):
        viewer = Flow("viewer", "h1", "h2", content.ladder, Match("tcp", numbered_port(0)), video=True)
        return Scenario(flows=(viewer,), origin=args.file), list(content.notes)
    if isinstance(content, Topology) and args.flows is not None:
        content.demands.clear()
    scenario, notes = as_scenario(content, args.file, args.capacity)
    if args.capacity and isinstance(content, Scenario):
        links = (replace(link, capacity_bps=link.capacity_bps or args.capacity) for link in scenario.links)
        scenario = replace(scenario, links=tuple(links))
    return scenario, notes


def _as_viewers(scenario: Scenario, path: str, notes: list[str]) -> Scenario:
    if not scenario.flows:
        raise InputError(f"{scenario.origin}: there are no flows for --manifest; add --flows N")
    manifest = read_manifest(path)
    notes += [f"every flow has the ladder of {os.path.basename(path)}, at its own rates", *manifest.notes]
    return replace(
        scenario, flows=tuple(replace(f, utility=manifest.ladder, video=True) for f in scenario.flows)
    )


def _comments(lines: list[str]) -> str:
    # A file's name may hold a line break, which would end the comment.
    printable = ("".join(c if c.isprintable() else "?" for c in line) for line in lines)
    return "".join(
        textwrap.fill(line, 110, initial_indent="# ", subsequent_indent="#   ") + "\n" for line in printable
    )


def _write(content: bytes, path: str | None) -> None:
    if path is None:
        sys.stdout.buffer.write(content)  # as UTF-8, whatever the terminal's encoding
    else:
        with open(path, "wb") as file:
            file.write(content)


def _rate(written: str) -> float:
    try:
        rate_bps = parse_rate(written)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    if rate_bps < 1:
        raise argparse.ArgumentTypeError("it must be at least 1bit")
    return rate_bps
