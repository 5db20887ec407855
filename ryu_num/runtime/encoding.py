"""The core's entries and commands as OpenFlow 1.3 messages."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any

from ryu_num.controller.entries import COOKIE, Action, Entry, Group, Meter, Rule
from ryu_num.controller.messages import SendFrame, SetPort
from ryu_num.runtime.framework import ofp, parser

GROUP_TYPES = {"select": ofp.OFPGT_SELECT, "failover": ofp.OFPGT_FF}
METER_UNITS = {"packets": ofp.OFPMF_PKTPS, "kbit": ofp.OFPMF_KBPS}
WHOLE_COOKIE = 2**64 - 1

_PACKET_OUT = struct.Struct("!BBHIIIH6x")
_OUTPUT = struct.Struct("!HHIH6x")


def install(datapath: Any, entry: Entry, replaces: bool) -> Any:
    if isinstance(entry, Group):
        buckets = [
            parser.OFPBucket(b.weight, b.watch_port, ofp.OFPG_ANY, _actions(b.actions)) for b in entry.buckets
        ]
        command = ofp.OFPGC_MODIFY if replaces else ofp.OFPGC_ADD
        return parser.OFPGroupMod(datapath, command, GROUP_TYPES[entry.kind], entry.id, buckets)
    if isinstance(entry, Meter):
        command = ofp.OFPMC_MODIFY if replaces else ofp.OFPMC_ADD
        band = parser.OFPMeterBandDrop(entry.rate, entry.burst)
        return parser.OFPMeterMod(
            datapath, command, METER_UNITS[entry.unit] | ofp.OFPMF_BURST, entry.id, [band]
        )
    return _flow_mod(datapath, entry, flags=ofp.OFPFF_SEND_FLOW_REM, instructions=_instructions(entry))


def remove(datapath: Any, entry: Entry) -> Any:
    if isinstance(entry, Group):
        return parser.OFPGroupMod(datapath, ofp.OFPGC_DELETE, GROUP_TYPES[entry.kind], entry.id)
    if isinstance(entry, Meter):
        return parser.OFPMeterMod(datapath, ofp.OFPMC_DELETE, 0, entry.id)
    anywhere = {"out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}
    return _flow_mod(datapath, entry, command=ofp.OFPFC_DELETE_STRICT, cookie_mask=WHOLE_COOKIE, **anywhere)


def port_mod(datapath: Any, command: SetPort) -> Any:
    config = 0 if command.up else ofp.OFPPC_PORT_DOWN
    return parser.OFPPortMod(datapath, command.port.number, command.port.mac, config, ofp.OFPPC_PORT_DOWN, 0)


def packet_out(command: SendFrame) -> bytes:
    """Packed by hand, since every round sends one to each agent and the library takes ten times as long."""
    actions = b"".join([_OUTPUT.pack(ofp.OFPAT_OUTPUT, _OUTPUT.size, port, 0) for port in command.ports])
    length = _PACKET_OUT.size + len(actions) + len(command.frame)
    header = (ofp.OFP_VERSION, ofp.OFPT_PACKET_OUT, length, 0)
    return (
        _PACKET_OUT.pack(*header, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, len(actions))
        + actions
        + command.frame
    )


def _flow_mod(datapath: Any, rule: Rule, **fields: Any) -> Any:
    match = parser.OFPMatch(**dict(rule.match))
    return parser.OFPFlowMod(
        datapath, COOKIE, table_id=rule.table, priority=rule.priority, match=match, **fields
    )


def _instructions(rule: Rule) -> list[Any]:
    instructions = []
    if rule.meter is not None:
        instructions.append(parser.OFPInstructionMeter(rule.meter))
    if rule.actions:
        instructions.append(parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, _actions(rule.actions)))
    if rule.metadata is not None:
        instructions.append(parser.OFPInstructionWriteMetadata(rule.metadata, 2**64 - 1))
    if rule.goto is not None:
        instructions.append(parser.OFPInstructionGotoTable(rule.goto))
    return instructions


_ACTIONS: dict[str, Any] = {
    "output": lambda port: parser.OFPActionOutput(port, ofp.OFPCML_NO_BUFFER),
    "group": parser.OFPActionGroup,
    "set": lambda field, value: parser.OFPActionSetField(**{field: value}),
    "push_vlan": parser.OFPActionPushVlan,
    "pop_vlan": parser.OFPActionPopVlan,
}


def _actions(actions: Sequence[Action]) -> list[Any]:
    return [_ACTIONS[kind](*arguments) for kind, *arguments in actions]
