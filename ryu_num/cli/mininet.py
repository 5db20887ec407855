"""`ryu-num mininet`: the file that teaches Mininet our scenarios and agents."""

from __future__ import annotations

import argparse
import json
import os
import sys
import sysconfig
from importlib import resources

import topologies
from topologies.mininet import custom_file, describe


def configure(parser: argparse.ArgumentParser) -> None:
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    parser.epilog = (
        "  ryu-num mininet > ryu_num_mininet.py\n"
        "  sudo mn --custom ryu_num_mininet.py --topo scenario,diamond --controller remote\n"
        "  mininet> agents"
    )
    parser.add_argument(
        "--describe", metavar="FILE", help="print what Mininet would build from FILE, as JSON"
    )


def run(args: argparse.Namespace) -> int:
    if args.describe is None:
        sys.stdout.write(custom_file(_commands_folder()))
    else:
        print(json.dumps({**describe(topologies.load(args.describe)), "file": _path(args.describe)}))
    return 0


def _commands_folder() -> str:
    beside_us = os.path.dirname(os.path.abspath(sys.argv[0]))
    return beside_us if os.path.isfile(f"{beside_us}/ryu-num-agent") else sysconfig.get_path("scripts")


def _path(file: str) -> str:
    """Agents take only real files."""
    if not os.path.isfile(file) and file in topologies.bundled_names():
        return str(resources.files(topologies) / "scenarios" / f"{file}.yaml")
    return os.path.abspath(file)
