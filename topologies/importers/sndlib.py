"""SNDlib networks and demand matrices, in the native format and in XML."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

from ryu_num.model.text_file import numbered_lines
from ryu_num.model.xml_file import Element
from topologies.importers.topology import Demand, Edge, Topology

_UNITS_BPS = {"BITPERSEC": 1.0, "KBITPERSEC": 1e3, "MBITPERSEC": 1e6, "GBITPERSEC": 1e9, "TBITPERSEC": 1e12}
_ENDS = r"(?P<id>[^ ()]+) \( (?P<source>[^ ()]+) (?P<target>[^ ()]+) \)"
# Each section's lines, with single spaces round the brackets, and how the format describes them.
_LINES = {
    "NODES": (r"(?P<id>[^ ()]+)(?: \([^()]*\))?", "ID ( LONGITUDE LATITUDE )"),
    "LINKS": (
        _ENDS + r" (?P<capacity>[^ ()]+)(?: [^()]*)?(?:\((?P<modules>[^()]*)\))?",
        "ID ( SOURCE TARGET ) CAPACITY COST COST COST ( MODULE COST ... )",
    ),
    "DEMANDS": (_ENDS + r" [^ ()]+ (?P<value>[^ ()]+) [^ ()]+", "ID ( SOURCE TARGET ) UNIT VALUE LENGTH"),
}
_Lines = list[tuple[int, str]]


class _Network:
    """Takes the records of either format."""

    def __init__(self, topology: Topology, unit: str, line: int) -> None:
        if unit and unit.upper() not in _UNITS_BPS:
            raise topology.refuse(line, f"the unit {unit[:60]!r} is not one of {', '.join(_UNITS_BPS)}")
        if not unit:
            topology.notes.append("the file states no unit, so its rates are taken as Mbit/s")
        topology.implied_by = "the largest module that could be installed"
        self._topology, self._unit_bps = topology, _UNITS_BPS[unit.upper() or "MBITPERSEC"]
        self._links: dict[str, Edge] = {}

    def link(
        self, name: str, source: str, target: str, line: int, installed: str, modules: list[str]
    ) -> None:
        if name in self._links:
            raise self._topology.refuse(line, f"the link {name[:60]!r} is given twice")
        installed_bps, *modules_bps = (
            self._topology.rate(written, self._unit_bps, line) for written in (installed, *modules)
        )
        self._links[name] = Edge(source, target, line, installed_bps, max(modules_bps, default=0.0))

    def demand(
        self, name: str, source: str, target: str, line: int, value: str, paths: list[list[str]]
    ) -> None:
        rate_bps = self._topology.rate(value, self._unit_bps, line)
        routes = tuple(self._route(source, target, path, line) for path in paths)
        self._topology.demands.append(Demand(name, source, target, line, rate_bps, routes))

    def finished(self) -> Topology:
        self._topology.edges = list(self._links.values())
        # Whether links are directed is in a separate model file. A network that lists them both ways is.
        ways = Counter((edge.source, edge.target) for edge in self._topology.edges)
        self._topology.directed = all(ways[b, a] == count for (a, b), count in ways.items())
        return self._topology.checked()

    def _route(self, source: str, target: str, links: list[str], line: int) -> tuple[str, ...]:
        """The nodes on a path, whose links may be listed from either end."""
        for order in (links, links[::-1]):
            nodes = [source]
            for edge in map(self._links.get, order):
                if edge and nodes[-1] in (edge.source, edge.target):
                    nodes.append(edge.target if edge.source == nodes[-1] else edge.source)
            if len(nodes) == len(links) + 1 and nodes[-1] == target:
                return tuple(nodes)
        path = " ".join(links)[:100]
        raise self._topology.refuse(line, f"the demand's path {path!r} does not join its ends by known links")


def read_sndlib_xml(root: Element, origin: str) -> Topology:
    topology = Topology(origin, "SNDlib XML")
    network = _Network(topology, root.text_of("meta", "unit"), root.line)
    for node in root.all("networkstructure", "nodes", "node"):
        topology.add_node(node.get("id"), node.get("id"), node.line)
    for link in root.all("networkstructure", "links", "link"):
        installed = link.text_of("preinstalledmodule", "capacity") or "0"
        modules = [module.text for module in link.all("additionalmodules", "addmodule", "capacity")]
        ends = link.text_of("source"), link.text_of("target")
        network.link(link.get("id"), *ends, link.line, installed, modules)
    for demand in root.all("demands", "demand"):
        paths = demand.all("admissiblepaths", "admissiblepath")
        links = [[link.text for link in path.all("linkid")] for path in paths]
        ends = demand.text_of("source"), demand.text_of("target")
        network.demand(demand.get("id"), *ends, demand.line, demand.text_of("demandvalue"), links)
    return network.finished()


def read_sndlib_native(text: str, origin: str) -> Topology:
    topology = Topology(origin, "SNDlib native")
    sections = _sections(text, topology)
    for name, rows in sections.items():
        topology.check_size(name, len(rows), rows[0][0] if rows else 0)
    units = [(line, row) for line, row in sections.get("META", []) if re.match(r"(?i)unit\b", row)]
    line, unit = units[0] if units else (0, "")
    network = _Network(topology, unit[len("unit") :].strip(" ="), line)
    for line, row in _rows(sections, "NODES", topology):
        topology.add_node(row["id"], row["id"], line)
    for line, row in _rows(sections, "LINKS", topology):
        modules = (row["modules"] or "").split()[::2]
        network.link(row["id"], row["source"], row["target"], line, row["capacity"], modules)
    paths = _paths(sections.get("ADMISSIBLE_PATHS", []))
    for line, row in _rows(sections, "DEMANDS", topology):
        network.demand(row["id"], row["source"], row["target"], line, row["value"], paths.get(row["id"], []))
    return network.finished()


def _sections(text: str, topology: Topology) -> dict[str, _Lines]:
    sections: dict[str, _Lines] = {}
    name, opened, depth = "", 0, 0
    for line, written in numbered_lines(text, topology.origin):
        row = " ".join(written.partition("#")[0].replace("(", " ( ").replace(")", " ) ").split())
        if not row or (row.startswith("?") and not depth):
            continue
        if not depth:
            name, opened = row.partition(" ")[0].upper(), line
            if not re.fullmatch(r"\w+ \(( \))?", row):
                raise topology.refuse(line, f"expected a section such as 'NODES (', but found {row[:60]!r}")
            if name in sections:
                raise topology.refuse(line, f"the section {name[:60]} is given twice")
            sections[name] = []
        # The free text in META need not balance its brackets.
        if name != "META" or line == opened or row == ")":
            depth = max(0, depth + row.count("(") - row.count(")"))
        if line != opened and (depth or row != ")"):
            sections[name].append((line, row if depth else row.removesuffix(" )")))
    if depth:
        raise topology.refuse(opened, f"the file is cut short: the section {name[:60]} is never closed")
    return sections


def _rows(sections: dict[str, _Lines], name: str, topology: Topology) -> Iterator[tuple[int, re.Match[str]]]:
    if name not in sections:
        raise topology.refuse(0, f"the section {name} is missing; the file may be cut short")
    pattern, description = _LINES[name]
    for line, row in sections[name]:
        found = re.fullmatch(pattern, row)
        if found is None:
            raise topology.refuse(line, f"expected {description}, but found {row[:60]!r}")
        yield line, found


def _paths(lines: _Lines) -> dict[str, list[list[str]]]:
    """The links on each demand's paths, from `DEMAND ( PATH ( LINK ... ) ... )`."""
    paths: dict[str, list[list[str]]] = {}
    demand, depth = "", 0
    for word in (word for _, row in lines for word in row.split()):
        if word in ("(", ")"):
            depth += 1 if word == "(" else -1
            if (word, depth) == ("(", 2):
                paths.setdefault(demand, []).append([])
        elif depth == 0:
            demand = word
        elif depth == 2:
            paths[demand][-1].append(word)
    return paths
