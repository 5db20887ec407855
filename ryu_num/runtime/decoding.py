"""What switches report, as the core's plain values."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from ryu_num.controller.entries import Action, Bucket, Group, Key, Meter, Rule, match
from ryu_num.controller.messages import PortCounters, PortInfo
from ryu_num.runtime.encoding import GROUP_TYPES
from ryu_num.runtime.framework import ofp, parser

_UNSUPPORTED = 2**64 - 1
_NO_AGE = 2**32 - 1


def port(description: Any) -> PortInfo:
    down = description.config & ofp.OFPPC_PORT_DOWN or description.state & ofp.OFPPS_LINK_DOWN
    name = description.name.decode(errors="replace")
    name = "".join(letter for letter in name if letter.isprintable())
    return PortInfo(description.port_no, name, description.hw_addr, not down, 1000.0 * description.curr_speed)


def counters(stats: Any) -> PortCounters:
    has_age = stats.duration_sec != _NO_AGE and (stats.duration_sec or stats.duration_nsec)
    return PortCounters(
        stats.port_no,
        None if stats.tx_bytes == _UNSUPPORTED else stats.tx_bytes,
        None if stats.rx_bytes == _UNSUPPORTED else stats.rx_bytes,
        stats.duration_sec + stats.duration_nsec / 1e9 if has_age else None,
    )


def rule_key(message: Any) -> Key:
    return (message.table_id, message.priority, match(**dict(message.match.items())))


def rule(stats: Any) -> Rule:
    parts: dict[str, Any] = {}
    for instruction in stats.instructions:
        if isinstance(instruction, parser.OFPInstructionGotoTable):
            parts["goto"] = instruction.table_id
        elif isinstance(instruction, parser.OFPInstructionWriteMetadata):
            parts["metadata"] = instruction.metadata
        elif isinstance(instruction, parser.OFPInstructionMeter):
            parts["meter"] = instruction.meter_id
        else:
            parts["actions"] = _actions(getattr(instruction, "actions", ()))
    return Rule(*rule_key(stats), **parts)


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
