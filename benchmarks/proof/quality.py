"""`fast` after 100 rounds, as a share of HiGHS's mixed-integer optimum."""

from __future__ import annotations

from collections.abc import Iterator

from msgspec import structs

from benchmarks.proof.runs import Bench, Row, percent, run
from ryu_num.model.curves import Log, Sigmoid
from ryu_num.model.utility import Ladder, Points, Utility
from ryu_num.simulation.network import Network
from ryu_num.simulation.rounds import Conditions
from ryu_num.simulation.timeline import build_network

ROUGH = Conditions(delay_rounds=3, loss=0.05, noise=0.02)
UNITS = ((1e-3, 1e4), (1e5, 1e-2))  # factors on rates and on worths


def measure(bench: Bench) -> Iterator[Row]:
    for case in bench.cases:
        network = build_network(case.scenario())
        highs, ideal, rough = bench.optima.of(network), run(network), run(network, ROUGH)
        relaxed = run(network, rounds=25, rounding=False).simulation.allocation().score
        in_units = [run(_in_units(network, rate, worth)).utility / worth for rate, worth in UNITS]
        # Where HiGHS runs out of time, `fast` may find more. That is then the best known.
        best = max(highs.best, ideal.utility, rough.utility, *in_units)
        yield {
            "Case": case.name,
            "Flows": case.flows,
            "fast": percent(ideal.utility, best),
            "HiGHS": percent(highs.best, best),
            "Of the bound": percent(ideal.utility, highs.bound),
            "Rough": percent(rough.utility, best),
            "Other units": percent(min(in_units), best),
            "No rounding": percent(relaxed.delivered_relaxed_utility, highs.relaxed),
            "Settled in round": ideal.settled_round,
            "Worst load": round(max(ideal.worst_load, rough.worst_load), 6),
        }


def shortfalls(rows: list[Row]) -> Iterator[str]:
    for row in rows:
        least = 99 if row["Flows"] >= 100 else 97
        checks = {
            f"is under {least}%": row["fast"] < least,
            "loses over a point in rough conditions": row["Rough"] < row["fast"] - 1,
            "loses over a point in other units": row["Other units"] < row["fast"] - 1,
            "is under 99% without rounding": row["No rounding"] < 99,
            "overloads a link": row["Worst load"] > 1,
            "does not settle": row["Settled in round"] is None,
        }
        yield from (f"{row['Case']} {fault}" for fault, found in checks.items() if found)


def _in_units(network: Network, rate: float, worth: float) -> Network:
    flows = [
        structs.replace(f, utility=_worth_times(f.utility, worth).stretched(rate)) for f in network.flows
    ]
    return Network(flows, network.paths, network.capacity_bps * rate)


def _worth_times(utility: Utility, factor: float) -> Utility:
    if isinstance(utility, Sigmoid):
        return Sigmoid(utility.midpoint_bps, utility.width_bps, utility.worth * factor)
    if isinstance(utility, Log):
        return Log(utility.scale_bps, utility.top_bps, utility.weight * factor)
    kind, pairs = (Ladder, utility.rungs) if isinstance(utility, Ladder) else (Points, utility.points)
    return kind(tuple((rate_bps, worth * factor) for rate_bps, worth in pairs))
