"""What an agent takes from a scenario: its own flows, each with an address to go to."""

from __future__ import annotations

import ipaddress

from msgspec import structs

from ryu_num import algorithms
from ryu_num.model.errors import InputError
from ryu_num.model.scenario import Flow, Match, Scenario


def own_flows(scenario: Scenario, host: str | None) -> list[Flow]:
    """The flows that start at `host` or name no source, or all of them. Destinations become addresses."""
    algorithms.choose(scenario.settings, scenario.origin, live=True)
    sources = {flow.source for flow in scenario.flows}
    if host is not None and host not in scenario.hosts and not sources & {host, None}:
        known = ", ".join(sorted({*scenario.hosts, *filter(None, sources)})[:20]) or "none"
        raise InputError(f"{scenario.origin}: there is no host {host!r}; its hosts are {known}")
    flows: dict[tuple[str, Match], Flow] = {}
    for flow in scenario.flows:
        if host is None or flow.source in (host, None):
            flow = structs.replace(flow, destination=_address(scenario, flow))
            twin = flows.setdefault((flow.destination, flow.match), flow)
            if twin is not flow:
                cure = "give them different ports" if twin.source == flow.source else "choose with --host"
                raise InputError(
                    f"{scenario.origin}: flows {twin.name!r} and {flow.name!r} match the same packets; {cure}"
                )
    return list(flows.values())


def _address(scenario: Scenario, flow: Flow) -> str:
    host = scenario.hosts.get(flow.destination)
    text = host.ip if host else flow.destination
    try:
        if flow.each_client:
            return text and str(ipaddress.ip_network(text, strict=False))
        return str(ipaddress.ip_address(ipaddress.ip_address(text).packed))
    except ValueError:
        raise InputError(
            f"{scenario.origin}: flow {flow.name!r}: to: {flow.destination!r} is neither one of the file's "
            "hosts nor an IP address"
        ) from None
