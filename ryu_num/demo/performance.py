"""Runs a demo on a testbed, and measures it."""

from __future__ import annotations

import contextlib
import itertools
import math
import signal
import time

import numpy as np

from ryu_num.demo.screen import Screen
from ryu_num.demo.script import describe, link_to_break, with_capacity
from ryu_num.demo.summary import Phase, Rates, Summary
from ryu_num.model.errors import RunError
from ryu_num.model.scenario import Event
from ryu_num.simulation.worth import Worth
from topologies.testbed import Lab

_REFRESH_S = 0.25
_SHORTEST_PHASE_S = 0.3
_ROUNDING = 1e-4  # grants travel as 32-bit floats


class Performance:
    def __init__(self, lab: Lab, screen: Screen) -> None:
        self._lab = lab
        self._screen = screen
        self._scenario = lab.scenario
        self._names = [flow.name for flow in lab.scenario.flows]
        self._began = time.monotonic()

    def start(self, *controller_flags: str) -> None:
        lab, scenario = self._lab, self._scenario
        self._screen.say(
            f"Built {len(scenario.switches)} switches and {len(scenario.hosts)} hosts. "
            f"Starting `ryu-manager ryu_num.app` and the agents, with {scenario.settings.algorithm}."
        )
        lab.start_agents()
        lab.start_controller(*controller_flags)
        self._screen.say(f"Dashboard: {lab.url}")
        lab.wait_for_network()
        lab.wait_for_flows()

    def play(self, phase_s: float, seconds: float | None) -> Summary:
        """The scenario's events. If it has none, a link fails and comes back."""
        first_actions = {event.flow: event.action for event in reversed(self._scenario.events)}
        for name in self._names:
            if first_actions.get(name) != "start":
                self._lab.start_traffic(name)
        self._began = time.monotonic()
        with self._screen:
            if self._scenario.events:
                phases = self._play_events(seconds or self._scenario.events[-1].at_s + phase_s)
            else:
                phases = self._break_a_link(seconds / 3 if seconds else phase_s)
        broken = [name for name, transfer in self._lab.traffic.items() if not transfer.running]
        return Summary(self._scenario.settings.algorithm, phases, broken)

    def stay(self) -> None:
        self._screen.say(f"\nIt keeps running until Ctrl-C. Click a link at {self._lab.url} to take it down.")
        with contextlib.suppress(KeyboardInterrupt), self._screen:
            while True:
                self._look("staying")
                time.sleep(2 * _REFRESH_S)

    def finish(self) -> None:
        self._lab.controller.stop()  # so that it closes its run file
        if faults := self._lab.faults():
            raise RunError("faults were logged:\n" + "\n".join(faults[:10]))

    def _play_events(self, end_s: float) -> list[Phase]:
        phases, causes, start_s = [], ["start"], 0.0
        due = [event for event in self._scenario.events if event.at_s < end_s]
        for at_s, events in itertools.groupby(due, key=lambda event: event.at_s):
            if at_s - start_s >= _SHORTEST_PHASE_S:
                phases.append(self._watch(", ".join(causes), start_s, at_s))
                causes, start_s = [], at_s
            time.sleep(max(at_s - self._elapsed_s(), 0))
            for event in events:
                self._apply(event)
                causes.append(describe(event))
        return [*phases, self._watch(", ".join(causes), start_s, end_s)]

    def _break_a_link(self, phase_s: float) -> list[Phase]:
        phases = [self._watch("start", 0, phase_s)]
        link = link_to_break(self._scenario, self._lab.state())
        for event in (Event(phase_s, "down", link), Event(2 * phase_s, "up", link)):
            self._apply(event)
            phases.append(self._watch(describe(event), event.at_s, event.at_s + phase_s))
        return phases

    def _apply(self, event: Event) -> None:
        lab = self._lab
        self._screen.announce(self._elapsed_s(), describe(event))
        if event.link is None:
            assert event.flow is not None
            if event.action == "stop" and event.flow in lab.traffic:
                lab.traffic.pop(event.flow).stop()
            elif event.action == "start" and event.flow not in lab.traffic:
                lab.start_traffic(event.flow)
            return
        for index in range(len(lab.layout.between(*event.link))):
            if event.capacity_bps:
                lab.shape(*event.link, event.capacity_bps, index)
            else:
                lab.set_link(*event.link, event.action == "up", index)
        if event.capacity_bps:  # as an operator would
            self._scenario = with_capacity(self._scenario, event.link, event.capacity_bps)
            lab.write(self._scenario)
            lab.controller.signal(signal.SIGHUP)

    def _watch(self, name: str, start_s: float, end_s: float) -> Phase:
        half_s = (start_s + end_s) / 2
        grants: list[list[float]] = []
        while not grants or self._elapsed_s() < end_s:
            granted_bps = self._look(name)
            if self._elapsed_s() >= half_s:
                grants.append(granted_bps)
            time.sleep(min(_REFRESH_S, max(end_s - self._elapsed_s(), 0)))
        worth = Worth(self._scenario.flows)
        snapped = [worth.snapped(np.array(granted_bps), _ROUNDING) for granted_bps in grants]
        flows = {}
        for flow, mean_bps in zip(self._names, np.mean(snapped, axis=0)):
            transfer = self._lab.traffic.get(flow)
            received_bps = (
                transfer.received_between(self._began + half_s, self._began + end_s) if transfer else 0
            )
            flows[flow] = Rates(round(mean_bps), round(received_bps))
        true, relaxed = (
            round(math.fsum(kind(rates).sum() for rates in snapped) / len(snapped), 4)
            for kind in (worth.true, worth.relaxed)
        )
        return Phase(name, start_s, end_s, true, relaxed, flows)

    def _look(self, phase: str) -> list[float]:
        """Show the rates of this moment, and return the grants."""
        self._lab.check_running()
        flows = {flow.name: flow for flow in self._lab.state().flows}
        received_bps = {name: transfer.received_bps() for name, transfer in self._lab.traffic.items()}
        self._screen.show(
            self._elapsed_s(), phase, [flows[n] for n in self._names if n in flows], received_bps
        )
        return [flows[name].granted_bps if name in flows else 0.0 for name in self._names]

    def _elapsed_s(self) -> float:
        return time.monotonic() - self._began
