"""The `ryu-num` command. Each subcommand is a module with `configure(parser)` and `run(args) -> int`."""

from __future__ import annotations

import argparse
import importlib
import io
import os
import sys
from collections.abc import Sequence

from ryu_num import __version__
from ryu_num.model.errors import InputError, RunError

_COMMANDS = {
    "demo": "run the whole system on a private testbed, and down a port",
    "testbed": "build a network to play with",
    "mininet": "print the file that loads scenarios and starts agents in Mininet",
    "status": "show what the running controller sees",
    "doctor": "look for the usual reasons why nothing works",
    "simulate": "run an algorithm on a fluid model",
    "optimum": "find the central optimum and its bound",
    "reproduce": "repeat the paper's experiments",
    "inspect": "check a scenario, topology or manifest, and say what it holds",
    "import": "write an editable scenario from a topology file",
    "report": "turn recorded runs into a report, plots or CSV",
}


def main(argv: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(prog="ryu-num", description="Share bandwidth by what it is worth.")
    parser.add_argument("--version", action="version", version=f"ryu-num {__version__}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary[0].upper()}{summary[1:]}.")
        # Only the chosen command is imported, since some of them take seconds to load.
        if arguments[:1] == [name]:
            module = importlib.import_module(f"{__name__}.{'import_' if name == 'import' else name}")
            module.configure(command)
            command.set_defaults(run=module.run)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may be beyond the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    args = parser.parse_args(arguments)
    try:
        status = args.run(args)
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, RunError, OSError) as error:
        print(f"ryu-num: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        print("ryu-num: interrupted", file=sys.stderr)
        return 1
