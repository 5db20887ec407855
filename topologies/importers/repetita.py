"""REPETITA's .graph and .demands files: tables that refer to nodes by their position."""

from __future__ import annotations

import re
from typing import NamedTuple

from ryu_num.model.text_file import numbered_lines
from topologies.importers.topology import Demand, Edge, Topology

_UNIT_BPS = 1e3  # The files state none. Their OC-192 links have a bw of 9953280.
_COLUMNS = {"NODES": "label x y", "EDGES": "label src dest weight bw delay", "DEMANDS": "label src dest bw"}


class _Table(NamedTuple):
    line: int
    promised: int
    rows: list[tuple[int, list[str]]]


def read_repetita(text: str, origin: str) -> Topology:
    topology = Topology(origin, "REPETITA", directed=True)
    topology.notes.append("REPETITA states no unit, so its rates are taken as kbit/s")
    tables = _tables(text, topology)
    if ("NODES" in tables) != ("EDGES" in tables):
        raise topology.refuse(0, "a graph needs both NODES and EDGES; the file may be cut short")
    for index, (line, row) in enumerate(_rows(tables, "NODES", topology)):
        topology.add_node(str(index), row["label"], line)
    for line, row in _rows(tables, "EDGES", topology):
        topology.edges.append(Edge(row["src"], row["dest"], line, topology.rate(row["bw"], _UNIT_BPS, line)))
    # Labels are only comments here, and some files repeat them.
    labels: set[str] = set()
    for line, row in _rows(tables, "DEMANDS", topology):
        name = f"{row['label']}_{line}" if row["label"] in labels else row["label"]
        labels.add(name)
        rate_bps = topology.rate(row["bw"], _UNIT_BPS, line)
        topology.demands.append(Demand(name, row["src"], row["dest"], line, rate_bps))
        if "NODES" not in tables:
            topology.nodes.update({row["src"]: "", row["dest"]: ""})
    return topology.checked()


def _tables(text: str, topology: Topology) -> dict[str, _Table]:
    tables: dict[str, _Table] = {}
    table = None
    for line, row in numbered_lines(text, topology.origin):
        heading = re.fullmatch(r"(NODES|EDGES|DEMANDS)\s+([0-9]{1,18})", row, re.IGNORECASE | re.ASCII)
        if heading and heading[1].upper() in tables:
            raise topology.refuse(line, f"{heading[1]} is given twice")
        if heading:
            topology.check_size(heading[1].upper(), int(heading[2]), line)
            table = tables[heading[1].upper()] = _Table(line, int(heading[2]), [])
        elif row.startswith("#"):
            continue
        elif table is None:
            raise topology.refuse(line, f"expected NODES or DEMANDS and a count, but found {row[:60]!r}")
        else:
            table.rows.append((line, row.split()))
    return tables


def _rows(tables: dict[str, _Table], name: str, topology: Topology) -> list[tuple[int, dict[str, str]]]:
    start, promised, rows = tables.get(name, _Table(0, 0, []))
    columns = _COLUMNS[name].split()
    if rows and rows[0][1][0].lower() == "label":
        named = [column.lower() for column in rows[0][1]]
        if not set(columns) - {"x", "y", "weight", "delay"} <= set(named):
            raise topology.refuse(rows[0][0], f"expected the columns {_COLUMNS[name]}")
        columns, rows = named, rows[1:]
    if len(rows) != promised:
        cut = "; the file may be cut short" if len(rows) < promised else ""
        raise topology.refuse(start, f"{name} promises {promised:,} rows, but has {len(rows):,}{cut}")
    for line, words in rows:
        if name != "NODES" and len(words) != len(columns):  # of a node, only the label is used
            raise topology.refuse(line, f"expected {' '.join(columns)[:100]}, but found {len(words)} values")
    return [(line, {"label": words[0], **dict(zip(columns, words))}) for line, words in rows]
