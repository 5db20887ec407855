"""The controller as one object. It takes `now` and what a switch said, and fills `outbox`.

Its caller also calls `tick` whenever `due_at` has come. Most work waits for that, so that a burst of news
is dealt with once.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ryu_num import algorithms
from ryu_num.controller import frames, pipeline
from ryu_num.controller.agents import Agents
from ryu_num.controller.arrivals import Arrivals
from ryu_num.controller.capacities import Capacities, Shapers
from ryu_num.controller.directory import Directory
from ryu_num.controller.entries import Entry, Key, describe
from ryu_num.controller.flows import Flows
from ryu_num.controller.forwarding import Forwarding
from ryu_num.controller.hosts import Hosts
from ryu_num.controller.measurements import Measurements
from ryu_num.controller.messages import Outbox, PortCounters, PortInfo, SetPort
from ryu_num.controller.placement import Placement
from ryu_num.controller.police import Police
from ryu_num.controller.reception import Reception
from ryu_num.controller.reconciler import Reconciler
from ryu_num.controller.resumption import LEFTOVERS_S, Resumption
from ryu_num.controller.rounds import Rounds
from ryu_num.controller.routes import Routes, working_ports
from ryu_num.controller.snapshot import Memory, Snapshot
from ryu_num.controller.story import Story
from ryu_num.controller.topology import Topology
from ryu_num.model.scenario import Scenario
from ryu_num.model.state import State
from ryu_num.model.units import format_rate

_GATHER_S = 0.002  # news that comes together is handled together


class Controller:
    def __init__(self, now: float, file: Scenario, secret: bytes) -> None:
        """`secret` signs the probes that find links."""
        self.outbox: Outbox = []
        self.story = story = Story(now)
        self.directory = Directory(file)
        self.topology = topology = Topology(secret, self.outbox, story)
        self.hosts = Hosts(self.outbox, story)
        self.arrivals = Arrivals(self.outbox)
        self.capacities = Capacities(topology, story)
        self._reconciler = Reconciler(self.outbox)
        self.measurements = Measurements(self.capacities, self.arrivals, self._reconciler, story)
        self._forwarding = Forwarding(topology, self.hosts, self._reconciler, self.outbox)
        self._reception = Reception(topology, self.hosts, self._forwarding, story)
        self._resumption = Resumption(self.hosts, self._forwarding)
        self._police = Police(story)
        self._pictured = Memory()
        self._start_algorithm(file)
        self._poll_at = self._news_at = now
        self._close_poll_at = math.inf

    def reconfigure(self, now: float, file: Scenario) -> None:
        """Take up another file. Raises InputError, and changes nothing, if its settings are bad."""
        _, new = algorithms.choose(file.settings, file.origin, live=True)
        old, shared = self.agents.settings, ("algorithm", "parameters", "rounding", "link_load")
        if any(getattr(old, name) != getattr(new, name) for name in shared):
            for flow in list(self._flows):
                self.agents.drop(now, flow, "must register again, for the new settings")
            self._placement.update(now, self.directory)
            self._start_algorithm(file)
        self.agents.settings, self.directory = new, Directory(file)
        for switch in self.topology.switches.values():
            switch.name = self.directory.switch_name(switch.dpid)
        self._forwarding.reroute(Routes({}))
        self.topology.changed = self._flows.changed = True
        self._refresh(now)

    def _start_algorithm(self, file: Scenario) -> None:
        algorithm, settings = algorithms.choose(file.settings, file.origin, live=True)
        self._flows = flows = Flows(algorithm)
        self.agents = Agents(flows, self.hosts, self._reception.seek, self.outbox, self.story)
        self.agents.settings = settings
        self.rounds = Rounds(algorithm, flows, self.agents, self.story)
        self._placement = Placement(
            flows, self.agents, self.hosts, self._forwarding, self._reconciler, self.story
        )

    # What switches say

    def switch_joined(
        self, now: float, dpid: int, ports: Sequence[PortInfo], has_meters: bool, found: Sequence[Entry]
    ) -> None:
        is_new = dpid not in self.topology.switches
        switch = self.topology.join(now, dpid, self.directory.switch_name(dpid), ports, has_meters)
        self.arrivals.restart(switch)
        self._reconciler.want(now, switch, pipeline.switch_entries(switch))
        self.entries_read(now, dpid, found)
        if is_new:
            self._resumption.adopt(now, switch, found)

    def entries_read(self, now: float, dpid: int, found: Sequence[Entry]) -> None:
        self._reconciler.read_back(dpid, found, keep_until=now + LEFTOVERS_S)
        self._wake(now)

    def switch_left(self, now: float, dpid: int) -> None:
        self.topology.leave(now, self.topology.switches[dpid])
        self._reconciler.disconnected(dpid)

    def port_changed(self, now: float, dpid: int, info: PortInfo, removed: bool = False) -> None:
        if not removed:
            self.topology.update_port(now, self.topology.switches[dpid], info)
        elif port := self.topology.port(dpid, info.number):
            self.topology.remove_port(now, port)
        self._wake(now)

    def frame_received(self, now: float, dpid: int, port_number: int, frame: bytes) -> None:
        port = self.topology.port(dpid, port_number)
        host = port and self._reception.hear(now, port, frame)
        if host:
            self.agents.hear(now, host, frame[frames.HEADER :], self.rounds.number)
            if host in self.agents.by_host:
                self.rounds.answered(self.agents.by_host[host])
        if self._has_work():
            self._wake(now)

    def counters_received(self, now: float, dpid: int, counters: Sequence[PortCounters]) -> None:
        self.arrivals.hear(now, self.topology.switches[dpid], counters)
        if self.arrivals.all_answered() and self._close_poll_at < math.inf:
            self._close_poll_at = now

    def barrier_passed(self, now: float, dpid: int, number: int) -> None:
        self._reconciler.confirmed(dpid, number)
        self._wake(now)

    def entry_refused(self, now: float, dpid: int, entry: Entry, error: str) -> None:
        self._reconciler.refused(now, dpid, entry)
        text = f"switch {self.topology.switches[dpid].name} refused {describe(entry)}: {error}"
        self.story.warn(
            now, ("refused", dpid), f"{text}. Traffic keeps its old routes while it is tried again"
        )

    def rule_removed(self, now: float, dpid: int, key: Key) -> None:
        """If it was not we who removed it, see what else is gone."""
        if self._reconciler.expects(dpid, key):
            self._reconciler.read_again(dpid)

    # What people ask

    def set_shapers(self, now: float, shapers: Shapers) -> None:
        if shapers != self.capacities.shapers:
            self.capacities.shapers, self.topology.changed = shapers, True
            self._wake(now)

    def set_link(self, link_id: str, up: bool) -> None:
        """Raises KeyError for an unknown link."""
        ports = Snapshot(self, self._pictured).ports_of(link_id)
        self.outbox += [(port.dpid, SetPort(port.info, up)) for port in ports]

    def state(self, now: float) -> State:
        self._follow_capacities(now)
        return Snapshot(self, self._pictured).state(now)

    def is_settled(self, now: float) -> bool:
        return self.rounds.settled and not self._placement.stale and now >= self._resumption.rounds_from

    # Time

    def due_at(self) -> float:
        rounds_at = max(self.rounds.due_at(), self._resumption.rounds_from)
        return min(self._news_at, self._poll_at, self._close_poll_at, rounds_at)

    def tick(self, now: float) -> None:
        self._news_at = math.inf
        self._refresh(now)
        polled = now >= self._close_poll_at
        if polled:
            self._close_poll_at = math.inf
            self._close_poll(now)
        if now >= self._poll_at:
            interval_s = self.agents.settings.interval_s
            self._poll_at = max(self._poll_at, now - interval_s / 4) + interval_s
            self._close_poll_at = now + interval_s / 2
            self.arrivals.ask(now, self.topology.switches.values())
        due = now >= self.rounds.due_at() or (polled and self.rounds.wants_poll())
        if due and now >= self._resumption.rounds_from:
            self._run_round(now)
        self._reconciler.flush(now)

    def _wake(self, now: float) -> None:
        self._news_at = min(self._news_at, now + _GATHER_S)

    def _has_work(self) -> bool:
        queues = (self._forwarding.stale, self._placement.stale, self.agents.arrived, self.agents.left)
        return bool(self.topology.changed or self.hosts.changed or any(queues))

    def _close_poll(self, now: float) -> None:
        self.arrivals.close_poll()
        if now >= self._resumption.rounds_from:
            self.measurements.update(now, self.rounds, self.agents.settings)
            self._judge_hosts(now)
        for switch in self.topology.check(now, self.arrivals):
            self._reconciler.want(now, switch, ())
            self._reconciler.forget(switch.dpid)
            self.story.clear(("refused", switch.dpid))
        for dpid in filter(self._reconciler.is_in_step, self.topology.switches):
            self.story.clear(("refused", dpid))
        self.capacities.warn_of_guesses(now)
        self.hosts.check(now)
        self._reception.check(now)
        self.agents.drop_silent(now)
        self._placement.follow_rates()
        for flow in self._flows:
            if flow.destination is None:
                self._reception.seek(now, flow.request.destination_ip)
        self._refresh(now)

    def _judge_hosts(self, now: float) -> None:
        granted_bps = self.rounds.granted_bps(self.measurements.managed.paced_bps)
        counted_bps = np.nan_to_num(self.arrivals.rates_bps(5))
        for host in self._police.update(now, self.agents.by_host, granted_bps, counted_bps, self.directory):
            self._placement.outdate(flow for flow in self._flows if flow.source is host)

    def _run_round(self, now: float) -> None:
        measured = self.measurements
        self.rounds.run(
            now, self.directory, np.nan_to_num(self.arrivals.rates_bps(1)), measured.available_bps
        )
        if self.story.is_unsettled and self.is_settled(now) and all(flow.reported for flow in self._flows):
            reports, count = self.rounds.reports(), len(self.rounds.members)
            total = format_rate(float((reports["paced"].sum(axis=1) / reports["overhead"].clip(1)).sum()))
            self.story.settled(now, f"{count} flow{'s' * (count != 1)}, {total}" if count else "")

    def _follow_capacities(self, now: float) -> None:
        if self.topology.changed or self.hosts.changed:
            while self.topology.retired:
                self.hosts.clear_port(self.topology.retired.pop())
            self.capacities.update(self.directory)
            self.measurements.follow(now, self.topology, self.agents.settings)

    def _refresh(self, now: float) -> None:
        """Carry changes of topology, hosts and flows through to routes and entries."""
        self._follow_capacities(now)
        if self._resumption.is_waiting(now):
            self._reconciler.keep_leftovers(now + LEFTOVERS_S)
            return
        if self.topology.changed:
            self.topology.changed = False
            ports = working_ports(self.topology, self.capacities.declared_bps)
            if ports != self._forwarding.routes.ports:
                self._forwarding.reroute(Routes(ports))
                self._placement.outdate(self._flows)
            self._forwarding.update_ports(now)
            self.hosts.review_ports()
        if self.hosts.changed:
            self._follow_hosts(now)
        self._placement.update(now, self.directory)
        self._forwarding.update_routes(now, self.agents.settings.paths)
        if self._has_work():
            self._wake(now)

    def _follow_hosts(self, now: float) -> None:
        addresses, self.hosts.changed = self.hosts.changed, set()
        self._forwarding.update_hosts(now, addresses)
        touched = [f for f in self._flows if not addresses.isdisjoint(f.packets[:3])]
        for flow in touched:
            if self.hosts.by_ip.get(flow.request.source_ip) is not flow.source:
                self.agents.drop(now, flow, "left: its host is gone")
        self._placement.outdate(touched)
