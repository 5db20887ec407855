"""What each channel is said to carry: by the file, else by a shaper on this machine, else by its port."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Literal

import numpy as np

from ryu_num.controller.directory import Directory
from ryu_num.controller.network import Link, Port
from ryu_num.controller.story import Story
from ryu_num.controller.topology import Topology
from ryu_num.model.arrays import Floats

Origin = Literal["file", "shaper", "port", "measured"]
Shapers = Mapping[tuple[str, str], float]  # rates, by an interface's name and MAC address

_VETH_BPS = 10e9  # what a virtual port claims, however it is shaped
_SHAPING_S = 2.5  # Mininet shapes its links only after the switches have connected


class Capacities:
    def __init__(self, topology: Topology, story: Story) -> None:
        self.declared_bps: Floats = np.zeros(0)
        self.usable_bps: Floats = np.zeros(0)  # 0 while a channel is down; an uplink's is the operator's cap
        self.origins: list[Origin] = []
        self.shapers: Shapers | None = None  # None until they have been looked for
        self._guessed: list[Link] = []
        self._topology = topology
        self._story = story

    def update(self, directory: Directory) -> None:
        channels = self._topology.channels
        self.declared_bps, self.usable_bps = np.zeros(channels), np.zeros(channels)
        self.origins = ["port"] * channels
        written = self._written_for_links(directory)
        for port in self._topology.ports():
            entries = [entry for host in port.hosts.values() if (entry := directory.entry(host))]
            in_file = written.get(port.link) if port.link else entries[0].capacity_bps if entries else None
            rate_bps, origin = (in_file, "file") if in_file else self._found(port)
            for channel in (port.outward, port.inward):
                self.declared_bps[channel], self.origins[channel] = rate_bps, origin  # type: ignore[call-overload]
            if port.link.state == "up" if port.link else port.up:
                self.usable_bps[port.outward] = math.inf
            # A link is shared out where it leaves a switch. At its far end, all traffic would seem unmanaged.
            if port.up and not port.link:
                self.usable_bps[port.inward] = sum(entry.max_rate_bps for entry in entries) or math.inf
        self._guessed = [
            link
            for link in self._topology.links
            if all(self.origins[end.outward] == "port" for end in link.ends)
            and self.declared_bps[link.ends[0].outward] == _VETH_BPS
        ]

    def _written_for_links(self, directory: Directory) -> dict[Link, float | None]:
        """Parallel links take the file's entries in the order of their ports."""
        entries: dict[frozenset[str], list[float | None]] = defaultdict(list)
        for entry in directory.file.links:
            entries[frozenset((entry.a, entry.b))].append(entry.capacity_bps)
        written = {}
        for link in sorted(self._topology.links, key=lambda link: link.ends[0].number):
            if left := entries[frozenset(end.switch.name for end in link.ends)]:
                written[link] = left.pop(0) if len(left) > 1 else left[0]
        return written

    def _found(self, port: Port) -> tuple[float, Origin]:
        shaped_bps = (self.shapers or {}).get((port.info.name, port.info.mac))
        return (shaped_bps, "shaper") if shaped_bps else (port.info.speed_bps or _VETH_BPS, "port")

    def warn_of_guesses(self, now: float) -> None:
        guessed = [
            link
            for link in self._guessed
            if all(
                end.switch.left_at is None and now > end.switch.joined_at + _SHAPING_S for end in link.ends
            )
        ]
        if not guessed or self.shapers is None:
            self._story.clear("capacity")
            return
        a, b = (end.switch.name for end in guessed[0].ends)
        others = f" and {len(guessed) - 1} more" if len(guessed) > 1 else ""
        self._story.warn(
            now,
            "capacity",
            f"unknown capacity: link {guessed[0]}{others} taken as 10 Gbit/s, which virtual ports always "
            "claim. Give each real capacity under `links:` in the file that RYU_NUM_CONFIG names: "
            f"- {{between: [{a}, {b}], capacity: 10Mbit}}",
        )
