"""A simulation's rounds as the states that a controller would record."""

from __future__ import annotations

from collections.abc import Sequence

from ryu_num.model.run_file import Recorder
from ryu_num.model.scenario import Event, Scenario
from ryu_num.model.state import FlowState, Happening, HostState, LinkState, PathState, State, SwitchState
from ryu_num.simulation.allocation import Allocation
from ryu_num.simulation.rounds import Simulation
from ryu_num.simulation.timeline import describe

_KINDS = {
    "down": "link_down",
    "up": "link_up",
    "capacity": "warning",
    "start": "flow_admitted",
    "stop": "flow_left",
}


class Recording:
    def __init__(self, scenario: Scenario, recorder: Recorder) -> None:
        self._recorder = recorder
        self._switches = [SwitchState(name, f"{dpid:x}", True) for name, dpid in scenario.switches.items()]
        self._hosts = [HostState(h.name, "", [h.ip], h.switch, 0, True) for h in scenario.hosts.values()]
        self._told = 0
        self._changed_s: float | None = 0.0

    def sample(self, simulation: Simulation, events: Sequence[Event]) -> None:
        time_s, settled = simulation.round * simulation.settings.interval_s, simulation.links.settled
        happenings = [self._happening(event.at_s, _KINDS[event.action], describe(event)) for event in events]
        if events:
            self._changed_s = events[-1].at_s
        if settled and self._changed_s is not None:
            took_s, self._changed_s = time_s - self._changed_s, None
            happenings.append(self._happening(time_s, "settled", f"settled in {took_s:.2f} s", took_s))
        allocation = simulation.allocation()
        self._recorder.write(
            State(
                time_s,
                simulation.algorithm.name,
                simulation.round,
                settled,
                self._switches,
                self._hosts,
                _links(simulation, allocation),
                _flows(simulation, allocation),
                happenings,
            )
        )

    def _happening(self, time_s: float, kind: str, text: str, took_s: float | None = None) -> Happening:
        self._told += 1
        return Happening(self._told, time_s, kind, text, took_s)


def _links(simulation: Simulation, allocation: Allocation) -> list[LinkState]:
    network = allocation.network
    capacity_bps, load_bps = network.capacity_bps.tolist(), allocation.load_bps.tolist()
    return [
        LinkState(
            network.link_names[link],
            *network.links[link],
            source_port=None,
            target_port=None,
            state="up" if capacity_bps[link] else "down",
            capacity_bps=capacity_bps[link],
            capacity_from="file",
            available_bps=capacity_bps[link],
            granted_bps=load_bps[link],
            load_bps=min(load_bps[link], capacity_bps[link]),
            unmanaged_bps=0.0,
            price=float(simulation.links.prices[link]) * 1e6,
        )
        for link in network.real_links()
    ]


def _flows(simulation: Simulation, allocation: Allocation) -> list[FlowState]:
    network = allocation.network
    names, real = network.link_names, set(network.real_links())
    rates_bps, path_rates_bps = allocation.rates_bps.tolist(), allocation.path_rates_bps.tolist()
    path_prices = (network.routing.along_paths(simulation.links.prices) * 1e6).tolist()
    utilities = network.worth.true(allocation.delivered_bps).tolist()
    return [
        FlowState(
            id=flow.name,
            name=flow.name,
            source=flow.source or "",
            destination=flow.destination,
            granted_bps=rates_bps[i],
            sent_bps=rates_bps[i],
            verdict=allocation.verdicts[i],
            paths=[
                PathState(network.nodes(i, path), [names[link] for link in path if link in real], bps, price)
                for path, bps, price in zip(network.paths[i], path_rates_bps[i], path_prices[i])
                if path
            ],
            curve=flow.utility.outline(),
            utility=utilities[i],
        )
        for i, flow in enumerate(network.flows)
        if network.active[i]
    ]
