"""The `ryu-num-agent` command."""

from __future__ import annotations

import argparse
import logging
import os
import signal
import sys
from collections.abc import Sequence

from ryu_num import __version__
from ryu_num.model.errors import InputError, RunError

_SIGNALS = {signal.SIGINT, signal.SIGTERM, signal.SIGHUP}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(
        prog="ryu-num-agent",
        description="Negotiate rates for this host's flows, and pace them in the kernel.",
    )
    parser.add_argument("file", metavar="FILE", help="a scenario file; SIGHUP reads it again")
    parser.add_argument("--host", metavar="NAME", help="manage only the flows that start at this host")
    parser.add_argument("--interface", metavar="IF", help="the interface that leads to the switch")
    parser.add_argument("--socket", metavar="PATH", help="let applications add flows through this socket")
    parser.add_argument("--verbose", action="store_true", help="log every change of a flow's verdict")
    parser.add_argument("--version", action="version", version=f"ryu-num-agent {__version__}")
    args = parser.parse_args(argv)
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("hostagents").setLevel(logging.DEBUG if args.verbose else logging.INFO)

    # Signals are waited for, not handled, because SCS takes over the handler of Ctrl-C while it solves.
    # Every thread must inherit the mask, so this comes before numpy is imported.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from hostagents.loop import Loop

        Loop(args.file, args.host, args.interface).run(_SIGNALS, args.socket)
    except (InputError, RunError, OSError) as error:
        print(f"ryu-num-agent: {error}", file=sys.stderr)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        return 2 if isinstance(error, InputError) else 1
    return 0
