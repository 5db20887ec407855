"""What happens in a demo: the scenario that it runs, and its events."""

from __future__ import annotations

import networkx as nx
from msgspec import structs

from ryu_num.algorithms import choose
from ryu_num.model.scenario import Event, Scenario
from ryu_num.model.state import State
from ryu_num.model.units import format_rate
from topologies.testbed.plan import plan_sessions, with_hosts


def prepare(scenario: Scenario) -> Scenario:
    """The scenario as the demo runs it. Mistakes show here, before anything is built."""
    choose(scenario.settings, scenario.origin, live=True)
    scenario = with_hosts(scenario)
    flows = scenario.flows
    if scenario.settings.link_load == "counters":  # TCP backs off before a counter can show overload
        flows = tuple(
            structs.replace(flow, match=structs.replace(flow.match, protocol="udp")) for flow in flows
        )
    scenario = structs.replace(
        scenario,
        flows=flows,
        events=tuple(sorted(scenario.events, key=lambda event: event.at_s)),
        settings=structs.replace(scenario.settings, show_utilities=True),
    )
    plan_sessions(scenario)
    return scenario


def usual_phase_s(scenario: Scenario) -> float:
    """Long enough to settle and be measured, with three phases inside a minute."""
    algorithm, _ = choose(scenario.settings, scenario.origin, live=True)
    return 6.0 if algorithm.negotiates else 16.0


def link_to_break(scenario: Scenario, state: State) -> tuple[str, str]:
    """The busiest link that has a way round it, or failing that the busiest."""
    pairs = [(link.a, link.b) for link in scenario.links]
    lifelines = {frozenset(pair) for pair in nx.bridges(nx.Graph(pairs))}

    def merit(pair: tuple[str, str]) -> tuple[bool, float]:
        granted_bps = sum(link.granted_bps for link in state.links if {link.source, link.target} == set(pair))
        return granted_bps > 0 and frozenset(pair) not in lifelines, round(granted_bps, -5)

    return max(pairs or [(host.name, host.switch) for host in scenario.hosts.values()], key=merit)


def with_capacity(scenario: Scenario, pair: tuple[str, str], capacity_bps: float) -> Scenario:
    return structs.replace(
        scenario,
        links=tuple(
            structs.replace(link, capacity_bps=capacity_bps) if {link.a, link.b} == set(pair) else link
            for link in scenario.links
        ),
        hosts={
            name: structs.replace(host, capacity_bps=capacity_bps) if name in pair else host
            for name, host in scenario.hosts.items()
        },
    )


def describe(event: Event) -> str:
    if event.link is None:
        return f"{event.flow} {event.action}s"
    change = f"at {format_rate(event.capacity_bps)}" if event.capacity_bps else event.action
    return f"{'-'.join(event.link)} {change}"
