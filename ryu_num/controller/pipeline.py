"""The rules, groups and meters that carry traffic.

    CLASSIFY ─ from a host ─► FLOWS ─ not a managed flow ─► ROUTES ─ no route yet ─► PUNT
        └───── from a link ─► LABELS ─► EGRESS

The first switch chooses a whole route, and writes its label in the destination MAC address; the last one puts
the real address back. A label never changes its meaning, so rules may be changed in any order without a loop,
and it adds no bytes to a frame.

Each link port has a fast-failover group. When the port dies, the group sends packets round to the link's far
end under a VLAN tag, and there they take up their route again. A detour is not itself protected, and always
ends one hop further along the route, so no set of failures makes a loop.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import Any

from ryu_num import protocol
from ryu_num.controller import frames
from ryu_num.controller.entries import (
    CONTROLLER,
    GROUP_IDS,
    IN_PORT,
    METER_IDS,
    Action,
    Bucket,
    Entry,
    Group,
    Meter,
    Placed,
    Rule,
    match,
)
from ryu_num.controller.network import Host, Port, Route, Switch

# Other applications mostly use the first few tables, and their default priority outranks all of ours.
CLASSIFY, FLOWS, ROUTES, LABELS, EGRESS, PUNT = 0, 100, 101, 102, 103, 104
LINK_PRIORITY, HOST_PRIORITY, CLAIM_PRIORITY = 40, 20, 210

# Frames a second that one port may send to the controller.
AGENT_FRAMES_PER_S, OTHER_FRAMES_PER_S = 300, 150

_AGENT_METER, _PUNT_METER, _UNMANAGED_METER, _POLICE_METER = range(4)
_PLAIN, _BACK, _DETOUR_BACK = range(3)  # OpenFlow sends a packet back where it came from only by IN_PORT
_SELECT_IDS = range(0x50000000, GROUP_IDS.stop)
_MANAGED_LABELS, _UNMANAGED_LABELS = "0e", "1e"  # locally administered
_DETOUR_TAGS = range(0x1C00, 0x1FFF)  # VLANs 3072 to 4094, with OpenFlow's bit for a tag that is present

Fits = Callable[[Sequence[Placed]], bool]  # whether entries are free of conflict with those in use


def is_gate(entry: Entry) -> bool:
    """Whether it sends traffic onto routes, which must be in place first."""
    return isinstance(entry, Rule) and entry.table in (FLOWS, ROUTES)


def switch_entries(switch: Switch) -> list[Placed]:
    neighbour = {"eth_type": frames.IPV6, "ip_proto": frames.ICMPV6}
    rules = [
        Rule(CLASSIFY, 60, match(eth_type=frames.LLDP), goto=PUNT),
        # A packet whose detour has lost a rule could otherwise rejoin its route upstream, and loop.
        Rule(CLASSIFY, 48, match(vlan_vid=(_DETOUR_TAGS.start, _DETOUR_TAGS.start))),
        Rule(CLASSIFY, 30, match(eth_type=protocol.ETHERTYPE), goto=PUNT),
        Rule(CLASSIFY, 1, (), goto=PUNT),
        # A claim to an address is checked by the controller, unless `host_entries` lets it by.
        Rule(FLOWS, 200, match(eth_type=frames.ARP), goto=PUNT),
        Rule(FLOWS, 200, match(**neighbour, icmpv6_type=frames.SOLICITATION), goto=PUNT),
        Rule(FLOWS, 200, match(**neighbour, icmpv6_type=frames.ADVERTISEMENT), goto=PUNT),
        Rule(FLOWS, 1, (), goto=ROUTES),
        Rule(ROUTES, 1, (), goto=PUNT),
        Rule(LABELS, 1, ()),
        Rule(PUNT, 1, (), (("output", CONTROLLER),)),
    ]
    return [(switch.dpid, rule) for rule in rules]


def edge_entries(port: Port) -> list[Placed]:
    """Meters, so that no host can flood the controller. They let by enough for the excess to be counted."""
    entries: list[Entry] = []
    for kind, priority, ethertype, rate in (
        (_AGENT_METER, 20, protocol.ETHERTYPE, AGENT_FRAMES_PER_S),
        (_PUNT_METER, 10, None, OTHER_FRAMES_PER_S),
    ):
        meter = Meter(_meter_id(port, kind), "packets", rate * 5 // 4, rate * 5)
        fields = match(in_port=port.number, eth_type=ethertype)
        entries += [meter, Rule(PUNT, priority, fields, (("output", CONTROLLER),), meter=meter.id)]
    return [(port.dpid, entry) for entry in entries if port.switch.has_meters]


def host_entries(host: Host) -> list[Placed]:
    sender = {"in_port": host.port.number, "eth_src": host.mac}
    neighbour = {"eth_type": frames.IPV6, "ip_proto": frames.ICMPV6}
    claims: list[dict[str, Any]] = []
    for ip in host.ips:
        if ":" in ip:
            claims.append({**neighbour, "icmpv6_type": frames.SOLICITATION, "ipv6_src": ip})
            claims.append({**neighbour, "icmpv6_type": frames.ADVERTISEMENT, "ipv6_nd_target": ip})
        else:
            claims.append({"eth_type": frames.ARP, "arp_spa": ip})
    rules = [Rule(FLOWS, CLAIM_PRIORITY, match(**sender, **claim), goto=ROUTES) for claim in claims]
    rules.append(Rule(CLASSIFY, HOST_PRIORITY, match(**sender), goto=FLOWS))
    return [(host.port.dpid, rule) for rule in rules]


def link_entries(port: Port, detour: Sequence[Port], fits: Fits) -> list[Placed]:
    """One direction of a link. `detour` lists the ports by which to go round it, if there is a way."""
    assert port.link is not None
    tag, placed = _detour_entries(detour, fits)
    entries: list[Entry] = [Rule(CLASSIFY, LINK_PRIORITY, match(in_port=port.number), goto=LABELS)]
    came_from = {_PLAIN: None, _BACK: port.number, **({_DETOUR_BACK: detour[0].number} if detour else {})}
    for variant, in_port in came_from.items():
        # A port that is up but not to be trusted is left out, which moves all its traffic at once.
        ways = [(port, ())] if port.link.state == "up" or not detour else []
        buckets = tuple(
            Bucket((*actions, ("output", IN_PORT if out.number == in_port else out.number)), 0, out.number)
            for out, actions in (*ways, *((first, tag) for first in detour[:1]))
        )
        group = Group(_failover_id(port, variant), "failover", buckets)
        fields = match(metadata=port.number, in_port=in_port)
        entries += [group, Rule(EGRESS, 10 if in_port is None else 20, fields, (("group", group.id),))]
    return placed + [(port.dpid, entry) for entry in entries]


def _detour_entries(detour: Sequence[Port], fits: Fits) -> tuple[tuple[Action, ...], list[Placed]]:
    """The actions that start a detour, and the rules along it."""
    if len(detour) < 2:
        return (), []
    first = _digest([(port.dpid, port.number) for port in detour])
    for attempt in range(len(_DETOUR_TAGS)):
        vlan = _DETOUR_TAGS[(first + attempt) % len(_DETOUR_TAGS)]
        placed: list[Placed] = []
        for before, port in zip(detour, detour[1:]):
            pop = (("pop_vlan",),) if port is detour[-1] else ()
            fields = match(in_port=before.peer.number, vlan_vid=vlan)
            placed.append((port.dpid, Rule(CLASSIFY, 50, fields, (*pop, ("output", port.number)))))
        if fits(placed):
            break
    return (("push_vlan",), ("set", "vlan_vid", vlan)), placed


def unmanaged_limit_entries(port: Port, rate_bps: float) -> list[Placed]:
    """Hold the unmanaged traffic that leaves by a link port to a rate, at the switch where it arrives."""
    far = port.peer
    meter = _rate_meter(_meter_id(far, _UNMANAGED_METER), rate_bps)
    fields = match(in_port=far.number, eth_dst=(f"{_UNMANAGED_LABELS}:00:00:00:00:00", "ff:00:00:00:00:00"))
    rule = Rule(CLASSIFY, LINK_PRIORITY + 5, fields, goto=LABELS, meter=meter.id)
    return [(far.dpid, meter), (far.dpid, rule)] if far.switch.has_meters else []


def route_entries(host: Host, weights: dict[Route, float], fits: Fits) -> list[Placed]:
    """From one switch to a host, for traffic that no agent manages."""
    actions, placed = _spread(host, weights, _UNMANAGED_LABELS, fits)
    return [*placed, (next(iter(weights))[0].dpid, Rule(ROUTES, 10, match(eth_dst=host.mac), actions))]


def flow_entries(
    source: Host,
    destination: Host,
    request: protocol.Register,
    weights_by_slot: dict[int, dict[Route, float]],
    fragments: bool,
    fits: Fits,
) -> list[Placed]:
    """A managed flow: the routes for each of its tags.

    A switch sees no ports in an IP fragment, so one flow between two hosts carries the `fragments` of all.
    """
    version = "ipv6" if ":" in request.source_ip else "ipv4"
    fields: dict[str, Any] = {
        "in_port": source.port.number,
        "eth_src": source.mac,
        "eth_type": frames.IPV6 if version == "ipv6" else frames.IPV4,
        f"{version}_src": request.source_ip,
        f"{version}_dst": request.destination_ip,
    }
    dpid = source.port.dpid
    placed: list[Placed] = []
    meter = None
    if source.policed_bps < math.inf and source.port.switch.has_meters:
        meter = _meter_id(source.port, _POLICE_METER)
        placed.append((dpid, _rate_meter(meter, source.policed_bps)))
    no_ports = [(99, {"ip_proto": 17, "udp_src": 0, "udp_dst": 0})] if fragments else []
    for priority, transport in (*_transports(request), *no_ports):
        if meter:
            placed.append(
                (dpid, Rule(FLOWS, priority - 50, match(**fields, **transport), (), ROUTES, meter=meter))
            )
        for slot, weights in weights_by_slot.items():
            actions, routes = _spread(destination, weights, _MANAGED_LABELS, fits)
            tagged = match(**fields, **transport, ip_dscp=protocol.tag(slot))
            rule = Rule(FLOWS, priority, tagged, (("set", "ip_dscp", 0), *actions), meter=meter)
            placed += [*routes, (dpid, rule)]
    return placed


def _transports(request: protocol.Register) -> Iterator[tuple[int, dict[str, Any]]]:
    """The priority and fields of a flow's matches. The narrowest match wins."""
    if not (request.protocol or request.port or request.source_port):
        yield 100, {}
        return
    priority = 100 + bool(request.protocol) + 2 * bool(request.source_port) + 4 * bool(request.port)
    for name, number in (("tcp", 6), ("udp", 17)):
        if request.protocol in (name, None):
            yield (
                priority,
                {"ip_proto": number, f"{name}_dst": request.port, f"{name}_src": request.source_port},
            )


