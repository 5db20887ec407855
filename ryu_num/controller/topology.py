"""Switches and ports as they report themselves, and the links that probes find between them.

A link is up once a probe has crossed it in each direction. It goes down with either port, or falls silent
when probes stop crossing. Probes share a queue with traffic, so while the far end still counts bytes coming
in, a lost probe more likely means congestion than failure, and the link is given much longer.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from ryu_num.controller import frames
from ryu_num.controller.arrivals import Arrivals
from ryu_num.controller.messages import Outbox, PortInfo, SendFrame
from ryu_num.controller.network import Link, Port, Switch
from ryu_num.controller.story import Story

_IN_USE_WHILE_AWAY_S = 3.0
_FORGET_AFTER_S = 120.0
_SETTLING_S = 1.0

_LINK_PROBE_S = 0.4
_LINK_PROBES_PER_S = 100  # a large network probes its idle links less often
_EDGE_PROBE_S = 5.0
_EAGER_PROBES = 5  # on a port that has just come up, one each poll
_SILENT_AFTER_PROBES = 4
_CONGESTED_SILENT_AFTER_PROBES = 30

_FLAP_S = 1.5  # a link that fails again this soon is flapping
_LONGEST_DAMPING_S = 16.0


class Topology:
    def __init__(self, secret: bytes, outbox: Outbox, story: Story) -> None:
        self.switches: dict[int, Switch] = {}
        self.links: dict[Link, None] = {}  # an ordered set
        self.channels = 0
        self.port_macs: Counter[str] = Counter()
        self.changed = False  # for the caller to reset
        self.retired: list[Port] = []  # no longer fit for hosts; for the caller to empty
        self._secret = secret
        self._outbox = outbox
        self._story = story
        self._free_channels: list[int] = []

    def ports(self) -> Iterator[Port]:
        return (port for switch in self.switches.values() for port in switch.ports.values())

    def port(self, dpid: int, number: int) -> Port | None:
        return self.switches[dpid].ports.get(number) if dpid in self.switches else None

    def join(self, now: float, dpid: int, name: str, ports: Sequence[PortInfo], has_meters: bool) -> Switch:
        switch = self.switches.setdefault(dpid, Switch(dpid, name))
        switch.has_meters, switch.joined_at, switch.left_at, switch.in_use = has_meters, now, None, True
        self._story.tell(now, "switch_joined", f"switch {name} joined")
        for number in switch.ports.keys() - {info.number for info in ports}:
            self.remove_port(now, switch.ports[number])
        for info in ports:
            self.update_port(now, switch, info)
        for port in switch.ports.values():
            port.probes_unanswered, port.next_probe_at = 0, now
        self.changed = True
        return switch

    def leave(self, now: float, switch: Switch) -> None:
        switch.left_at = now
        self._story.tell(now, "switch_left", f"switch {switch.name} left")

    def update_port(self, now: float, switch: Switch, info: PortInfo) -> None:
        port = switch.ports.get(info.number)
        if port is None:
            if not self._free_channels:
                self._free_channels.append(self.channels)
                self.channels += 2
            port = switch.ports[info.number] = Port(switch, info, self._free_channels.pop())
            self.port_macs[info.mac] += 1
        elif port.info == info:
            return
        elif info.up and not port.info.up:
            port.probes_unanswered, port.host_heard_at = 0, -math.inf
            self._probe(now, port)
        if info.mac != port.info.mac:  # another interface under the old number, as in a second run of `mn`
            self.port_macs += Counter({info.mac: 1, port.info.mac: -1})
            self.retired.append(port)
            if port.link:
                self._forget(port.link)
        port.info = info
        self.changed = True
        if port.link:
            self._review(now, port.link)

    def remove_port(self, now: float, port: Port) -> None:
        port.info = port.info._replace(up=False)
        if port.link:
            self._review(now, port.link)
            self._forget(port.link)
        del port.switch.ports[port.number]
        self.port_macs -= Counter([port.info.mac])
        self._free_channels.append(port.outward)
        self.retired.append(port)
        self.changed = True

    def hear_probe(self, now: float, port: Port, frame: bytes) -> None:
        origin = frames.read_probe(self._secret, frame, now)
        sender = origin and self.port(*origin[:2])
        if not origin or not sender:
            return  # hosts and other controllers send LLDP too
        if sender.switch is port.switch:
            self._story.dropped["false link"] += 1
            return
        link = sender.link
        if link is None or sender.peer is not port:
            # Once both switches are ours, no host's frame crosses a link; so a port that had one is a host's.
            ours_at = max(sender.switch.joined_at, port.switch.joined_at) + _SETTLING_S
            if any(
                end.host_heard_at > ours_at or (end.link and end.link.state == "up") for end in (sender, port)
            ):
                self._story.dropped["false link"] += 1
                return
            link = self._connect(now, sender, port)
        sender.probes_unanswered, sender.probe_heard = 0, True
        sender.probe_delays_s.append(now - origin[2])
        sender.least_probe_delay_s = min(sender.least_probe_delay_s, now - origin[2])
        if link.state != "up":
            if not port.probe_heard and not port.probes_unanswered:
                self._probe(now, port)
            self._review(now, link)

    def check(self, now: float, arrivals: Arrivals) -> list[Switch]:
        """Once for each poll of the counters: probe, and judge. Returns the switches that are given up."""
        away = [switch for switch in self.switches.values() if switch.left_at is not None]
        for switch in away:
            self._wait_for(now, switch)
        period_s = max(_LINK_PROBE_S, 2 * len(self.links) / _LINK_PROBES_PER_S)
        for port in self.ports():
            if not port.up or port.switch.left_at is not None:
                continue
            if port.link is None:
                if port.probes_unanswered < _EAGER_PROBES or now >= port.next_probe_at:
                    self._probe(now, port, _EDGE_PROBE_S)
            elif arrivals.is_fresh(port) and arrivals.is_fresh(port.peer):
                self._check_direction(now, port, period_s, arrivals)
        for link in [link for link in self.links if link.state != "up"]:
            self._review(now, link)
            if link.state == "silent" and now - link.changed_at > _FORGET_AFTER_S:
                self._forget(link)  # the cable may lead to a host now
        return [switch for switch in away if switch.dpid not in self.switches]

    def _check_direction(self, now: float, port: Port, period_s: float, arrivals: Arrivals) -> None:
        assert port.link is not None
        quiet_polls = arrivals.quiet_polls(port.peer)
        quiet = quiet_polls >= _SILENT_AFTER_PROBES
        if port.probes_unanswered >= (_SILENT_AFTER_PROBES if quiet else _CONGESTED_SILENT_AFTER_PROBES):
            port.probe_heard = False
            self._review(now, port.link)
        suspect = port.probes_unanswered or (quiet_polls and arrivals.was_busy(port))
        if port.peer.up and (suspect or not port.probe_heard or now >= port.next_probe_at):
            self._probe(now, port, period_s)

    def _probe(self, now: float, port: Port, next_in_s: float = 0.0) -> None:
        frame = frames.probe(self._secret, port.dpid, port.number, now)
        self._outbox.append((port.dpid, SendFrame((port.number,), frame)))
        port.probes_unanswered += 1
        port.next_probe_at = now + next_in_s

    def _connect(self, now: float, *ends: Port) -> Link:
        for end in ends:
            if end.link:
                self._forget(end.link)
        first, second = sorted(ends, key=lambda end: end.dpid)
        link = Link((first, second), changed_at=now)
        for end in ends:
            end.link, end.probe_heard, end.probes_unanswered = link, False, 0
        self.links[link] = None
        self.retired += ends
        self.changed = True
        return link

    def _forget(self, link: Link) -> None:
        del self.links[link]
        for end in link.ends:
            end.link = None
        self.changed = True

    def _wait_for(self, now: float, switch: Switch) -> None:
        assert switch.left_at is not None
        if now - switch.left_at > _FORGET_AFTER_S:
            for port in list(switch.ports.values()):
                self.remove_port(now, port)
            del self.switches[switch.dpid]
        elif switch.in_use and now - switch.left_at > _IN_USE_WHILE_AWAY_S:
            switch.in_use = False
            self.changed = True
            for port in switch.ports.values():
                if port.link:
                    self._review(now, port.link)

    def _review(self, now: float, link: Link) -> None:
        """Work out a link's state from what is known of its ends."""
        before = link.state
        damping_s = min(math.pow(2, min(link.flaps, 10) - 1), _LONGEST_DAMPING_S) if link.flaps > 1 else 0.0
        plugged = all(end.up for end in link.ends)
        if plugged and all(end.probe_heard for end in link.ends):
            if link.working_since is None:
                link.working_since = now
            link.state = "up" if now - link.working_since >= damping_s else "damped"
        else:
            if link.working_since is not None:
                link.flaps = link.flaps + 1 if now - link.working_since < _FLAP_S + damping_s else 0
                link.working_since = None
            if not plugged:
                link.state = "down"
                for end in link.ends:
                    end.probe_heard, end.probes_unanswered = False, 0
            elif before == "up" or any(end.probes_unanswered > _SILENT_AFTER_PROBES for end in link.ends):
                link.state = "silent"
        if link.state != before:
            link.changed_at = now
            self._announce(now, link, before)

    def _announce(self, now: float, link: Link, before: str) -> None:
        if link.state == "up":
            self._story.clear(link)
            self._story.tell(now, "link_up", f"link {link} up")
        elif before == "up":
            self._story.failovers += 1
            cause = ": its ports are up, but nothing gets across" if link.state == "silent" else ""
            self._story.tell(now, "link_down", f"link {link} down{cause}")
        elif link.state == "damped":
            self._story.warn(now, link, f"link {link} is flapping, so it is left out until it stays up")
        self.changed = self.changed or "up" in (before, link.state)
