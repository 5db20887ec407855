"""`ryu-num doctor`: the usual reasons why nothing works, each with its cure."""

from __future__ import annotations

import argparse
import json
import os
import textwrap
from collections.abc import Iterator

import topologies
from ryu_num.doctor.finding import Finding
from ryu_num.doctor.machine import check_ports, check_programs
from ryu_num.doctor.network import check_network, joined_dpids
from ryu_num.doctor.switches import check_switches
from ryu_num.model.errors import RunError
from ryu_num.model.scenario import Scenario
from ryu_num.web.client import DEFAULT_URL, fetch_state


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        default=os.environ.get("RYU_NUM_CONFIG") or None,
        help="a scenario that says which switches and agents to expect (default: RYU_NUM_CONFIG)",
    )
    parser.add_argument(
        "--url",
        default=os.environ.get("RYU_NUM_URL") or None,
        help=f"the dashboard's address (default: RYU_NUM_URL, or {DEFAULT_URL})",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    scenario = topologies.load(args.file) if args.file else Scenario()
    findings = list(_examine(args.url, scenario))
    problems = sum(finding.level == "problem" for finding in findings)
    if args.json:
        print(json.dumps({"problems": problems, "findings": [finding._asdict() for finding in findings]}))
    else:
        for level, text, cure in findings:
            print(f"{level.upper() if level == 'problem' else level:8} {text}")
            if cure:
                print("   cure:", textwrap.indent(cure, " " * 9).lstrip())
        print(f"\n{problems or 'No'} problem{'s' * (problems != 1)} found.")
    return 1 if problems else 0


def _examine(url: str | None, scenario: Scenario) -> Iterator[Finding]:
    yield from check_programs()
    try:
        state = fetch_state(url or DEFAULT_URL)
    except RunError as error:
        yield from check_switches(joined=())
        # Unless we are told where it is, this may be a machine that needs none, or is about to start one.
        yield Finding("problem" if url else "note", str(error))
        if not url:
            yield from check_ports()
    else:
        yield from check_switches(joined_dpids(state))
        yield from check_network(state, scenario)
