"""`ryu-num status`: what the running controller sees."""

from __future__ import annotations

import argparse
import contextlib
import os
import sys
from collections.abc import Iterator
from time import sleep

import msgspec
from rich.console import Console, RenderableType
from rich.live import Live
from rich.text import Text

from ryu_num.cli._status_tables import flow_details, overview
from ryu_num.model.errors import InputError, RunError
from ryu_num.model.state import State
from ryu_num.web.client import DEFAULT_URL, fetch_state

_WATCH_PERIOD_S = 0.5
_MOST_ROWS = 20


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--url",
        default=os.environ.get("RYU_NUM_URL") or DEFAULT_URL,
        help=f"the dashboard's address (default: RYU_NUM_URL, or {DEFAULT_URL})",
    )
    parser.add_argument("--watch", action="store_true", help="show it twice a second, until Ctrl-C")
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print the state; with --watch, one a line")
    form.add_argument("--all", action="store_true", help=f"list more than {_MOST_ROWS} flows and links")
    form.add_argument("--flow", metavar="NAME", help="say why this flow gets what it gets")


def run(args: argparse.Namespace) -> int:
    # In a pipe there is no edge to wrap at.
    console = Console(highlight=False, width=None if sys.stdout.isatty() else 1000)
    if not args.watch:
        _print(fetch_state(args.url), args, console)
        return 0
    with contextlib.suppress(KeyboardInterrupt):
        if console.is_terminal and not args.json:
            _watch_in_place(args, console)
        for news in _news(args.url):
            if isinstance(news, State):
                _print(news, args, console)
            else:
                print(f"ryu-num: {news}", file=sys.stderr)
    return 0


def _watch_in_place(args: argparse.Namespace, console: Console) -> None:
    with Live(console=console, screen=True, auto_refresh=False) as live:
        for news in _news(args.url):
            view = _view(news, args) if isinstance(news, State) else Text(f"Waiting: {news}", "red")
            live.update(view, refresh=True)


def _news(url: str) -> Iterator[State | RunError]:
    """States without end, and one error for each time that the controller goes away."""
    reachable = True
    while True:
        try:
            yield fetch_state(url)
            reachable = True
        except RunError as error:
            if reachable:
                yield error
            reachable = False
        sleep(_WATCH_PERIOD_S)


def _print(state: State, args: argparse.Namespace, console: Console) -> None:
    if args.json:
        sys.stdout.buffer.write(msgspec.json.encode(state) + b"\n")
    else:
        with console.capture() as captured:
            console.print(_view(state, args), end="")
        text = "\n".join(line.rstrip() for line in captured.get().rstrip().splitlines())
        print(text.encode(console.encoding, "replace").decode(console.encoding), end="\n" * (1 + args.watch))
    sys.stdout.flush()


def _view(state: State, args: argparse.Namespace) -> RenderableType:
    if args.flow is None:
        return overview(state, None if args.all else _MOST_ROWS)
    flows = [flow for flow in state.flows if args.flow in (flow.id, flow.name)]
    if flows:
        return flow_details(flows, state)
    absence = f"there is no flow called {args.flow!r}"
    if args.watch:
        return Text(f"Waiting: {absence}")
    raise InputError(f"{absence}; `ryu-num status --all` lists them")
