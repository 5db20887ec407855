"""The agent's core. It does no I/O and reads no clock: it takes `now` and an event, and returns messages."""

from __future__ import annotations

import itertools
import logging
import math
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future
from functools import partial

from msgspec import structs

from hostagents.client import Grant
from hostagents.demand import Counters
from hostagents.managed import ManagedFlow, Pacing
from hostagents.negotiator import Negotiator, Outcome, Problem
from hostagents.reports import reports
from ryu_num import algorithms, protocol
from ryu_num.model.arrays import Floats
from ryu_num.model.scenario import Flow, Settings
from ryu_num.model.state import VERDICTS
from ryu_num.protocol import Message

_REGISTER_EVERY_S = (0.25, 0.25, 0.25, 0.25, 0.5, 0.5, 1.0)
_RETRY_REFUSED_S = 1.0
_SLOW_STEP_S = 1.0
_WARN_EVERY_S = 10.0

log = logging.getLogger(__name__)

Submit = Callable[[Callable[[], Outcome]], "Future[Outcome]"]


def at_once(step: Callable[[], Outcome]) -> Future[Outcome]:
    future: Future[Outcome] = Future()
    future.set_result(step())
    return future


def _as_agreed(own: Settings, shared: Settings | protocol.Admit) -> Settings:
    """The agent's settings, but for those that the controller decides."""
    return structs.replace(
        own, rounding=shared.rounding, link_load=shared.link_load, parameters=shared.parameters
    )