def _spread(
    host: Host, weights: dict[Route, float], prefix: str, fits: Fits
) -> tuple[tuple[Action, ...], list[Placed]]:
    """The actions that deal connections over routes by weight, and the entries that they need."""
    placed: list[Placed] = []
    buckets = []
    total = sum(weights.values())
    for route, weight in weights.items():
        actions, rules = _labelled(host, route, prefix)
        placed += rules
        if share := round(64 * weight / total):
            buckets.append(Bucket(actions, share))
    if len(buckets) == 1:
        return buckets[0].actions, placed
    dpid = next(iter(weights))[0].dpid
    ids = (_SELECT_IDS[number % len(_SELECT_IDS)] for number in count(_digest(buckets)))
    groups = (Group(group_id, "select", tuple(buckets)) for group_id in ids)
    group = next(group for group in groups if fits([(dpid, group)]))
    return (("group", group.id),), [*placed, (dpid, group)]


def _labelled(host: Host, route: Route, prefix: str) -> tuple[tuple[Action, ...], list[Placed]]:
    """The actions that start a packet on a route, and the rules along the rest of it."""
    first, last = route[0], route[-1]
    if len(route) == 1:
        return (("output", last.number),), []
    # A digest gives a restarted controller the same labels. With 10,000 routes, two collide once in 20,000.
    digest = _digest((host.mac, [(port.dpid, port.number) for port in route]))
    label = f"{prefix}:{digest.to_bytes(5, 'big').hex(':')}"
    fields = (("eth_dst", label),)
    placed: list[Placed] = [
        (hop.dpid, Rule(LABELS, 10, fields, (), EGRESS, hop.number)) for hop in route[1:-1]
    ]
    placed.append(
        (last.dpid, Rule(LABELS, 10, fields, (("set", "eth_dst", host.mac), ("output", last.number))))
    )
    return (("set", "eth_dst", label), ("group", _failover_id(first, _PLAIN))), placed


def _digest(value: object) -> int:
    return int.from_bytes(hashlib.blake2b(repr(value).encode(), digest_size=5).digest(), "big")


def _failover_id(port: Port, variant: int) -> int:
    return GROUP_IDS.start + (4 * port.number + variant) % (_SELECT_IDS.start - GROUP_IDS.start)


def _meter_id(port: Port, kind: int) -> int:
    return METER_IDS[(4 * port.number + kind) % len(METER_IDS)]


def _rate_meter(meter_id: int, rate_bps: float) -> Meter:
    # TCP gets only a fraction of a meter's rate unless the burst covers several round trips.
    kbit = min(max(round(rate_bps / 1000), 64), 2**31)
    return Meter(meter_id, "kbit", kbit, max(kbit // 4, 128))
