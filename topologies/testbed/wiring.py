"""The lines for `ip -batch` and `tc -batch` that lay cables, shape them and give hosts their addresses."""

from __future__ import annotations

import ipaddress

from topologies.testbed.layout import HOST_INTERFACE, Cable

_FRAME_BYTES = 1514
_BURST_S = 0.005  # a timer that fires this late loses no throughput
_QUEUE_S = 0.025
_LEAST_QUEUE_FRAMES = 20
_MOST_QUEUE_FRAMES = 1000


def host_cable(cable: Cable, namespace: str, number: int) -> list[str]:
    mac = (0x02 << 40 | number).to_bytes(6, "big").hex(":")
    port = cable.ends[0].interface
    return [
        f"link add name {port} type veth peer name {HOST_INTERFACE} address {mac} netns {namespace}",
        f"link set dev {port} up",
    ]


def switch_cable(cable: Cable) -> list[str]:
    a, b = (end.interface for end in cable.ends)
    pairs = list(zip((a, b), relay_ends(cable))) if cable.delay_s else [(a, b)]
    return [f"link add name {near} type veth peer name {far}" for near, far in pairs] + [
        f"link set dev {end} up" for pair in pairs for end in pair
    ]


def relay_ends(cable: Cable) -> list[str]:
    """A cable with a delay is two veth pairs, and the relay joins these ends."""
    return [end.interface.replace("-eth", "-far") for end in cable.ends]


def host_address(ip: str) -> list[str]:
    """All hosts share one Ethernet, whatever their addresses: the default route says so."""
    if ipaddress.ip_address(ip).version == 6:
        address, everywhere = f"{ip}/64 nodad", "::/0"
    else:
        address, everywhere = f"{ip}/{8 if ip.startswith('10.') else 24}", "0.0.0.0/0"
    return [
        "link set dev lo up",
        f"address add {address} dev {HOST_INTERFACE}",
        f"link set dev {HOST_INTERFACE} up",
        f"route add {everywhere} dev {HOST_INTERFACE}",
    ]


def shaper(interface: str, capacity_bps: float | None, *, new: bool) -> list[str]:
    if capacity_bps is None:
        return []
    rate_bps = max(capacity_bps, 8)  # tc counts whole bytes
    burst = round(2 * _FRAME_BYTES + _BURST_S * rate_bps / 8)
    frames = min(max(_LEAST_QUEUE_FRAMES, _QUEUE_S * rate_bps / 8 / _FRAME_BYTES), _MOST_QUEUE_FRAMES)
    return [f"qdisc replace dev {interface} root handle 1: htb default 1"] * new + [
        f"class replace dev {interface} parent 1: classid 1:1 "
        f"htb rate {rate_bps:.0f}bit burst {burst} cburst {burst} quantum {_FRAME_BYTES}",
        f"qdisc replace dev {interface} parent 1:1 handle 10: pfifo limit {frames:.0f}",
    ]


def black_hole(interface: str) -> list[str]:
    return [f"qdisc replace dev {interface} root handle 2: pfifo limit 0"]
