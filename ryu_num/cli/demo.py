"""`ryu-num demo`: the whole system on a private testbed."""

from __future__ import annotations

import argparse
import os
import signal
import socket
import sys

import msgspec
from msgspec import structs

import topologies
from ryu_num.algorithms import ALGORITHMS
from ryu_num.cli._arguments import port_number
from ryu_num.demo.performance import Performance
from ryu_num.demo.screen import Screen
from ryu_num.demo.script import prepare, usual_phase_s
from ryu_num.model.errors import InputError, RunError
from topologies.testbed import Lab
from topologies.testbed.sizing import load_sized

_USUAL_PORT = 8080
_NOT_FOR_VIDEO = ("file", "algorithm", "source_step", "link_load", "stay", "record", "port")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        metavar="FILE",
        nargs="?",
        help=f"a scenario, a topology, or one of {', '.join(topologies.bundled_names())} (default: diamond)",
    )
    parser.add_argument("--algorithm", metavar="A", type=str.lower, help=", ".join(ALGORITHMS))
    parser.add_argument("--source-step", choices=["exact", "sdp"])
    parser.add_argument(
        "--link-load", choices=["announced", "counters"], help="with counters, the flows are paced UDP"
    )
    parser.add_argument("--seconds", metavar="S", type=_seconds, help="how long the traffic runs")
    parser.add_argument("--stay", action="store_true", help="then keep everything running, until Ctrl-C")
    parser.add_argument(
        "--port", type=port_number, help=f"the dashboard's (default: {_USUAL_PORT}, or any if that is taken)"
    )
    parser.add_argument("--record", metavar="FILE", help="write a run file for `ryu-num report`")
    parser.add_argument("--json", action="store_true", help="print the summary as one JSON object")

    video = parser.add_argument_group("video")
    video.add_argument("--video", action="store_true", help="use real video players instead of iperf3")
    video.add_argument("--compare", action="store_true", help="run the players unmanaged too")
    video.add_argument("--output", metavar="FOLDER", help="where the comparison's plot goes")


def run(args: argparse.Namespace) -> int:
    _check_arguments(args)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    if args.video:
        from ryu_num.video import command

        return command.run(args)

    scenario, notes = load_sized(args.file or "diamond", needs_flows=True)
    for note in notes:
        print(f"{args.file}: {note}", file=sys.stderr)
    chosen = {
        name: value for name in ("algorithm", "source_step", "link_load") if (value := getattr(args, name))
    }
    scenario = prepare(structs.replace(scenario, settings=structs.replace(scenario.settings, **chosen)))
    if not scenario.flows and not args.stay:
        raise InputError(
            f"{scenario.origin}: it has no `flows` to show. Add some, or look round it with --stay."
        )
    port = args.port or (_USUAL_PORT if _is_free(_USUAL_PORT) else None)
    screen = Screen(sys.stderr if args.json else sys.stdout)
    with Lab(scenario, http_port=port) as lab:
        performance = Performance(lab, screen)
        performance.start(*(["--record", os.path.abspath(args.record)] if args.record else []))
        if scenario.flows:
            summary = performance.play(usual_phase_s(scenario), args.seconds)
            if args.json:
                print(msgspec.json.encode(summary).decode(), flush=True)
            else:
                screen.show_summary(summary)
        if args.stay:
            performance.stay()
        performance.finish()
    return 0


def _check_arguments(args: argparse.Namespace) -> None:
    if args.video:
        if name := next((name for name in _NOT_FOR_VIDEO if getattr(args, name)), None):
            raise InputError(
                f"--video takes no {'FILE' if name == 'file' else '--' + name.replace('_', '-')}"
            )
    elif args.compare or args.output:
        raise InputError("--compare and --output go with --video")
    if args.record:
        if os.path.isdir(args.record) or not os.path.isdir(os.path.dirname(args.record) or "."):
            raise InputError(f"{args.record}: --record needs a file's name, in a folder that exists")
        if os.path.isfile(args.record) and os.path.getsize(args.record):
            raise InputError(f"{args.record}: the file exists. Record to another name, or delete it first.")
    if args.port and not _is_free(args.port):
        raise RunError(f"port {args.port} is taken; give --port another")


def _is_free(port: int) -> bool:
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError:
        return False
    return True


def _seconds(written: str) -> float:
    try:
        if 1 <= (seconds := float(written.removesuffix("s"))) <= 86400:
            return seconds
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{written!r} is not a number of seconds from 1 to 86400")
