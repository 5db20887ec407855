"""What switches report, as the core's plain values.

Rare messages come as the library's objects. Those that come by the thousand are read from their bytes, and
the library decodes each distinct field and instruction once.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from ryu_num.controller.entries import COOKIE, Action, Bucket, Group, Key, Meter, Rule
from ryu_num.controller.messages import PortCounters, PortInfo
from ryu_num.runtime.encoding import CACHED_PIECES, GROUP_TYPES
from ryu_num.runtime.framework import ofp, parser

_UNSUPPORTED = 2**64 - 1
_NO_AGE = 2**32 - 1
_COOKIE = COOKIE.to_bytes(8, "big")
_IN_PORT = ofp.OXM_OF_IN_PORT.to_bytes(4, "big")

_PORT_STATS = struct.Struct("!I20xQQ64xII")  # number, bytes in and out, age in seconds and nanoseconds
_FLOW_STATS = struct.Struct("!HB9xH10x8s16x")  # length, table, priority, cookie; then a match
_FLOW_REMOVED = struct.Struct("!16xHxB28x")  # priority, table; then a match
_PACKET_IN_MATCH = 24


def port(description: Any) -> PortInfo:
    down = description.config & ofp.OFPPC_PORT_DOWN or description.state & ofp.OFPPS_LINK_DOWN
    name = description.name.decode(errors="replace")
    name = "".join(letter for letter in name if letter.isprintable())
    return PortInfo(description.port_no, name, description.hw_addr, not down, 1000.0 * description.curr_speed)


def group(description: Any) -> Group:
    kind = "select" if description.type == GROUP_TYPES["select"] else "failover"
    buckets = (Bucket(_actions(b.actions), b.weight, b.watch_port) for b in description.buckets)
    return Group(description.group_id, kind, tuple(buckets))


def meter(config: Any) -> Meter:
    rate, burst = (config.bands[0].rate, config.bands[0].burst_size) if config.bands else (0, 0)
    return Meter(config.meter_id, "packets" if config.flags & ofp.OFPMF_PKTPS else "kbit", rate, burst)


def error(message: Any) -> str:
    if message.type == ofp.OFPET_EXPERIMENTER:
        return f"error {message.exp_type} of vendor {message.experimenter:#x}"
    return str(ofp.ofp_error_code_to_str(message.type, message.code))


def frame_header(packet_in: bytes) -> tuple[bytes, bytes, int]:
    """The destination, source and EtherType of its frame."""
    start = _after_match(packet_in, _PACKET_IN_MATCH) + 2
    header = packet_in[start : start + 14]
    return header[:6], header[6:12], int.from_bytes(header[12:], "big")


def packet_in(message: bytes) -> tuple[int, bytes]:
    """The port, and the frame."""
    ports = (field[4:] for field in _fields(message, _PACKET_IN_MATCH) if field.startswith(_IN_PORT))
    return int.from_bytes(next(ports, b""), "big"), message[_after_match(message, _PACKET_IN_MATCH) + 2 :]


def counters(body: bytes) -> list[PortCounters]:
    return [
        PortCounters(
            number,
            None if sent == _UNSUPPORTED else sent,
            None if received == _UNSUPPORTED else received,
            seconds + nanoseconds / 1e9 if seconds != _NO_AGE and (seconds or nanoseconds) else None,
        )
        for number, received, sent, seconds, nanoseconds in _PORT_STATS.iter_unpack(body)
    ]


def is_our_removal(message: bytes) -> bool:
    return message[1] == ofp.OFPT_FLOW_REMOVED and message[8:16] == _COOKIE


def removed_rule(message: bytes) -> Key:
    priority, table = _FLOW_REMOVED.unpack_from(message)
    return (table, priority, _match(message, _FLOW_REMOVED.size))


def rules(body: bytes) -> list[Rule]:
    """Ours, among a reply's flow stats."""
    found, start = [], 0
    while start < len(body):
        length, table, priority, cookie = _FLOW_STATS.unpack_from(body, start)
        stats, start = body[start : start + length], start + max(length, _FLOW_STATS.size)
        if cookie == _COOKIE:
            parts = _instructions(stats[_after_match(stats, _FLOW_STATS.size) :])
            found.append(Rule(table, priority, _match(stats, _FLOW_STATS.size), **parts))
    return found


def _after_match(data: bytes, start: int) -> int:
    return start + (int.from_bytes(data[start + 2 : start + 4], "big") + 7) // 8 * 8


def _fields(data: bytes, start: int) -> Iterator[bytes]:
    end, start = start + int.from_bytes(data[start + 2 : start + 4], "big"), start + 4
    while start < end:
        length = 4 + struct.unpack_from("!3xB", data, start)[0]
        yield data[start : start + length]
        start += length


def _match(data: bytes, start: int) -> tuple[tuple[str, Any], ...]:
    return tuple(sorted(map(_field, _fields(data, start))))


@lru_cache(CACHED_PIECES)
def _field(encoded: bytes) -> tuple[str, Any]:
    return tuple(ofp.oxm_to_user(*ofp.oxm_parse(encoded, 0)[:3]))


@lru_cache(CACHED_PIECES)
def _instructions(encoded: bytes) -> dict[str, Any]:
    parts: dict[str, Any] = {}
    while encoded:
        instruction = parser.OFPInstruction.parser(encoded, 0)
        encoded = encoded[max(instruction.len, 8) :]
        if isinstance(instruction, parser.OFPInstructionGotoTable):
            parts["goto"] = instruction.table_id
        elif isinstance(instruction, parser.OFPInstructionWriteMetadata):
            parts["metadata"] = instruction.metadata
        elif isinstance(instruction, parser.OFPInstructionMeter):
            parts["meter"] = instruction.meter_id
        else:
            parts["actions"] = _actions(getattr(instruction, "actions", ()))
    return parts


def _actions(actions: Iterable[Any]) -> tuple[Action, ...]:
    return tuple(map(_action, actions))


def _action(action: Any) -> Action:
    if action.type == ofp.OFPAT_OUTPUT:
        return ("output", action.port)
    if action.type == ofp.OFPAT_GROUP:
        return ("group", action.group_id)
    if action.type == ofp.OFPAT_SET_FIELD:
        return ("set", action.key, action.value)
    return ({ofp.OFPAT_PUSH_VLAN: "push_vlan", ofp.OFPAT_POP_VLAN: "pop_vlan"}.get(action.type, "unknown"),)
