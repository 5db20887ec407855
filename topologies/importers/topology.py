"""What a topology file says, record by record, before anything is merged or assumed."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from ryu_num.model.errors import InputError
from ryu_num.model.limits import MAX_FLOWS, MAX_LINKS
from ryu_num.model.units import MAX_RATE_BPS, parse_number
from topologies.graph import Graph

_LONGEST = {"LINKS": MAX_LINKS, "EDGES": MAX_LINKS, "DEMANDS": MAX_FLOWS}


class Edge(NamedTuple):
    source: str  # a node's id
    target: str
    line: int
    capacity_bps: float = 0.0  # as the file states it; 0 if it does not
    implied_bps: float = 0.0  # from a label or an installable module


class Demand(NamedTuple):
    name: str
    source: str
    target: str
    line: int
    rate_bps: float
    paths: tuple[tuple[str, ...], ...] = ()  # of node ids


@dataclass
class Topology:
    origin: str
    format: str
    directed: bool = False  # each direction of a link has an edge of its own
    implied_by: str = "a speed in the label"  # where `Edge.implied_bps` comes from
    nodes: dict[str, str] = field(default_factory=dict)  # labels by id
    edges: list[Edge] = field(default_factory=list)
    demands: list[Demand] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what the reader assumed

    def refuse(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.origin}:{line}: {cause}" if line else f"{self.origin}: {cause}")

    def add_node(self, node: str, label: str, line: int) -> None:
        if not node:
            raise self.refuse(line, "the node has no id")
        if node in self.nodes:
            raise self.refuse(line, f"the node id {node[:60]!r} is given twice")
        self.nodes[node] = label

    def rate(self, written: str, unit_bps: float, line: int) -> float:
        """A rate that the format gives as a bare number."""
        try:
            number = float(written) if re.fullmatch(r"[0-9]+(\.[0-9]*)?", written) else parse_number(written)
        except InputError as error:
            raise self.refuse(line, str(error)) from None
        rate_bps = round(number * unit_bps, 6)
        if not 0 <= rate_bps <= MAX_RATE_BPS:
            raise self.refuse(line, f"the rate {written[:60]} is negative, or over the limit of 1e18 bit/s")
        return rate_bps

    def islands(self) -> dict[str, int]:
        return Graph(self.nodes, [(edge.source, edge.target) for edge in self.edges]).islands()

    def check_size(self, section: str, count: int, line: int) -> None:
        if count > _LONGEST.get(section, count):
            raise self.refuse(line, f"the file is over the limit of {_LONGEST[section]:,} {section.lower()}")

    def checked(self) -> Topology:
        if not self.nodes:
            raise self.refuse(0, "the file holds no nodes")
        self.check_size("LINKS", len(self.edges), 0)
        self.check_size("DEMANDS", len(self.demands), 0)
        records: list[Edge | Demand] = [*self.edges, *self.demands]
        for record in records:
            for end, node in (("source", record.source), ("target", record.target)):
                if node not in self.nodes:
                    cause = f"{node[:60]!r} is not one of the nodes" if node else "is missing"
                    raise self.refuse(record.line, f"the {type(record).__name__.lower()}'s {end} {cause}")
        lines: dict[str, int] = {}
        for demand in self.demands:
            if demand.name in lines:
                cause = f"the demand {demand.name[:60]!r} is already on line {lines[demand.name]}"
                raise self.refuse(demand.line, cause)
            lines[demand.name] = demand.line
        return self
