"""The core's entries and commands as OpenFlow 1.3 messages.

A large network takes tens of thousands of rules, made of far fewer fields and actions. So the library encodes
each of those once, and rules are joined from the pieces, which is several times quicker.
"""

from __future__ import annotations

import struct
from functools import lru_cache
from typing import Any

from ryu_num.controller.entries import COOKIE, Action, Entry, Group, Meter, Rule
from ryu_num.controller.messages import SendFrame, SetPort
from ryu_num.runtime.framework import ofp, parser

GROUP_TYPES = {"select": ofp.OFPGT_SELECT, "failover": ofp.OFPGT_FF}
METER_UNITS = {"packets": ofp.OFPMF_PKTPS, "kbit": ofp.OFPMF_KBPS}
CACHED_PIECES = 1 << 15

_ALL_BITS = 2**64 - 1
_HEADER = struct.Struct(ofp.OFP_HEADER_PACK_STR)
_ACTIONS: dict[str, Any] = {
    "output": lambda port: parser.OFPActionOutput(port, ofp.OFPCML_NO_BUFFER),
    "group": parser.OFPActionGroup,
    "push_vlan": parser.OFPActionPushVlan,
    "pop_vlan": parser.OFPActionPopVlan,
}

Request = tuple[int, bytes]  # a message's type and body


def message(request: Request, xid: int) -> bytes:
    kind, body = request
    return _HEADER.pack(ofp.OFP_VERSION, kind, _HEADER.size + len(body), xid) + body


def install(entry: Entry, replaces: bool) -> Request:
    if isinstance(entry, Group):
        return _group_mod(ofp.OFPGC_MODIFY if replaces else ofp.OFPGC_ADD, entry)
    if isinstance(entry, Meter):
        command, flags = ofp.OFPMC_MODIFY if replaces else ofp.OFPMC_ADD, METER_UNITS[entry.unit]
        head = struct.pack(ofp.OFP_METER_MOD_PACK_STR, command, flags | ofp.OFPMF_BURST, entry.id)
        return ofp.OFPT_METER_MOD, head + _serialized(parser.OFPMeterBandDrop(entry.rate, entry.burst))
    return ofp.OFPT_FLOW_MOD, _flow_mod(ofp.OFPFC_ADD, entry) + _instructions(entry)


def remove(entry: Entry) -> Request:
    if isinstance(entry, Group):
        return _group_mod(ofp.OFPGC_DELETE, entry._replace(buckets=()))
    if isinstance(entry, Meter):
        return ofp.OFPT_METER_MOD, struct.pack(ofp.OFP_METER_MOD_PACK_STR, ofp.OFPMC_DELETE, 0, entry.id)
    return ofp.OFPT_FLOW_MOD, _flow_mod(ofp.OFPFC_DELETE_STRICT, entry)


def port_mod(command: SetPort) -> Request:
    mac, config = bytes.fromhex(command.port.mac.replace(":", "")), 0 if command.up else ofp.OFPPC_PORT_DOWN
    fields = (command.port.number, mac, config, ofp.OFPPC_PORT_DOWN, 0)
    return ofp.OFPT_PORT_MOD, struct.pack(ofp.OFP_PORT_MOD_PACK_STR, *fields)


def packet_out(command: SendFrame) -> Request:
    actions = b"".join([_action(("output", port)) for port in command.ports])
    head = struct.pack(ofp.OFP_PACKET_OUT_PACK_STR, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, len(actions))
    return ofp.OFPT_PACKET_OUT, head + actions + command.frame


def _flow_mod(command: int, rule: Rule) -> bytes:
    # Sorted by their numbers, fields come after those that they depend on.
    fields = b"".join(sorted([_field(*field) for field in rule.match]))
    identity = (COOKIE, _ALL_BITS, rule.table, command, 0, 0, rule.priority)
    rest = (ofp.OFP_NO_BUFFER, ofp.OFPP_ANY, ofp.OFPG_ANY, ofp.OFPFF_SEND_FLOW_REM)
    return struct.pack(ofp.OFP_FLOW_MOD_PACK_STR0, *identity, *rest) + _padded(ofp.OFPMT_OXM, fields)


def _instructions(rule: Rule) -> bytes:
    applied = b""
    if rule.actions:
        actions = b"".join(map(_action, rule.actions))
        applied = struct.pack("!HH4x", ofp.OFPIT_APPLY_ACTIONS, 8 + len(actions)) + actions
    return (
        _instruction(parser.OFPInstructionMeter, rule.meter)
        + applied
        + _instruction(parser.OFPInstructionWriteMetadata, rule.metadata, _ALL_BITS)
        + _instruction(parser.OFPInstructionGotoTable, rule.goto)
    )


def _group_mod(command: int, group: Group) -> Request:
    body = struct.pack(ofp.OFP_GROUP_MOD_PACK_STR, command, GROUP_TYPES[group.kind], group.id)
    for bucket in group.buckets:
        actions = b"".join(map(_action, bucket.actions))
        fields = (ofp.OFP_BUCKET_SIZE + len(actions), bucket.weight, bucket.watch_port, ofp.OFPG_ANY)
        body += struct.pack(ofp.OFP_BUCKET_PACK_STR, *fields) + actions
    return ofp.OFPT_GROUP_MOD, body


@lru_cache(CACHED_PIECES)
def _field(name: str, value: Any) -> bytes:
    ofp.oxm_serialize(*ofp.oxm_from_user(name, value), encoded := bytearray(), 0)
    return bytes(encoded)


@lru_cache(CACHED_PIECES)
def _action(action: Action) -> bytes:
    kind, *arguments = action
    if kind != "set":
        return _serialized(_ACTIONS[kind](*arguments))
    field = _field(*arguments)
    return _padded(ofp.OFPAT_SET_FIELD, field + bytes(-(4 + len(field)) % 8))


@lru_cache(CACHED_PIECES)
def _instruction(kind: Any, value: int | None, *more: int) -> bytes:
    return b"" if value is None else _serialized(kind(value, *more))


def _padded(kind: int, value: bytes) -> bytes:
    """A type, a length and a value, and then zeros up to a multiple of eight bytes."""
    return struct.pack("!HH", kind, 4 + len(value)) + value + bytes(-(4 + len(value)) % 8)


def _serialized(piece: Any) -> bytes:
    piece.serialize(encoded := bytearray(), 0)
    return bytes(encoded)
