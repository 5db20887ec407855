"""`ryu-num testbed`: a scenario's network, left running for the user's own controller, agents and traffic."""

from __future__ import annotations

import argparse
import os
import shlex
import signal
import sys

import topologies
from ryu_num.cli._arguments import port_number
from ryu_num.model.errors import InputError, RunError
from ryu_num.model.units import parse_rate
from topologies.testbed import Network, check_machine
from topologies.testbed.layout import lay_out
from topologies.testbed.plan import with_hosts
from topologies.testbed.programs import environment
from topologies.testbed.sizing import load_sized

_USUAL_NAME = "main"
_STATES = ("down", "up", "silent")


def configure(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(metavar="ACTION", required=True)

    up = actions.add_parser("up", help="build a scenario's network")
    up.add_argument("file", metavar="FILE", help="a scenario, a topology or a bundled name, such as diamond")
    up.add_argument(
        "--controller-port",
        metavar="PORT",
        type=port_number,
        default=6653,
        help="where on 127.0.0.1 the switches look for a controller (default: 6653)",
    )

    execute = actions.add_parser("exec", help="run a command in a host or a switch")
    execute.add_argument("node", metavar="NODE")
    execute.add_argument("command", metavar="-- CMD", nargs=argparse.REMAINDER)

    link = actions.add_parser("link", help="break, mend or slow a link")
    link.add_argument("a", metavar="A")
    link.add_argument("b", metavar="B")
    link.add_argument(
        "change",
        metavar="down|up|silent|RATE",
        help="a silent link drops everything while its ports stay up; up mends either kind of failure",
    )
    link.add_argument("--index", type=int, default=0, help="which of several parallel links, from 0")

    down = actions.add_parser("down", help="end the testbed's programs and remove it")
    for command, action in ((up, _up), (execute, _exec), (link, _link), (down, _down)):
        command.add_argument("--name", help=f"for several testbeds at once (default: {_USUAL_NAME})")
        command.set_defaults(action=action)


def run(args: argparse.Namespace) -> int:
    args.action(args)
    return 0


def _up(args: argparse.Namespace) -> None:
    scenario, notes = load_sized(args.file, needs_flows=False)
    for note in notes:
        print(f"{args.file}: {note}", file=sys.stderr)
    scenario = with_hosts(scenario)
    network = Network(lay_out(scenario), args.name or _USUAL_NAME)
    check_machine()
    network.build(scenario, args.controller_port)
    file = network.directory / "scenario.yaml"
    file.write_text(topologies.dump(scenario), encoding="utf-8")
    network.leave_running()

    name = f" --name {args.name}" if args.name else ""
    port = "" if args.controller_port == 6653 else f" --ofp-tcp-listen-port {args.controller_port}"
    print(
        f"The testbed is up: {len(scenario.switches)} switches, {len(scenario.hosts)} hosts. Next, as root:\n"
    )
    print(f"  RYU_NUM_CONFIG={file} ryu-manager{port} ryu_num.app")
    if hosts := list(scenario.hosts.values()):
        sources = [flow.source for flow in scenario.flows if flow.source in scenario.hosts]
        host = shlex.quote(sources[0] if sources else hosts[0].name)
        print(f"  ryu-num testbed exec{name} {host} -- ping {hosts[-1].ip}")
        if sources:
            print(f"  ryu-num testbed exec{name} {host} -- ryu-num-agent {file} --host {host}")
    print(f"  ryu-num testbed down{name}")


def _exec(args: argparse.Namespace) -> None:
    words = args.command[1:] if args.command[:1] == ["--"] else args.command
    if not words or words[0].startswith("-"):
        raise InputError("write it as: ryu-num testbed exec [--name NAME] NODE -- CMD")
    command = _running(args.name).command(args.node, *words)
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and the command would inherit that
    os.execvpe(command[0], command, environment())


def _link(args: argparse.Namespace) -> None:
    try:
        rate_bps = None if args.change in _STATES else parse_rate(args.change)
    except InputError as error:
        raise InputError(f"give down, up, silent or a rate: {error}") from None
    if rate_bps == 0:
        raise InputError("a link's rate must be above 0; `silent` drops everything")
    network = _running(args.name)
    if rate_bps:
        network.shape(args.a, args.b, rate_bps, args.index)
        return
    if args.change != "down":
        network.silence(args.a, args.b, args.change == "silent", args.index)
    if args.change != "silent":
        network.set_link(args.a, args.b, args.change == "up", args.index)


def _down(args: argparse.Namespace) -> None:
    name = args.name or _USUAL_NAME
    if name in Network.names():
        _running(name).take_down()
    else:
        print(f"ryu-num: {_absence(name)}", file=sys.stderr)


def _running(name: str | None) -> Network:
    """With no name, the usual testbed, or else the only one, such as that of `ryu-num demo --stay`."""
    names = Network.names()
    name = name or (names[0] if len(names) == 1 else _USUAL_NAME)
    if name not in names:
        raise RunError(_absence(name))
    check_machine()
    return Network.attach(name)


def _absence(name: str) -> str:
    if names := Network.names():
        return f"no testbed called {name} is up; --name picks one of {', '.join(names)}"
    return "no testbed is up; `ryu-num testbed up FILE` builds one"
