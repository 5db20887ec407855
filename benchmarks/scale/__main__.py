"""How large a network one controller process holds: `python -m benchmarks.scale [SWITCHES,AGENTS,FLOWS…]`."""

from __future__ import annotations

import argparse

import numpy as np

from benchmarks.scale.trial import Phase, backbone, trial

_HEADS = (
    "phase",
    "s",
    "cores",
    "round: median ms",
    "99th",
    "longest",
    "agents' frames/s",
    "other messages/s",
    "changes",
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sizes", nargs="*", default=["50,200,2000"], metavar="SWITCHES,AGENTS,FLOWS")
    parser.add_argument("--seconds", type=float, default=10, help="the length of each steady phase")
    parser.add_argument("--brief", action="store_true", help="leave out the page and the failure")
    args = parser.parse_args()
    for size in args.sizes:
        switches, agents, flows = map(int, size.split(","))
        print(f"\n{switches} switches, {agents} agents, {flows:,} flows\n")
        _row(*_HEADS)
        _row(*["---"] * len(_HEADS))
        with trial(backbone(switches, agents, flows)) as run:
            _show("all start at once", run.join())
            _show("settled", run.rest(args.seconds))
            _show("negotiating", run.churn(args.seconds))
            if not args.brief:
                with run.page_open():
                    _show("the same, a page open", run.churn(args.seconds))
                run.rest(0.1)
                _show("the busiest link fails", run.fail_busiest_link())
            print(f"\nPeak memory: {run.memory_mb():.0f} MB")


def _show(name: str, phase: Phase) -> None:
    gaps = [f"{gap_ms:.0f}" for gap_ms in np.percentile(phase.gaps_ms, [50, 99, 100])]
    rates = (f"{count / phase.seconds:,.0f}" for count in (phase.frames, phase.others))
    _row(name, f"{phase.seconds:.1f}", f"{phase.cores:.2f}", *gaps, *rates, f"{phase.changes:,}")


def _row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
