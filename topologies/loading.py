"""Finds what a command's FILE argument stands for: a file of any known kind, or a name."""

from __future__ import annotations

import logging
import os
import re
from dataclasses import replace
from pathlib import Path

from ryu_num.model.errors import InputError
from ryu_num.model.limits import MAX_SCENARIO_BYTES
from ryu_num.model.manifests import Manifest
from ryu_num.model.scenario import Scenario
from ryu_num.model.scenario_file import no_collection
from ryu_num.model.shapes import suggestion
from ryu_num.model.text_file import read_text
from topologies.formats import parse
from topologies.generators import fat_tree
from topologies.importers.conversion import to_scenario
from topologies.importers.node_link import topohub_file
from topologies.importers.topology import Topology

_BUNDLED = Path(__file__).with_name("scenarios")
_log = logging.getLogger(__name__)


def bundled_names() -> list[str]:
    return sorted(path.stem for path in _BUNDLED.glob("*.yaml"))


def load(spec: str | os.PathLike[str]) -> Scenario:
    """The scenario for a file or a name. What had to be assumed about a topology is logged as warnings."""
    scenario, notes = as_scenario(read(spec), str(spec))
    for note in notes:
        _log.warning("%s: %s", spec, note)
    return scenario


def as_scenario(
    content: Scenario | Topology | Manifest, origin: str, capacity_bps: float | None = None
) -> tuple[Scenario, list[str]]:
    if isinstance(content, Manifest):
        raise InputError(f"{origin}: this is a video manifest; give a flow `utility: {{manifest: FILE}}`")
    with no_collection():
        return to_scenario(content, capacity_bps) if isinstance(content, Topology) else (content, [])


def read(spec: str | os.PathLike[str]) -> Scenario | Topology | Manifest:
    """What a file or a name holds. A file of that name comes first."""
    name = os.fspath(spec)
    is_file = os.path.lexists(name) and not os.path.isdir(name)
    content = _read_file(name) if is_file else _read_name(name)
    if isinstance(content, Topology) and content.format == "REPETITA" and not content.edges:
        return _with_its_graph(content)
    return content


def with_demands(network: Topology, demands: Topology) -> Topology:
    """The network with another file's demands in place of its own."""
    if not demands.demands:
        raise demands.refuse(0, "the file holds no demands")
    if any(demand.paths for demand in demands.demands):  # they run over the other file's links
        demands = replace(demands, demands=[demand._replace(paths=()) for demand in demands.demands])
    notes = list(dict.fromkeys(network.notes + demands.notes))
    return replace(network, origin=demands.origin, demands=demands.demands, notes=notes).checked()


def _read_file(path: str, origin: str | None = None) -> Scenario | Topology | Manifest:
    return parse(read_text(path, MAX_SCENARIO_BYTES), origin or path)


def _read_name(name: str) -> Scenario | Topology | Manifest:
    if name.lower() in bundled_names():
        return _read_file(str(_BUNDLED / f"{name.lower()}.yaml"))
    if sized := re.fullmatch(r"fat-tree/([0-9]{1,9})", name.lower()):
        return fat_tree(int(sized[1]))
    if "://" in name:
        raise InputError(f"{name}: nothing is ever fetched; save it, and name the file")
    if os.path.isdir(name):
        raise InputError(f"{name}: it is a folder; name a file")
    if path := topohub_file(name):
        return _read_file(str(path), name)
    hint = suggestion(name, bundled_names()) if re.fullmatch(r"[\w-]*", name) else ""
    raise InputError(f"{name}: there is no such file{' or bundled scenario' if hint else ''}{hint}")


def _with_its_graph(demands: Topology) -> Topology:
    """Abilene.0000.demands belongs to the Abilene.graph beside it."""
    path = Path(demands.origin)
    while path.suffix:
        if path.with_suffix(".graph").is_file():
            graph = _read_file(str(path.with_suffix(".graph")))
            if isinstance(graph, Topology) and graph.edges:
                graph.notes.append(f"the network is {graph.origin}")
                return with_demands(graph, demands)
        path = path.with_suffix("")
    return demands
