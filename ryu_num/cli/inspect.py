"""`ryu-num inspect`: checks a scenario, topology or manifest, and says what it holds."""

from __future__ import annotations

import argparse
import json
from collections import Counter
from typing import Any

from ryu_num.algorithms import choose
from ryu_num.model.manifests import Manifest
from ryu_num.model.scenario import Scenario
from ryu_num.model.schema import json_schema
from ryu_num.model.units import format_rate
from ryu_num.model.utility import Utility
from topologies.graph import Graph
from topologies.importers.conversion import to_scenario
from topologies.importers.topology import Topology
from topologies.loading import read

Facts = dict[str, Any]


def configure(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("file", metavar="FILE", nargs="?", help="a file, or a name such as sndlib/geant")
    what.add_argument("--schema", action="store_true", help="print the scenario file's JSON Schema instead")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    if args.schema:
        print(json.dumps(json_schema(), indent=2))
        return 0
    content = read(args.file)
    if isinstance(content, Manifest):
        facts = _manifest(content)
    else:
        facts = _topology(content) if isinstance(content, Topology) else _scenario(content)
    print(json.dumps(facts) if args.json else _for_people(facts))
    return 0


def _manifest(manifest: Manifest) -> Facts:
    return {
        "kind": "manifest",
        "format": manifest.format,
        "periods": manifest.periods,
        "video_bps": manifest.video_bps,
        "ladder": [[round(rate_bps), worth] for rate_bps, worth in manifest.ladder.rungs],
        "notes": manifest.notes,
    }


def _topology(topology: Topology) -> Facts:
    edges = topology.edges
    facts = {
        "kind": "topology",
        "format": topology.format,
        "nodes": len(topology.nodes),
        "links": len(edges),
        "links_with_capacity": sum(edge.capacity_bps > 0 for edge in edges),
        "demands": len(topology.demands),
        "connected": not any(topology.islands().values()),
    }
    if topology.format.startswith("SNDlib"):
        facts["links_with_modules"] = sum(edge.implied_bps > 0 for edge in edges)
    has_links = any(edge.source != edge.target for edge in edges)
    notes = to_scenario(topology)[1] if has_links else [*topology.notes, "no link joins two nodes"]
    return {**facts, "notes": notes}


def _scenario(scenario: Scenario) -> Facts:
    _check_algorithm(scenario)
    island_of = Graph(scenario.switches, [(link.a, link.b) for link in scenario.links]).islands()
    return {
        "kind": "scenario",
        "nodes": len(scenario.switches),
        "links": len(scenario.links),
        "links_with_capacity": sum(link.capacity_bps is not None for link in scenario.links),
        "demands": len(scenario.flows),
        "connected": not any(island_of.values()),
        "hosts": len(scenario.hosts),
        "flows": len(scenario.flows),
        "utilities": Counter(type(flow.utility).__name__.lower() for flow in scenario.flows),
        "events": len(scenario.events),
        "algorithm": scenario.settings.algorithm,
        "notes": (_cut_off(scenario, island_of) if scenario.links else []) + _fits(scenario),
    }


def _check_algorithm(scenario: Scenario) -> None:
    if scenario.settings.algorithm != "fast":
        from ryu_num.simulation.baselines import BASELINES  # slow to import

        if scenario.settings.algorithm in BASELINES:
            return
    choose(scenario.settings, scenario.origin, live=False)


def _cut_off(scenario: Scenario, island_of: dict[str, int]) -> list[str]:
    where = island_of | {name: island_of[host.switch] for name, host in scenario.hosts.items()}
    names = [
        flow.name
        for flow in scenario.flows
        if flow.source in where and where.get(flow.destination, where[flow.source]) != where[flow.source]
    ]
    return [f"flows whose ends no links join: {len(names):,}, such as {names[0]}"] if names else []


def _fits(scenario: Scenario) -> list[str]:
    notes: dict[Utility, str] = {}
    for flow in scenario.flows:
        fit: Any = flow.utility
        if hasattr(fit, "max_error"):  # importing its class would import cvxpy
            errors = f"at most {fit.max_error:.3g}, and by {fit.rms_error:.3g} RMS"
            notes.setdefault(fit, f"the fit for {flow.name} misses its table by {errors}")
    return list(notes.values())


def _for_people(facts: Facts) -> str:
    notes = facts.pop("notes")
    if "flows" in facts:
        del facts["demands"]
        facts["utilities"] = ", ".join(f"{n:,} {kind}" for kind, n in facts["utilities"].items()) or "none"
    if "ladder" in facts:
        facts["video"] = ", ".join(map(format_rate, facts.pop("video_bps")))
        rungs = [f"{format_rate(rate_bps):>13}  worth {worth:.2f}" for rate_bps, worth in facts.pop("ladder")]
        facts["ladder"] = "\n".join(rungs)
    else:
        facts["connected"] = "yes" if facts["connected"] else "no"
    width = max(map(len, facts)) + 2
    rows = [(key.replace("_", " "), str(value)) for key, value in facts.items()]
    rows += [("note", note) for note in notes]
    return "\n".join(key.ljust(width) + value.replace("\n", "\n" + " " * width) for key, value in rows)
