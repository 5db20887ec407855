"""Loads a file for a testbed. A map of a real network has links that are too fast for one, and no traffic."""

from __future__ import annotations

import statistics

from msgspec import structs

from ryu_num.model.errors import InputError
from ryu_num.model.scenario import Scenario
from ryu_num.model.units import format_rate
from topologies.generators import with_flows
from topologies.loading import as_scenario, read
from topologies.scaling import scaled_to

_TYPICAL_BPS = 10e6
_FASTEST_BPS = 100e6  # a userspace switch can keep a few such links full
_MADE_UP_FLOWS = 12
_MOST_DEMANDS = 30  # each takes two iperf3 processes


def load_sized(spec: str, *, needs_flows: bool) -> tuple[Scenario, list[str]]:
    """The scenario, with notes for the user. A scenario file keeps its flows and their rates."""
    content = read(spec)
    scenario, notes = as_scenario(content, spec)
    is_map = not isinstance(content, Scenario)
    if is_map and len(scenario.flows) > _MOST_DEMANDS:
        notes.append(f"its {len(scenario.flows):,} demands are too many for a testbed, and are left out")
        scenario = structs.replace(scenario, flows=())
    makes_flows = not scenario.flows and (is_map or needs_flows)
    capacities_bps = [link.capacity_bps for link in scenario.links if link.capacity_bps]
    if capacities_bps and (typical_bps := statistics.median_low(capacities_bps)) > _FASTEST_BPS:
        if is_map or makes_flows:
            scenario = scaled_to(scenario, _TYPICAL_BPS * max(capacities_bps) / typical_bps)
            notes.append(f"all rates are scaled, so that the median link has {format_rate(_TYPICAL_BPS)}")
        else:
            notes.append(
                f"a testbed cannot fill links of {format_rate(typical_bps)}; "
                "`ryu-num import FILE --scale-to 10Mbit` shrinks a scenario"
            )
    if makes_flows:
        try:
            scenario = with_flows(scenario, _MADE_UP_FLOWS)
            notes.append(f"{_MADE_UP_FLOWS} flows are made up; `ryu-num import FILE --flows N` makes others")
        except InputError:  # no two hosts are joined by a link
            pass
    return scenario, notes
