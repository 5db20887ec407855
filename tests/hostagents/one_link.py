"""An agent in memory, with a stand-in for the controller and the kernel. Each path is one link."""

import numpy as np

from hostagents.agent import Agent
from hostagents.demand import Counters
from ryu_num import algorithms, protocol
from ryu_num.algorithms.base import Kept
from ryu_num.algorithms.routing import Routing
from ryu_num.model.scenario import Flow, Match, Settings
from ryu_num.model.utility import Ladder, Points

OVERHEAD = 1.005 * 1514 / 1448
GREEDY = float("inf")
TICK_S, ROUNDS_A_TICK = 0.1, 8


def ladder(name="tv", rungs=((1e6, 1), (2e6, 1.8), (4e6, 2.4)), **fields):
    return Flow(name, "h1", "10.0.0.2", Ladder(rungs), Match("tcp", 80), **fields)


def line(name="bulk", top_bps=20e6, worth=1, **fields):
    return Flow(name, "h1", "10.0.0.2", Points(((top_bps, worth),)), Match("tcp", 81), **fields)


class Bench:
    def __init__(self, *capacities_bps, submit=None, **settings):
        self.agent = Agent(
            Settings(**settings), host="h1", session=7, **({"submit": submit} if submit else {})
        )
        self.algorithm, self.settings = algorithms.choose(Settings(**settings), "test", live=True)
        self.capacities_bps = np.array(capacities_bps, float)
        self.now = 0.0
        self.answering = True
        self.offered_bps = {}  # in frames, by flow
        self.heard = []
        self._counters = {}
        self.restart_controller()

    def restart_controller(self):
        self._rows, self._links, self._built_for, self._round = {}, None, [], 0

    def add(self, flow, offered_bps=GREEDY):
        number = self.agent.add(flow, "10.0.0.1", flow.destination)
        self.offered_bps[number] = offered_bps
        return number

    def granted_bps(self, number):
        return self.agent.grant(number).rate_bps

    def paced_bps(self, number):
        return self.agent.pacing(self.now)[number].rate_bps

    def run(self, seconds):
        for _ in range(round(seconds / TICK_S)):
            self._send_traffic()
            self.now += TICK_S
            self.agent.observe(self.now, self._counters)
            messages = self.agent.tick(self.now)
            for _ in range(ROUNDS_A_TICK):
                answers = self._answer(messages)
                messages = self.agent.receive(self.now, answers)
                if not answers:
                    break
            self._take(messages)

    def _send_traffic(self):
        for number, pacing in self.agent.pacing(self.now).items():
            offered_bps = self.offered_bps.get(number, 0)
            sent = self._counters.get(number, Counters(0, 0))
            frames = min(offered_bps, pacing.rate_bps, 1e8) * TICK_S / 8 / 1514
            self._counters[number] = Counters(
                sent.bytes + 1514 * frames, sent.packets + frames, 0, 3000 * (offered_bps > pacing.rate_bps)
            )

    def _take(self, messages):
        answers, slots = [], len(self.capacities_bps)
        for message in map(protocol.decode, map(protocol.encode, messages)) if self.answering else ():
            self.heard.append(message)
            if isinstance(message, protocol.Register):
                self._rows.setdefault(message.flow, np.zeros(self._report_columns().width(slots)))
                agreed = self.settings.rounding, "announced", self.settings.parameters
                answers.append(protocol.Admit(7, message.flow, tuple(range(1, slots + 1)), 1, *agreed))
            elif isinstance(message, protocol.Report):
                for number, row in zip(message.flows, message.rows()):
                    if number in self._rows:
                        self._rows[number] = row
                    else:
                        answers.append(protocol.Unknown(7, (number,)))
        self._rows = {number: row for number, row in self._rows.items() if number in self.agent.flows}
        return answers

    def _report_columns(self):
        return self.algorithm.announcement.plus(protocol.REPORT_PER_PATH, protocol.REPORT_PER_FLOW)

    def _answer(self, messages):
        answers = self._take(messages)
        numbers, slots = list(self._rows), len(self.capacities_bps)
        if not numbers or not self.answering:
            return answers
        if numbers != self._built_for:
            routing = Routing([[[link] for link in range(slots)]] * len(numbers), slots)
            links = self.algorithm.links(routing, self.settings, np.full(len(numbers), np.inf))
            if self._links:
                old = np.array([self._built_for.index(n) if n in self._built_for else -1 for n in numbers])
                links.inherit(self._links, Kept(old, routing.usable & (old >= 0)[:, None], np.arange(slots)))
            self._links, self._built_for = links, numbers
        announced = self._report_columns().unpack(np.array(list(self._rows.values())))
        load_bps = announced["rate"].sum(axis=0)
        feedback = self._links.step(self._round, announced, load_bps, self.capacities_bps)
        rows = self.algorithm.feedback.pack(feedback)
        answers += protocol.in_frames(protocol.Feedback, 7, self._round, numbers, [1] * len(numbers), rows)
        self._round += 1
        return answers
