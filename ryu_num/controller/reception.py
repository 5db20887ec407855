"""Sorts the frames that switches hand up, and drops those that a host has no right to send."""

from __future__ import annotations

from ryu_num import protocol
from ryu_num.controller import frames, pipeline
from ryu_num.controller.allowance import Allowance
from ryu_num.controller.forwarding import Forwarding
from ryu_num.controller.hosts import Hosts
from ryu_num.controller.network import Host, Port
from ryu_num.controller.story import Story
from ryu_num.controller.topology import Topology

_SEEK_EVERY_S, _SEEK_HOPE_S = 0.2, 1.5
_SEARCHES_PER_S = 100


class Reception:
    def __init__(self, topology: Topology, hosts: Hosts, forwarding: Forwarding, story: Story) -> None:
        self._topology = topology
        self._hosts = hosts
        self._forwarding = forwarding
        self._story = story
        self._allowances: dict[tuple[int, bool], Allowance] = {}  # by channel, and whether it is for agents
        self._searches = Allowance(_SEARCHES_PER_S)
        self._sought: dict[str, tuple[float, float]] = {}  # when each address was first and last asked for

    def hear(self, now: float, port: Port, frame: bytes) -> Host | None:
        """Deal with a frame. For one from an agent, return its host instead."""
        plain = frames.untagged(frame)
        kind = frames.ethertype(plain)
        if not self._is_allowed(now, port, kind == protocol.ETHERTYPE):
            self._story.dropped["too frequent"] += 1
            return None
        if kind == frames.LLDP:
            self._topology.hear_probe(now, port, frame)
            return None
        host = self._sender(now, port, frame)
        if host is None or kind == protocol.ETHERTYPE:
            return host
        entitled = all([self._hosts.claim(now, host, ip) for ip in frames.claimed_addresses(plain)])  # noqa: C419
        if entitled and frame[:6] != protocol.CONTROLLER_MAC and not frames.is_link_local(frame):
            self._forwarding.deliver(now, host, frame)
        return None

    def seek(self, now: float, ip: str) -> bool:
        """Ask every host for an address. Returns whether it is too soon to give up."""
        first, last = self._sought.get(ip, (now, -_SEEK_HOPE_S))
        if now - last >= _SEEK_EVERY_S and self._searches.take(now):
            self._sought[ip] = (first, now)
            self._forwarding.flood(frames.who_has(ip), self._topology.switches.values())
        return now - first < _SEEK_HOPE_S

    def check(self, now: float) -> None:
        self._sought = {ip: times for ip, times in self._sought.items() if now - times[1] < 2 * _SEEK_HOPE_S}

    def _is_allowed(self, now: float, port: Port, for_agent: bool) -> bool:
        key = (port.inward, for_agent)
        if key not in self._allowances:
            per_s = pipeline.AGENT_FRAMES_PER_S if for_agent else pipeline.OTHER_FRAMES_PER_S
            self._allowances[key] = Allowance(per_s)
        return self._allowances[key].take(now)

    def _sender(self, now: float, port: Port, frame: bytes) -> Host | None:
        source = frame[6:12]
        if port.link or len(frame) < frames.HEADER or source[0] & 1 or source == protocol.CONTROLLER_MAC:
            return None
        mac = source.hex(":")
        # The machine that runs a switch chatters on the switch's own interfaces.
        if mac in self._topology.port_macs or self._forwarding.is_echo(now, port, frame):
            return None
        host = self._hosts.sender(now, port, mac)
        if host:
            port.host_heard_at = now
        return host
