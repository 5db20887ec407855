"""Which flows an agent has: its file's, one for each client of a pattern there, and applications' own."""

from __future__ import annotations

import ipaddress
import logging
from collections.abc import Callable, Iterable

from msgspec import structs

from hostagents.agent import Agent
from hostagents.selector import Selector
from ryu_num.model.errors import InputError
from ryu_num.model.network_file import numbered_address
from ryu_num.model.scenario import Flow, Scenario
from ryu_num.protocol import Message

MAX_FLOWS = 1000

log = logging.getLogger(__name__)


def own_flows(scenario: Scenario, host: str | None) -> list[Flow]:
    """The flows that start at `host` or name no source, or all of them, each with an address to go to."""
    sources = {flow.source for flow in scenario.flows}
    known = {*scenario.hosts, *filter(None, sources)}
    if host is not None and known and host not in known and None not in sources:
        raise InputError(
            f"{scenario.origin}: there is no host {host!r}; its hosts are {', '.join(sorted(known)[:20])}"
        )
    flows = [flow for flow in scenario.flows if host is None or flow.source in (host, None)]
    if len(flows) > MAX_FLOWS:
        raise InputError(
            f"{scenario.origin}: {len(flows):,} flows are over one agent's limit of {MAX_FLOWS:,}"
        )
    return [_addressed(flow, scenario) for flow in flows]


def _addressed(flow: Flow, scenario: Scenario) -> Flow:
    host = scenario.hosts.get(flow.destination)
    text = host.ip if host else numbered_address(flow.destination) or flow.destination
    text = text.partition("%")[0]  # the interface is the zone
    try:
        if flow.each_client:
            return structs.replace(flow, destination=text and str(ipaddress.ip_network(text, strict=False)))
        return structs.replace(flow, destination=str(ipaddress.ip_address(text)))
    except ValueError:
        raise InputError(
            f"{scenario.origin}: flow {flow.name!r}: to: {flow.destination!r} is neither one of the file's "
            "hosts nor an IP address"
        ) from None


class Roster:
    """Keeps the agent's flows equal to the wanted ones. For the same packets, an application's flow comes
    before the file's, and that before a pattern's."""

    def __init__(self, agent: Agent, source_for: Callable[[str], str]) -> None:
        """`source_for` gives the address from which this host reaches another, or raises InputError."""
        self.patterns: dict[Selector, Flow] = {}
        self.numbers: dict[Selector, int] = {}  # the agent's, for each flow that it has
        self._agent = agent
        self._source_for = source_for
        self._scenario = Scenario()
        self._filed: dict[Selector, Flow] = {}
        self._clients: dict[Selector, Selector] = {}  # each with its pattern
        self._requested: dict[Selector, Flow] = {}
        self._withdrawals: list[Message] = []

    def load(self, scenario: Scenario, host: str | None) -> None:
        """Take a file's flows and settings in place of the last file's. A bad one changes nothing."""
        flows: dict[Selector, Flow] = {}
        for flow in own_flows(scenario, host):
            try:
                twin = flows.setdefault(self._selector(flow), flow)
            except InputError as error:
                raise InputError(f"{scenario.origin}: flow {flow.name!r}: {error}") from None
            if twin is not flow:
                cure = "give them different ports" if twin.source == flow.source else "choose with --host"
                raise InputError(
                    f"{scenario.origin}: flows {twin.name!r} and {flow.name!r} match the same packets; {cure}"
                )
        self._agent.configure(scenario.settings, scenario.origin)
        self._scenario = scenario
        self._filed = {selector: flow for selector, flow in flows.items() if not flow.each_client}
        self.patterns = {selector: flow for selector, flow in flows.items() if flow.each_client}
        self._clients = {client: of for client, of in self._clients.items() if of in self.patterns}
        self._update()

    def meet(self, now: float, packets: Iterable[Selector]) -> bool:
        """Make a flow for each new client that these packets went to, and say whether there was one."""
        known = len(self._clients)
        for packet in packets:
            fitting = (pattern for pattern in self.patterns if pattern.covers(packet))
            pattern = min(fitting, key=Selector.breadth, default=None)
            if pattern and len(self.numbers) < MAX_FLOWS:
                client = packet._replace(match=pattern.match)
                if client not in self._clients:
                    self._clients[client] = pattern
                    self._update()
                    self._agent.flows[self.numbers[client]].meet(now)
        return len(self._clients) > known

    def request(self, flow: Flow, instead_of: Selector | None = None) -> Selector:
        """Add an application's flow, or put it in the place of its earlier one."""
        if flow.each_client:
            raise InputError("each_client belongs in the agent's file; an application's flow has one peer")
        flow = _addressed(flow, structs.replace(self._scenario, origin="the request"))
        selector = self._selector(flow)
        if selector != instead_of and selector in self._requested:
            raise InputError(f"flow {self._requested[selector].name!r} already has these packets")
        if instead_of is not None:
            del self._requested[instead_of]
        elif len(self.numbers) >= MAX_FLOWS:
            raise InputError(f"the agent is at its limit of {MAX_FLOWS:,} flows")
        self._requested[selector] = flow
        self._update()
        return selector

    def release(self, selector: Selector) -> None:
        del self._requested[selector]
        self._update()

    def tick(self) -> list[Message]:
        """Retire the clients that have gone quiet. Returns the withdrawals of all flows that have left."""
        for client in list(self._clients):
            if self._agent.flows[self.numbers[client]].demand.quiet_s > self._scenario.settings.video_hold_s:
                del self._clients[client]
                self._update()
        withdrawals, self._withdrawals = self._withdrawals, []
        return withdrawals

    def _selector(self, flow: Flow) -> Selector:
        source = "" if flow.each_client else self._source_for(flow.destination)
        return Selector(source, flow.destination, flow.match)

    def _client_flow(self, client: Selector) -> Flow:
        pattern = self.patterns[self._clients[client]]
        name = f"{pattern.name}@{client.destination}"
        return structs.replace(pattern, name=name, destination=client.destination, each_client=False)

    def _update(self) -> None:
        clients = {client: self._client_flow(client) for client in self._clients}
        wanted = {**clients, **self._filed, **self._requested}
        for selector, number in list(self.numbers.items()):
            old, new = self._agent.flows[number].flow, wanted.get(selector)
            if new is None or _registered(new) != _registered(old):
                log.info("flow %s removed", old.name)
                self._withdrawals += self._agent.remove(self.numbers.pop(selector))
            elif new != old:
                self._agent.change(number, new)
        for selector, flow in wanted.items():
            if selector not in self.numbers:
                self.numbers[selector] = self._agent.add(flow, selector.source, selector.destination)
            # An application that follows its grant sends nothing until it has one, and less if it shrinks.
            self._agent.flows[self.numbers[selector]].demand.declared = selector in self._requested


def _registered(flow: Flow) -> tuple[object, ...]:
    """What cannot change without making it another flow."""
    return flow.name, flow.paths, flow.split, flow.video
