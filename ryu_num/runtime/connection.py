"""One switch's OpenFlow connection: matches answers to requests, and never blocks on a slow switch."""

from __future__ import annotations

import logging
import struct
from collections import defaultdict
from typing import Any

from ryu_num.controller import messages
from ryu_num.controller.core import Controller
from ryu_num.controller.entries import COOKIE, GROUP_IDS, METER_IDS, Entry
from ryu_num.protocol import CONTROLLER_MAC, ETHERTYPE
from ryu_num.runtime import decoding, encoding
from ryu_num.runtime.framework import ofp, parser

_MOST_UNSENT_BYTES = 32 << 20
_NEEDED_GROUPS = 1 << ofp.OFPGT_SELECT | 1 << ofp.OFPGT_FF
_PART = struct.Struct("!4xI2xH4x")  # of a multipart reply: xid and flags
_ALL_COUNTERS = ofp.OFPT_MULTIPART_REQUEST, struct.pack("!H6xI4x", ofp.OFPMP_PORT_STATS, ofp.OFPP_ANY)

log = logging.getLogger(__name__)


class Connection:
    """It asks what the switch can do and what it holds, and only then tells the core that it has joined."""

    def __init__(self, datapath: Any, core: Controller) -> None:
        self.datapath = datapath
        self.joined = False
        self._core = core
        self._dpid: int = datapath.id
        self._unsent = bytearray()
        self._parts: dict[int, list[Any]] = defaultdict(list)  # of the answers to our requests, by xid
        self._polls: set[int] = set()
        self._installs: dict[int, Entry] = {}
        self._barriers: dict[int, int] = {}
        self._changes: dict[int, str] = {}  # what else may be refused
        self._survey: dict[str, int] = {}
        self._can = {
            "groups": self._ask(parser.OFPGroupFeaturesStatsRequest(datapath)),
            "meters": self._ask(parser.OFPMeterFeaturesStatsRequest(datapath)),
        }
        self._ask_entries()

    @property
    def is_dead(self) -> bool:
        """os-ken tells of a closed socket only when its threads have ended, which takes seconds."""
        return self.datapath.send_q is None or self.datapath.socket.fileno() < 0

    def send(self, command: messages.Command) -> None:
        if isinstance(command, messages.SendFrame):
            self._queue(encoding.packet_out(command))
        elif isinstance(command, messages.AskCounters):
            self._polls.add(self._queue(_ALL_COUNTERS))
        elif isinstance(command, messages.Install):
            self._installs[self._queue(encoding.install(*command))] = command.entry
        elif isinstance(command, messages.Remove):
            self._queue(encoding.remove(command.entry))
        elif isinstance(command, messages.Barrier):
            self._barriers[self._queue((ofp.OFPT_BARRIER_REQUEST, b""))] = command.number
        elif isinstance(command, messages.SetPort):
            self._changes = {self._queue(encoding.port_mod(command)): f"to set port {command.port.name}"}
        else:
            self._ask_entries()

    def flush(self) -> None:
        if self._unsent and self.datapath.socket.offer(self.datapath, bytes(self._unsent)):
            self._unsent.clear()
        elif len(self._unsent) > _MOST_UNSENT_BYTES:
            self._unsent.clear()
            self.datapath.socket.close()

    def claims(self, message: bytes) -> bool:
        """Whether a message should come straight to `take`. Any thread may ask.

        It then overtakes those that go through the framework to `receive`, so its order must not matter.
        """
        if message[1] == ofp.OFPT_MULTIPART_REPLY:
            xid = int.from_bytes(message[4:8], "big")
            return xid in self._polls or xid == self._survey.get("rules")
        if message[1] == ofp.OFPT_PACKET_IN:
            destination, source, ethertype = decoding.frame_header(message)
            return ethertype == ETHERTYPE or CONTROLLER_MAC in (destination, source)
        return decoding.is_our_removal(message)

    def take(self, now: float, message: bytes) -> None:
        try:
            if message[1] == ofp.OFPT_MULTIPART_REPLY:
                self._take_part(now, message)
            elif self.joined and message[1] == ofp.OFPT_PACKET_IN:
                self._core.frame_received(now, self._dpid, *decoding.packet_in(message))
            elif self.joined:
                self._core.rule_removed(now, self._dpid, decoding.removed_rule(message))
        except struct.error:
            self._core.story.dropped["malformed"] += 1

    def receive(self, now: float, message: Any) -> None:
        core, kind, xid = self._core, message.msg_type, message.xid
        if kind == ofp.OFPT_MULTIPART_REPLY:
            if xid in self._survey.values() or xid in self._can.values():
                self._parts[xid] += message.body if isinstance(message.body, list) else [message.body]
        elif kind == ofp.OFPT_BARRIER_REPLY and xid == self._survey.get("end"):
            self._finish_survey(now)
        elif not self.joined:
            return
        elif kind == ofp.OFPT_PACKET_IN:
            core.frame_received(now, self._dpid, message.match["in_port"], bytes(message.data))
        elif kind == ofp.OFPT_BARRIER_REPLY and xid in self._barriers:
            # Ids wrap round, so "before the barrier" is a matter of distance.
            self._installs = {x: entry for x, entry in self._installs.items() if (x - xid) % 2**32 < 2**31}
            core.barrier_passed(now, self._dpid, self._barriers.pop(xid))
        elif kind == ofp.OFPT_PORT_STATUS and message.desc.port_no <= ofp.OFPP_MAX:
            core.port_changed(
                now, self._dpid, decoding.port(message.desc), message.reason == ofp.OFPPR_DELETE
            )
        elif kind == ofp.OFPT_ERROR:
            self._take_error(now, message)

    def _queue(self, request: encoding.Request) -> int:
        xid: int = (self.datapath.xid + 1) & ofp.MAX_XID
        self.datapath.xid = xid  # other applications draw theirs from it too
        self._unsent += encoding.message(request, xid)
        return xid

    def _ask(self, message: Any) -> int:
        message.serialize()
        return self._queue((message.msg_type, bytes(message.buf[ofp.OFP_HEADER_SIZE :])))

    def _ask_entries(self) -> None:
        datapath = self.datapath
        self._survey = {
            "rules": self._ask(parser.OFPFlowStatsRequest(datapath, cookie=COOKIE, cookie_mask=2**64 - 1)),
            "groups": self._ask(parser.OFPGroupDescStatsRequest(datapath)),
            "meters": self._ask(parser.OFPMeterConfigStatsRequest(datapath)),
            "end": self._ask(parser.OFPBarrierRequest(datapath)),
        }

    def _take_part(self, now: float, message: bytes) -> None:
        (xid, flags), body = _PART.unpack_from(message), message[_PART.size :]
        if xid == self._survey.get("rules"):
            self._parts[xid] += decoding.rules(body)
        elif xid in self._polls:
            self._parts[xid] += decoding.counters(body)
            if not flags & ofp.OFPMPF_REPLY_MORE:
                self._polls.remove(xid)
                self._core.counters_received(now, self._dpid, self._parts.pop(xid))

    def _finish_survey(self, now: float) -> None:
        answers = {name: self._parts.pop(xid, []) for name, xid in self._survey.items()}
        self._survey = {}
        found: list[Entry] = answers["rules"]
        found += [decoding.group(group) for group in answers["groups"] if group.group_id in GROUP_IDS]
        found += [decoding.meter(meter) for meter in answers["meters"] if meter.meter_id in METER_IDS]
        if self.joined:
            self._core.entries_read(now, self._dpid, found)
            return
        groups, meters = (self._parts.pop(xid, []) for xid in self._can.values())
        if not any(features.types & _NEEDED_GROUPS == _NEEDED_GROUPS for features in groups):
            name = self._core.directory.switch_name(self._dpid)
            text = (
                f"switch {name} is left out: it has no select and fast-failover groups, as Open vSwitch has"
            )
            self._core.story.warn(now, ("groups", self._dpid), text)
            return
        has_meters = any(f.max_meter >= METER_IDS.stop and f.capabilities & ofp.OFPMF_PKTPS for f in meters)
        ports = [
            decoding.port(port) for port in list(self.datapath.ports.values()) if port.port_no <= ofp.OFPP_MAX
        ]
        self.joined = True
        self._core.story.clear(("groups", self._dpid))
        self._core.switch_joined(now, self._dpid, ports, has_meters, found)

    def _take_error(self, now: float, message: Any) -> None:
        xid, cause = message.xid, decoding.error(message)
        name = self._core.directory.switch_name(self._dpid)
        if xid in self._installs:
            self._core.entry_refused(now, self._dpid, self._installs.pop(xid), cause)
        elif xid in self._polls:
            self._polls.remove(xid)
            self._core.story.warn(now, ("counters", self._dpid), f"switch {name} refused to count: {cause}")
            self._core.counters_received(now, self._dpid, [])
        elif xid in self._changes:
            log.warning("switch %s refused %s: %s", name, self._changes[xid], cause)
        else:
            log.debug("switch %s answered request %d with %s", name, xid, cause)
