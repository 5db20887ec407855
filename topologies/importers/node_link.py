"""topohub's topologies, by name or as files. They are in the node-link JSON of networkx."""

from __future__ import annotations

import importlib.util
import re
from pathlib import Path
from typing import Any, Union

import msgspec

from ryu_num.model.errors import InputError
from ryu_num.model.shapes import suggestion
from topologies.importers.speeds import add_edge
from topologies.importers.topology import Demand, Topology

_DEMAND_UNIT_BPS = 1e6  # topohub's demands are SNDlib's


class _Node(msgspec.Struct):
    id: Union[int, str]
    name: Any = ""
    label: Any = ""


class _About(msgspec.Struct):
    demands: dict[str, dict[str, float]] = {}


class _Graph(msgspec.Struct):
    nodes: list[_Node]
    edges: list[dict[str, Any]] = []
    links: list[dict[str, Any]] = []  # as networkx called them before 3.6
    directed: bool = False
    graph: _About = msgspec.field(default_factory=_About)


def topohub_file(name: str) -> Path | None:
    """The file for a name such as sndlib/geant, in any letter case. None if it has no such form."""
    key = name.lower().removeprefix("topohub:").removeprefix("topohub/")
    package = importlib.util.find_spec("topohub")  # found, but not imported
    if package is None or package.origin is None:
        return None
    folder = Path(package.origin).with_name("data")
    files = {path.relative_to(folder).as_posix()[: -len(".json")]: path for path in folder.rglob("*.json")}
    found = next((path for known, path in files.items() if known.lower() == key), None)
    in_a_group = any(known.startswith(f"{key.partition('/')[0]}/") for known in files)
    if found is None and (key != name.lower() or (in_a_group and not Path(name).suffix)):
        raise InputError(f"{name}: there is no such file or topohub name{suggestion(key, sorted(files))}")
    return found


def read_node_link(text: str, origin: str) -> Topology:
    topology = Topology(origin, "node-link JSON")
    # Python writes a missing measurement as NaN, which JSON lacks.
    content = re.sub(r"(?<=[\s:,\[])(NaN|-?Infinity)(?=\s*[,\]}])", "null", text).encode()
    try:
        graph = msgspec.json.decode(content, type=_Graph, strict=False)
    except (msgspec.DecodeError, RecursionError) as error:
        byte = re.search(r"\(byte ([0-9]+)\)$", str(error))
        line = content.count(b"\n", 0, int(byte[1])) + 1 if byte else 0
        raise topology.refuse(line, f"not node-link JSON: {error}") from None
    topology.check_size("DEMANDS", sum(map(len, graph.graph.demands.values())), 0)
    topology.directed = graph.directed
    for node in graph.nodes:
        topology.add_node(str(node.id), str(node.name or node.label or ""), 0)
    for edge in graph.edges + graph.links:
        given = {
            key.lower(): str(value) for key, value in edge.items() if isinstance(value, (str, int, float))
        }
        add_edge(topology, given.get("source", ""), given.get("target", ""), given, 0)
    for source, row in graph.graph.demands.items():
        for target, value in row.items():
            rate_bps = topology.rate(repr(value), _DEMAND_UNIT_BPS, 0)
            topology.demands.append(Demand(f"demand_{source}_{target}", source, target, 0, rate_bps))
    if topology.demands:
        topology.notes.append("the demands have no unit, and are taken as Mbit/s")
    return topology.checked()
