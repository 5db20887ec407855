"""What a live network takes from the capacities as written."""

from __future__ import annotations

from typing import TypeVar

from msgspec import structs

from ryu_num.model.scenario import Event, Host, Link, Scenario

_FRAME_OVERHEAD = 1514 / 1448 * 1.005  # what an agent allows for IPv4 TCP in full-size packets

_WithCapacity = TypeVar("_WithCapacity", Link, Host, Event)


def as_modelled(scenario: Scenario, *, live: bool) -> Scenario:
    """The scenario that a simulation or the optimum works on.

    As written, no flow is a live viewer. With `live`, links keep only the goodput that they can carry, and
    viewers need their players' margin.
    """
    if not live:
        flows = tuple(structs.replace(flow, video=False) if flow.video else flow for flow in scenario.flows)
        return structs.replace(scenario, flows=flows)
    # With counters, the headroom is the target's distance below the capacity, which the rounds apply.
    headroom = 0.0 if scenario.settings.link_load == "counters" else scenario.settings.headroom
    margin = scenario.settings.player_margin

    def shrunk(part: _WithCapacity) -> _WithCapacity:
        if part.capacity_bps is None:
            return part
        return structs.replace(part, capacity_bps=part.capacity_bps * (1 - headroom) / _FRAME_OVERHEAD)

    return structs.replace(
        scenario,
        links=tuple(map(shrunk, scenario.links)),
        hosts={name: shrunk(host) for name, host in scenario.hosts.items()},
        events=tuple(map(shrunk, scenario.events)),
        flows=tuple(flow.stretched(margin) if flow.video else flow for flow in scenario.flows),
    )
