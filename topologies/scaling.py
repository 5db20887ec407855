"""Shrinks a scenario's rates to what a testbed can carry, keeping their proportions."""

from __future__ import annotations

from msgspec.structs import replace

from ryu_num.model.errors import InputError
from ryu_num.model.scenario import Scenario
from ryu_num.model.utility import Ladder, Points, Utility


def scaled_to(scenario: Scenario, fastest_bps: float) -> Scenario:
    """Every capacity and every flow's rates times one factor, so that the fastest link has this rate."""
    capacities_bps = [link.capacity_bps for link in scenario.links if link.capacity_bps]
    if not capacities_bps:
        raise InputError(f"{scenario.origin}: no link has a capacity to scale")
    factor = fastest_bps / max(capacities_bps)

    def scale(rate_bps: float | None) -> float | None:
        return rate_bps and _times(rate_bps, factor)

    return replace(
        scenario,
        links=tuple(replace(link, capacity_bps=scale(link.capacity_bps)) for link in scenario.links),
        hosts={
            name: replace(
                host,
                capacity_bps=scale(host.capacity_bps),
                max_rate_bps=scale(host.max_rate_bps),
                max_weight=_times(host.max_weight, 1 / factor),
            )
            for name, host in scenario.hosts.items()
        },
        flows=tuple(
            replace(
                flow,
                utility=resized(flow.utility, factor),
                min_rate_bps=scale(flow.min_rate_bps),
                max_rate_bps=scale(flow.max_rate_bps),
            )
            for flow in scenario.flows
        ),
        events=tuple(replace(event, capacity_bps=scale(event.capacity_bps)) for event in scenario.events),
    )


def resized(utility: Utility, factor: float) -> Utility:
    """The stretched utility, with rates that are fit to be written in a file."""
    if isinstance(utility, Ladder):
        return Ladder(tuple((_times(rate_bps, factor), worth) for rate_bps, worth in utility.rungs))
    if isinstance(utility, Points):
        return Points(tuple((_times(rate_bps, factor), worth) for rate_bps, worth in utility.points))
    return utility.stretched(factor)


def _times(number: float, factor: float) -> float:
    return float(f"{number * factor:.9g}")
