"""The few Ethernet frames that the controller reads and writes: LLDP, ARP and IPv6 neighbour discovery."""

from __future__ import annotations

import hmac
import struct
from ipaddress import IPv4Address, IPv6Address, ip_address

from ryu_num.protocol import CONTROLLER_MAC

IPV4, ARP, IPV6, LLDP = 0x0800, 0x0806, 0x86DD, 0x88CC
ICMPV6, SOLICITATION, ADVERTISEMENT = 58, 135, 136
HEADER = 14

_BROADCAST = b"\xff" * 6
_NEAREST_BRIDGE = bytes.fromhex("0180c200000e")
_CONTROLLER_IPV6 = IPv6Address("fe80::c4e:55ff:fe4d:1").packed
_PROBE = struct.Struct("!QId")  # datapath id, port, when it was sent
_SIGNATURE = 12
_PROBE_LIFETIME_S = 10.0


def ethernet(destination: bytes, ethertype: int, payload: bytes) -> bytes:
    return (destination + CONTROLLER_MAC + ethertype.to_bytes(2, "big") + payload).ljust(60, b"\0")


def ethertype(frame: bytes) -> int:
    return int.from_bytes(frame[12:HEADER], "big")


def untagged(frame: bytes) -> bytes:
    """A switch matches on what a VLAN tag carries, so the controller must look there too."""
    start = 12
    while frame[start : start + 2] in (b"\x81\x00", b"\x88\xa8"):
        start += 4
    return frame if start == 12 else frame[:12] + frame[start:]


def is_link_local(frame: bytes) -> bool:
    """Whether it is for the nearest bridge, as spanning tree's frames are."""
    return frame.startswith(_NEAREST_BRIDGE[:5]) and frame[5] < 16


def probe(secret: bytes, dpid: int, port: int, now: float) -> bytes:
    """An LLDP frame that only this controller could have made."""
    origin = _PROBE.pack(dpid, port, now)
    fields = (
        (1, b"\x07ryu-num:%016x" % dpid),  # chassis, locally assigned
        (2, b"\x07%010d" % port),
        (3, b"\x00\x78"),  # time to live
        (127, CONTROLLER_MAC[:3] + b"\x01" + origin + _sign(secret, origin)),
        (0, b""),
    )
    body = b"".join((kind << 9 | len(value)).to_bytes(2, "big") + value for kind, value in fields)
    return ethernet(_NEAREST_BRIDGE, LLDP, body)


def read_probe(secret: bytes, frame: bytes, now: float) -> tuple[int, int, float] | None:
    """The datapath id, port and time of a probe's sending, if it is ours and recent."""
    origin = frame[_ORIGIN_AT : _ORIGIN_AT + _PROBE.size]
    if not hmac.compare_digest(frame[_ORIGIN_AT + _PROBE.size :][:_SIGNATURE], _sign(secret, origin)):
        return None
    dpid, port, sent_at = _PROBE.unpack(origin)
    return (dpid, port, sent_at) if now - sent_at < _PROBE_LIFETIME_S else None


def _sign(secret: bytes, origin: bytes) -> bytes:
    return hmac.digest(secret, origin, "sha256")[:_SIGNATURE]


_ORIGIN_AT = len(probe(b"", 0, 0, 0)) - 2 - _SIGNATURE - _PROBE.size


def claimed_addresses(frame: bytes) -> list[str]:
    """The IP addresses that an ARP or neighbour discovery frame says are its sender's."""
    claims: list[IPv4Address | IPv6Address] = []
    if ethertype(frame) == ARP and len(frame) >= 42:
        claims = [IPv4Address(frame[28:32])]
    elif _neighbour_message(frame) == SOLICITATION:
        claims = [IPv6Address(frame[22:38])]
    elif _neighbour_message(frame) == ADVERTISEMENT:
        claims = [IPv6Address(frame[62:78])]
    return [str(address) for address in claims if not address.is_unspecified]


def sought_address(frame: bytes) -> str | None:
    """The IP address that an ARP request or a neighbour solicitation asks for."""
    if ethertype(frame) == ARP and len(frame) >= 42 and frame[21] == 1:
        return str(IPv4Address(frame[38:42]))
    if _neighbour_message(frame) == SOLICITATION:
        return str(IPv6Address(frame[62:78]))
    return None


def _neighbour_message(frame: bytes) -> int | None:
    return frame[54] if ethertype(frame) == IPV6 and len(frame) >= 78 and frame[20] == ICMPV6 else None


def who_has(ip: str) -> bytes:
    """Ask for an address's owner, in the controller's own name."""
    target = ip_address(ip).packed
    if len(target) == 4:
        # The sender 0.0.0.0 makes it an address probe (RFC 5227), which changes no host's ARP cache.
        request = struct.pack("!HHBBH6s4x6x4s", 1, IPV4, 6, 4, 1, CONTROLLER_MAC, target)
        return ethernet(_BROADCAST, ARP, request)
    group = IPv6Address("ff02::1:ff00:0").packed[:13] + target[13:]
    addresses = _CONTROLLER_IPV6 + group
    body = bytes(4) + target + b"\x01\x01" + CONTROLLER_MAC
    length = 4 + len(body)
    summed = addresses + struct.pack("!IIB3x", length, ICMPV6, SOLICITATION) + body
    checksum = -int.from_bytes(summed, "big") % 0xFFFF  # the ones' complement sum of its 16-bit words
    header = struct.pack("!IHBB", 6 << 28, length, ICMPV6, 255) + addresses
    icmp = struct.pack("!BxH", SOLICITATION, checksum) + body
    return ethernet(b"\x33\x33" + group[12:], IPV6, header + icmp)
