"""How many of each TCP connection's packets have reached its peer twice, through `ss`."""

from __future__ import annotations

import ipaddress
import re
import subprocess
from pathlib import Path

from hostagents.kernel.interface import program
from hostagents.reordering import LEAST_DUPLICATES, Segments
from hostagents.selector import Selector
from ryu_num.model.scenario import Match

_ENDS = re.compile(r"\d+ +\d+ +(\S+):(\d+) +(\S+):(\d+)")


class Connections:
    def __init__(self) -> None:
        self._command = [program("ss"), "--tcp", "--info", "--numeric", "--oneline", "state", "established"]
        self._reports = _duplicate_reports()

    def poll(self) -> dict[Selector, Segments]:
        """Nothing, unless the host as a whole has heard of duplicates. That is far cheaper to find out."""
        before, self._reports = self._reports, _duplicate_reports()
        if self._reports - before < LEAST_DUPLICATES:
            return {}
        return parse(subprocess.run(self._command, capture_output=True, text=True, check=False).stdout)


def parse(listing: str) -> dict[Selector, Segments]:
    connections = {}
    for line in listing.splitlines():
        if ends := _ENDS.match(line):
            selector = Selector(
                _address(ends[1]), _address(ends[3]), Match("tcp", int(ends[4]), int(ends[2]))
            )
            counts = dict(re.findall(r"\b(data_segs_out|dsack_dups):(\d+)", line))
            connections[selector] = Segments(
                int(counts.get("data_segs_out", 0)), int(counts.get("dsack_dups", 0))
            )
    return connections


def _address(text: str) -> str:
    address = ipaddress.ip_address(text.partition("%")[0].strip("[]"))
    return str(getattr(address, "ipv4_mapped", None) or address)


def _duplicate_reports() -> int:
    names, values = (line.split() for line in Path("/proc/net/netstat").read_text().splitlines()[:2])
    return int(values[names.index("TCPDSACKRecv")])
