"""Our packed messages beside the library's, and back again from a switch's listing."""

import struct

import pytest

from ryu_num.controller.entries import CONTROLLER, COOKIE, IN_PORT, Bucket, Group, Meter, Rule, match
from ryu_num.controller.messages import PortCounters, PortInfo, SendFrame, SetPort
from ryu_num.runtime import decoding, encoding
from ryu_num.runtime.framework import load, ofp, parser
from tests.runtime import emulated_switch as openflow

DATAPATH = load("ofproto.ofproto_protocol").ProtocolDesc(ofp.OFP_VERSION)
MAC = "0e:01:02:03:04:05"
TCP = match(in_port=3, eth_src=MAC, eth_type=0x800, ipv4_dst="10.0.0.2", ip_proto=6, tcp_dst=80, ip_dscp=3)
RULES = [
    Rule(0, 1, ()),
    Rule(100, 105, TCP, (("set", "ip_dscp", 0), ("set", "eth_dst", MAC), ("group", 7)), meter=20001),
    Rule(100, 210, match(eth_type=0x86DD, ip_proto=58, icmpv6_type=136, ipv6_nd_target="fe80::1"), goto=101),
    Rule(0, 45, match(eth_dst=("1e:00:00:00:00:00", "ff:00:00:00:00:00")), goto=103, metadata=9),
    Rule(0, 50, match(vlan_vid=0x1005, metadata=2), (("pop_vlan",), ("output", CONTROLLER))),
]
DETOUR = (("push_vlan",), ("set", "vlan_vid", 0x1005), ("output", IN_PORT))
GROUPS = [
    Group(0x4E000004, "failover", (Bucket((("output", 1),), 0, 1), Bucket(DETOUR, 0, 2))),
    Group(0x50000001, "select", (Bucket((("group", 4),), 40), Bucket((("output", 2),), 24))),
]


def by_library(message):
    message.set_xid(5)
    message.serialize()
    return bytes(message.buf)


def parsed(data):
    return load("ofproto.ofproto_parser").msg(DATAPATH, *struct.unpack_from("!BBHI", data), bytes(data))


def holding(*entries):
    switch = openflow.Switch(1)
    switch.take(b"".join(encoding.message(encoding.install(entry, False), 1) for entry in entries))
    return switch


def listing(switch, kind):
    switch.take(encoding.message((openflow.MULTIPART, struct.pack("!H6x", kind)), 2))
    return bytes(switch.unsent)


def test_a_rule_is_packed_as_the_library_packs_it():
    actions = [
        parser.OFPActionSetField(ip_dscp=0),
        parser.OFPActionSetField(eth_dst=MAC),
        parser.OFPActionGroup(7),
    ]
    instructions = [
        parser.OFPInstructionMeter(20001),
        parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions),
    ]
    common = {"priority": 105, "out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY, "flags": 1}
    for request, command, wanted in (
        (encoding.install(RULES[1], False), ofp.OFPFC_ADD, instructions),
        (encoding.remove(RULES[1]), ofp.OFPFC_DELETE_STRICT, []),
    ):
        fields = {"match": parser.OFPMatch(**dict(TCP)), "instructions": wanted, **common}
        flow_mod = parser.OFPFlowMod(DATAPATH, COOKIE, 2**64 - 1, 100, command, **fields)
        assert encoding.message(request, 5) == by_library(flow_mod)


def test_other_commands_are_packed_as_the_library_packs_them():
    out = [parser.OFPActionOutput(port, ofp.OFPCML_NO_BUFFER) for port in (1, 2)]
    band, port = parser.OFPMeterBandDrop(64, 128), PortInfo(3, "eth3", MAC, True, 0)
    bucket = parser.OFPBucket(0, 1, ofp.OFPG_ANY, out[:1])
    for request, message in (
        (
            encoding.packet_out(SendFrame((1, 2), b"frame")),
            parser.OFPPacketOut(DATAPATH, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, out, b"frame"),
        ),
        (encoding.port_mod(SetPort(port, False)), parser.OFPPortMod(DATAPATH, 3, MAC, 1, 1, 0)),
        (
            encoding.install(Meter(9, "kbit", 64, 128), True),
            parser.OFPMeterMod(DATAPATH, ofp.OFPMC_MODIFY, ofp.OFPMF_KBPS | ofp.OFPMF_BURST, 9, [band]),
        ),
        (
            encoding.install(Group(4, "failover", GROUPS[0].buckets[:1]), True),
            parser.OFPGroupMod(DATAPATH, ofp.OFPGC_MODIFY, ofp.OFPGT_FF, 4, [bucket]),
        ),
    ):
        assert encoding.message(request, 5) == by_library(message)


def test_entries_read_back_as_they_were_written():
    meters = [Meter(20001, "packets", 375, 1500), Meter(20002, "kbit", 64, 128)]
    assert decoding.rules(listing(holding(*RULES), openflow.FLOW_STATS)[16:]) == RULES
    assert list(map(decoding.group, parsed(listing(holding(*GROUPS), openflow.GROUP_DESC)).body)) == GROUPS
    assert list(map(decoding.meter, parsed(listing(holding(*meters), openflow.METER_CONFIG)).body)) == meters


@pytest.mark.parametrize("rule", RULES)
def test_a_removed_rule_is_known_by_its_key(rule):
    switch = holding(rule)
    switch.take(encoding.message(encoding.remove(rule), 2))
    assert parsed(switch.unsent).table_id == rule.table
    assert decoding.is_our_removal(bytes(switch.unsent))
    assert decoding.removed_rule(bytes(switch.unsent)) == rule.key


def test_rules_of_other_applications_are_not_ours():
    switch = holding(*RULES[:2])
    key = next(iter(switch.rules))
    switch.rules[key] = bytes(8) + switch.rules[key][8:]
    assert decoding.rules(listing(switch, openflow.FLOW_STATS)[16:]) == RULES[1:2]
    switch.unsent.clear()
    switch.lose_rule(key)
    assert not decoding.is_our_removal(bytes(switch.unsent))


@pytest.mark.parametrize(
    ("received", "sent", "age", "expected"),
    [
        (10, 20, (3, 500_000_000), PortCounters(7, 20, 10, 3.5)),
        (openflow.UNSUPPORTED, 20, (0, 0), PortCounters(7, 20, None, None)),
        (10, openflow.UNSUPPORTED, (2**32 - 1, 2**32 - 1), PortCounters(7, None, 10, None)),
    ],
)
def test_what_a_switch_does_not_count_is_none(received, sent, age, expected):
    body = struct.pack(ofp.OFP_PORT_STATS_PACK_STR, 7, 1, 2, received, sent, *range(8), *age)
    assert decoding.counters(body) == [expected]


def test_a_packet_in_gives_its_port_and_frame():
    port = openflow.Switch(1).add_port()
    port.hear(frame := b"to....from..\x88\xb5payload")
    message = bytes(port.switch.unsent)
    assert parsed(message).data == frame
    assert decoding.frame_header(message) == (b"to....", b"from..", 0x88B5)
    assert decoding.packet_in(message) == (1, frame)
