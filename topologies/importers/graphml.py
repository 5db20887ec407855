"""GraphML, as the Internet Topology Zoo and networkx write it."""

from __future__ import annotations

from ryu_num.model.xml_file import Element
from topologies.importers.speeds import add_edge
from topologies.importers.topology import Topology


def read_graphml(root: Element, origin: str) -> Topology:
    topology = Topology(origin, "GraphML")
    graphs = root.all("graph")
    if len(graphs) != 1:
        raise topology.refuse(root.line, f"expected one <graph>, but found {len(graphs)}")
    topology.directed = graphs[0].get("edgedefault").lower() == "directed"
    names = {key.get("id"): (key.get("attr.name") or key.get("id")).lower() for key in root.all("key")}
    edge_defaults = {
        names[key.get("id")]: key.text_of("default")
        for key in root.all("key")[:1000]
        if key.get("for") in ("edge", "all", "") and key.text_of("default")
    }

    def attributes(element: Element) -> dict[str, str]:
        return {
            names.get(data.get("key"), data.get("key").lower()): data.text for data in element.all("data")
        }

    for graph in graphs:  # which grows, as groups of nodes turn up
        for node in graph.all("node"):
            if node.all("graph"):
                graphs += node.all("graph")
            else:
                given = attributes(node)
                topology.add_node(node.get("id"), given.get("label") or given.get("name", ""), node.line)
        for edge in graph.all("edge"):
            given = {**edge_defaults, **attributes(edge)}
            add_edge(topology, edge.get("source"), edge.get("target"), given, edge.line)
        for hyperedge in graph.all("hyperedge"):
            raise topology.refuse(hyperedge.line, "a <hyperedge> is not a link; draw it as a node with edges")
    return topology.checked()
