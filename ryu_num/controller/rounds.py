"""The link nodes: runs the algorithm's link half, and paces the exchange with the agents.

An algorithm that negotiates on paper goes as fast as its agents answer, within a budget of messages. Any
other takes one round for each poll. Once settled, the agents get only a heartbeat.
"""

from __future__ import annotations

import math

import numpy as np

from ryu_num import protocol
from ryu_num.algorithms.base import Algorithm, Kept, LinkHalf, Message
from ryu_num.algorithms.routing import Routing
from ryu_num.controller.agents import Agent, Agents
from ryu_num.controller.directory import Directory
from ryu_num.controller.flows import Flow, Flows
from ryu_num.controller.pipeline import AGENT_FRAMES_PER_S
from ryu_num.controller.story import Story
from ryu_num.model.arrays import Floats, Ints

_SHORTEST_GAP_S = 0.015
_FRAMES_PER_S = 2000  # to all agents together, unless a round each interval takes more
_PATIENCE = 4  # in gaps: how long a round waits for the agents that answered the one before


class Rounds:
    def __init__(self, algorithm: Algorithm, flows: Flows, agents: Agents, story: Story) -> None:
        self.number = 0  # of rounds done
        self.members: list[Flow] = []
        self.routing = Routing([], 0)
        self.half: LinkHalf | None = None
        self.feedback: Message = {}
        self._algorithm = algorithm
        self._flows = flows
        self._agents = agents
        self._story = story
        self._rows: Ints = np.zeros(0, np.intp)
        self._path_ids: Ints = np.zeros((0, 1), np.intp)
        self._audience: list[tuple[Agent, slice, list[int], list[int]]] = []  # with flow numbers and editions
        self._awaited: set[Agent] = set()
        self._sent_round = 0
        self._ran_at = self._sent_at = -math.inf
        self._gap_s = _SHORTEST_GAP_S

    @property
    def settled(self) -> bool:
        return not self._flows.changed and (self.half is None or self.half.settled)

    def due_at(self) -> float:
        """When the next round should run, if no poll ends first."""
        settings = self._agents.settings
        if self._algorithm.negotiates and settings.link_load == "announced" and not self.settled:
            wait_s = min(_PATIENCE * self._gap_s, settings.interval_s) if self._awaited else 0.0
            return self._ran_at + max(self._gap_s, wait_s)
        return self._sent_at + protocol.HEARTBEAT_S if self.members else math.inf

    def wants_poll(self) -> bool:
        """Whether a round should follow each poll."""
        return self.settled or not self._algorithm.negotiates or self._agents.settings.link_load == "counters"

    def answered(self, agent: Agent) -> None:
        if agent.round >= self._sent_round:
            self._awaited.discard(agent)

    def reports(self) -> Message:
        """The members' latest reports, by column."""
        columns, usable = self._flows.columns, self.routing.usable
        reports = self._flows.reports(self._rows, usable.shape[1])
        for name in columns.per_path:
            reports[name] *= usable
        return reports

    def traffic_bps(self, now: float) -> tuple[Floats, Floats]:
        """What the members are paced at, and what they send, on each channel."""
        paced_bps, sent_bps = self._flows.traffic_bps(now, self._rows, self.routing.usable)
        return self.routing.over_links(paced_bps), self.routing.over_links(sent_bps)

    def granted_bps(self, paced_bps: Floats) -> Floats:
        """On each channel. Where the links grant nothing, and sources choose their rates, those stand."""
        if "grant" in self.feedback and self.routing.links == len(paced_bps):
            return self.routing.over_links(self.feedback["grant"])
        return paced_bps

    def run(self, now: float, directory: Directory, counted_bps: Floats, capacity_bps: Floats) -> None:
        self._ran_at = now
        if self._flows.changed or self.routing.links != len(capacity_bps):
            self._rebuild(directory, len(capacity_bps))
        if self.half is None:
            return
        reports, columns = self.reports(), self._algorithm.announcement
        announced = {name: reports[name] for name in columns.per_path + columns.per_flow}
        counters = self._agents.settings.link_load == "counters"
        load_bps = counted_bps if counters else self.routing.over_links(announced["rate"])
        was_settled = self.half.settled
        with np.errstate(all="ignore"):
            self.feedback = self.half.step(self.number, announced, load_bps, capacity_bps)
        self.number += 1
        heartbeat = now - self._sent_at >= protocol.HEARTBEAT_S - self._agents.settings.interval_s
        if heartbeat or not (was_settled and self.half.settled):
            self._send(now)

    def _send(self, now: float) -> None:
        rows = self._algorithm.feedback.pack(self.feedback)
        self._sent_at = now
        if np.isnan(rows.sum()):
            self._story.warn(now, "diverged", f"{self._algorithm.name} diverged, and starts afresh")
            self.half, self._flows.changed = None, True
            return
        everyone = {agent for agent, *_ in self._audience}
        self._awaited = {agent for agent in everyone if agent.round >= self._sent_round} or everyone
        self._sent_round = self.number - 1
        counts = []
        for agent, part, numbers, editions in self._audience:
            messages = list(
                protocol.in_frames(
                    protocol.Feedback, agent.session, self._sent_round, numbers, editions, rows[part]
                )
            )
            counts.append(len(messages))
            for message in messages:
                self._agents.send(agent.host, message)
        shared_s = min(sum(counts) / _FRAMES_PER_S, self._agents.settings.interval_s)
        # Reports may be wider than feedback, so an agent is held to half of its port's allowance.
        self._gap_s = max(_SHORTEST_GAP_S, shared_s, 2 * max(counts) / AGENT_FRAMES_PER_S)

    def _rebuild(self, directory: Directory, channels: int) -> None:
        old_half, old_ids = self.half, self._path_ids
        old_places = {flow: place for place, flow in enumerate(self.members)}
        self._flows.changed = False
        self.members, self._audience = [], []
        weights: list[float] = []
        for agent in self._agents.by_host.values():
            if flows := [flow for flow in agent.flows.values() if flow.reported]:
                part = slice(len(self.members), len(self.members) + len(flows))
                self._audience.append(
                    (agent, part, [f.request.flow for f in flows], [f.edition for f in flows])
                )
                self.members += flows
                entry = directory.entry(agent.host)
                weights += [entry.max_weight if entry else math.inf] * len(flows)
        self._rows = np.array([flow.row for flow in self.members], np.intp)
        self.routing = Routing([flow.channels for flow in self.members], channels)
        self.feedback, self.half = {}, None
        if not self.members:
            return
        slots = self.routing.usable.shape[1]
        self._path_ids = self._flows.path_ids(self._rows, slots)
        self.half = self._algorithm.links(self.routing, self._agents.settings, np.array(weights))
        if old_half:
            places = np.array([old_places.get(flow, -1) for flow in self.members], np.intp)
            shared = min(slots, old_ids.shape[1])
            same = self.routing.usable & (places >= 0)[:, None]
            same[:, :shared] &= self._path_ids[:, :shared] == old_ids[places, :shared]
            same[:, shared:] = False
            links = np.arange(channels)
            self.half.inherit(
                old_half, Kept(places, same, np.where(links < old_half.routing.links, links, -1))
            )