class Agent:
    def __init__(
        self, settings: Settings, *, host: str, session: int, mtu: int = 1500, submit: Submit = at_once
    ) -> None:
        """`submit` runs the algorithm's steps. If it does so in a thread, call `tick` when one ends."""
        self.flows: dict[int, ManagedFlow] = {}
        self._algorithm, self._agreed = algorithms.choose(settings, "the agent's file", live=True)
        self._settings = settings
        self._host = host
        self._session = session
        self._mtu = mtu
        self._submit = submit
        self._numbers = itertools.count(1)
        self._negotiator = Negotiator(self._algorithm, session)
        self._step: tuple[float, Future[Outcome]] | None = None  # under way, since when
        self._outcome: Outcome | None = None
        self._round = 0
        self._feedback: dict[int, Floats] = {}  # the latest rows that no step has taken yet
        self._heard_at = math.inf
        self._missed = False
        self._warned_at = -math.inf

    def configure(self, settings: Settings, origin: str) -> None:
        """Take other settings, from the file `origin`. The flows keep their rates meanwhile."""
        algorithm, chosen = algorithms.choose(settings, origin, live=True)
        if settings == self._settings:
            return
        if algorithm is not self._algorithm:
            self._algorithm, self._negotiator = algorithm, Negotiator(algorithm, self._session)
            self._agreed, self._step, self._outcome, self._feedback = chosen, None, None, {}
        self._settings, self._agreed = settings, _as_agreed(settings, self._agreed)
        for flow in self.flows.values():
            flow.configure(settings)
            flow.admitted = False

    def add(self, flow: Flow, source_ip: str, destination_ip: str) -> int:
        """Take on a flow, and return its number."""
        number = next(self._numbers)
        self.flows[number] = ManagedFlow(flow, source_ip, destination_ip, self._settings, self._mtu)
        return number

    def change(self, number: int, flow: Flow) -> None:
        """Give a flow another utility or other bounds. It keeps its paths."""
        self.flows[number].flow = flow
        if self._settings.show_utilities:
            self.flows[number].admitted = False

    def remove(self, number: int) -> list[Message]:
        del self.flows[number]
        return [protocol.Withdraw(self._session, (number,))]

    def close(self) -> list[Message]:
        numbers, self.flows = tuple(self.flows), {}
        return [protocol.Withdraw(self._session, numbers[i : i + 250]) for i in range(0, len(numbers), 250)]

    def grant(self, number: int) -> Grant:
        return self.flows[number].grant()

    def pacing(self, now: float) -> dict[int, Pacing]:
        return {number: flow.pacing(now, alone=self._missed) for number, flow in self.flows.items()}

    def observe(self, now: float, counters: Mapping[int, Counters]) -> None:
        """Take in the flows' counters. The next `tick` acts on them."""
        for number, flow in self.flows.items():
            if number in counters:
                flow.observe(now, counters[number])

    def receive(self, now: float, messages: Iterable[Message]) -> list[Message]:
        """Take in all the messages that are waiting, so that a round's frames make one step."""
        for message in messages:
            if message.session != self._session:
                continue
            self._heard_at = now
            if self._missed:
                self._missed = False
                log.info("the controller answers")
                for flow in self.flows.values():
                    flow.unanswered, flow.register_at = 0, now
            if isinstance(message, protocol.Feedback):
                self._take_feedback(message)
            elif isinstance(message, protocol.Unknown):
                for number in self.flows.keys() & message.flows:
                    self.flows[number].admitted = False
            elif isinstance(message, protocol.Admit) and message.flow in self.flows:
                self._admit(now, self.flows[message.flow], message)
            elif isinstance(message, protocol.Refuse) and message.flow in self.flows:
                self._refuse(now, self.flows[message.flow], message.reason)
        return self.tick(now)

    def tick(self, now: float) -> list[Message]:
        """Do what is due. Call it about ten times a second."""
        self._mind_silence(now)
        messages: list[Message] = []
        for number, flow in self.flows.items():
            flow.tell(now)
            if not flow.admitted and now >= flow.register_at:
                flow.register_at = now + _REGISTER_EVERY_S[min(flow.unanswered, len(_REGISTER_EVERY_S) - 1)]
                flow.unanswered += 1
                messages.append(flow.registration(self._session, number, self._host))
        self._finish_step(now)
        self._start_step(now)
        self._finish_step(now)
        if self._outcome:
            messages += reports(now, self._session, self.flows, self._outcome, self._algorithm.announcement)
        return messages

    def _take_feedback(self, message: protocol.Feedback) -> None:
        try:
            rows = message.rows()
        except protocol.ProtocolError as error:
            log.debug("dropped feedback: %s", error)
            return
        self._round = message.round
        for number, edition, row in zip(message.flows, message.editions, rows):
            flow = self.flows.get(number)
            if flow and flow.admitted and flow.edition == edition:
                self._feedback[number] = row
            elif flow:
                flow.admitted = False  # an Admit was lost

    def _admit(self, now: float, flow: ManagedFlow, message: protocol.Admit) -> None:
        if message.parameters.keys() != self._algorithm.parameters.keys():
            self._refuse(now, flow, f"its {self._algorithm.name} is of another version than this agent's")
            return
        self._agreed = _as_agreed(self._settings, message)
        if not flow.managed:
            log.info("flow %s admitted", flow.flow.name)
            flow.verdict = "negotiating"
        if message.paths != flow.paths:
            self._feedback.pop(message.flow, None)
        flow.admitted, flow.refusal, flow.edition, flow.reported_at = True, "", message.edition, -math.inf
        flow.unanswered = 0
        flow.set_paths(now, message.paths)

    def _refuse(self, now: float, flow: ManagedFlow, reason: str) -> None:
        if reason != flow.refusal:
            log.warning("the controller refuses flow %s, which stays unmanaged: %s", flow.flow.name, reason)
        flow.refusal, flow.register_at = reason, now + _RETRY_REFUSED_S
        flow.release(now)

    def _mind_silence(self, now: float) -> None:
        self._heard_at = min(self._heard_at, now) if self.flows else now
        held = [flow for flow in self.flows.values() if flow.managed]
        if now - self._heard_at > protocol.AGENT_TIMEOUT_S and not self._missed:
            self._missed = True
            advice = (
                "holding the rates" if held else "is ryu-manager running, and the switch connected to it?"
            )
            log.warning("no answer from the controller: %s", advice)
        if self._missed and now - self._heard_at > self._settings.fallback_after_s and held:
            log.warning(
                "no answer for %.0f s: until one comes, TCP is unmanaged and UDP is held to its last grant",
                now - self._heard_at,
            )
            for flow in held:
                flow.fall_back(now)

    def _start_step(self, now: float) -> None:
        flows = {number: flow for number, flow in self.flows.items() if flow.managed}
        if self._step or not flows:
            return
        problem = Problem(
            self._agreed,
            {number: flow.in_frames() for number, flow in flows.items()},
            {number: flow.open_paths() for number, flow in flows.items()},
        )
        if self._feedback or not self._outcome or problem != self._outcome.problem:
            feedback, self._feedback = self._feedback, {}
            self._step = now, self._submit(partial(self._negotiator.step, problem, self._round, feedback))

    def _finish_step(self, now: float) -> None:
        if not self._step:
            return
        started_at, future = self._step
        if not future.done():
            if now - started_at > _SLOW_STEP_S:
                self._warn(now, f"the source step has taken {now - started_at:.1f} s so far")
            return
        outcome = future.result()
        changed = not self._outcome or outcome.problem != self._outcome.problem
        self._step, self._outcome = None, outcome
        if outcome.failure:
            self._warn(now, outcome.failure)
        for row, (number, paths) in enumerate(outcome.problem.paths.items()):
            flow = self.flows.get(number)
            if flow is None or not flow.managed or paths != flow.open_paths():
                continue
            if number in outcome.heard or flow.demand.idle:
                flow.take(now, outcome.rates_bps[row, : len(paths)])
            if number in outcome.heard or not any(paths):
                flow.judge(now, VERDICTS[outcome.verdicts[row]])
            elif flow.verdict in ("idle", "cut_off"):  # what the algorithm knows is from before it came back
                flow.judge(now, "negotiating")
            if changed or number in outcome.heard:
                flow.reported_at = -math.inf

    def _warn(self, now: float, trouble: str) -> None:
        if now - self._warned_at > _WARN_EVERY_S:
            self._warned_at = now
            log.warning("%s; keeping the rates", trouble)
