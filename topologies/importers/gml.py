"""GML. networkx refuses the Zoo's parallel links, duplicate labels and UTF-8, so it is read here."""

from __future__ import annotations

import html
import re
from typing import NamedTuple

from ryu_num.model.limits import MAX_DEPTH, MAX_RECORDS
from ryu_num.model.text_file import line_at
from topologies.importers.speeds import add_edge
from topologies.importers.topology import Topology

_ENTRY = re.compile(
    r"""(?P<close>\]) | \#[^\n]* |
        (?P<key>[^\W\d][\w.-]*)(?![\w.-])\s*(?:(?P<open>\[) | "(?P<text>[^"]*)" | (?P<word>[^\s\[\]"]+)) |
        (?P<stray>\S+)""",
    re.VERBOSE,
)
_ONLY_ONCE = {("node", "id"), ("edge", "source"), ("edge", "target"), ("edge", "linkspeedraw")}


class _Block(NamedTuple):
    key: str
    line: int
    values: dict[str, str]
    blocks: list[_Block]


def read_gml(text: str, origin: str) -> Topology:
    topology = Topology(origin, "GML")
    graphs = [block for block in _parse(text, topology).blocks if block.key == "graph"]
    if len(graphs) != 1:
        raise topology.refuse(1, f"expected one graph [ ... ], but found {len(graphs)}")
    topology.directed = graphs[0].values.get("directed") == "1"
    for key, line, values, _ in graphs[0].blocks:
        if key == "node":
            topology.add_node(values.get("id", ""), values.get("label") or values.get("name", ""), line)
        elif key == "edge":
            add_edge(topology, values.get("source", ""), values.get("target", ""), values, line)
    return topology.checked()


def _parse(text: str, topology: Topology) -> _Block:
    stack = [_Block("", 1, {}, [])]
    line, counted = 1, 0
    for number, entry in enumerate(_ENTRY.finditer(text)):
        kind = entry.lastgroup
        if number > MAX_RECORDS:
            raise topology.refuse(0, f"the file is over the limit of {MAX_RECORDS:,} GML entries")
        if kind in ("text", "word"):
            key, value = entry["key"].lower(), html.unescape(entry[kind][:1000]).strip()
            if stack[-1].values.setdefault(key, value) != value and (stack[-1].key, key) in _ONLY_ONCE:
                raise topology.refuse(line_at(text, entry.start()), f"{entry['key']} is given twice")
        elif kind == "open":
            line, counted = line + text.count("\n", counted, entry.start()), entry.start()
            stack.append(_Block(entry["key"].lower(), line, {}, []))
            stack[-2].blocks.append(stack[-1])
            if len(stack) > MAX_DEPTH:
                raise topology.refuse(line, f"the nesting is over the limit of {MAX_DEPTH} levels")
        elif kind == "close" and len(stack) > 1:
            stack.pop()
        elif kind is not None:
            cut = "" if "]" in text[entry.start() :] else "the file may be cut short: "
            cause = f"{cut}expected a key and its value, but found {entry[0][:60]!r}"
            raise topology.refuse(line_at(text, entry.start()), cause)
    if len(stack) > 1:
        raise topology.refuse(
            stack[-1].line, f"the file is cut short: {stack[-1].key[:60]} [ is never closed"
        )
    return stack[0]
