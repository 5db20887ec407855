"""Reads a scenario from YAML, JSON or plain data. docs/scenarios.md describes the format."""

from __future__ import annotations

import gc
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from msgspec import structs

from ryu_num.model import spelling, values
from ryu_num.model.document import Mistake, line_of, parse_document
from ryu_num.model.errors import InputError
from ryu_num.model.flow_file import FlowReader
from ryu_num.model.limits import MAX_SCENARIO_BYTES
from ryu_num.model.network_file import check_letter_case, read_hosts, read_links, read_switches
from ryu_num.model.scenario import Scenario, Settings
from ryu_num.model.shapes import convert
from ryu_num.model.text_file import read_text

_SHORTEST_INTERVAL_S = 0.001


def read_scenario(path: str | os.PathLike[str]) -> Scenario:
    """The scenario in a YAML or JSON file. An InputError names the file, line and cause."""
    return scenario_from_text(read_text(path, MAX_SCENARIO_BYTES), str(path))


def scenario_from_text(text: str, origin: str) -> Scenario:
    if re.match(r"\s*(\{|//)", text) and "/" in text and text.count("//") > text.count("://"):
        # JSON with an editor's comments. Strings are matched only to be kept.
        text = re.sub(r'("(?:[^"\\\n]|\\.)*"?)|//.*', r"\1", text)
    with no_collection():
        try:
            return _build(parse_document(text, origin), origin)
        except Mistake as mistake:
            raise InputError(f"{origin}:{line_of(text, mistake.place)}: {mistake}") from None


def parse_scenario(data: dict[str, Any], origin: str = "<scenario>") -> Scenario:
    """The scenario in data spelt as in a file. Manifests are looked for beside `origin`."""
    with no_collection():
        try:
            return _build(data, origin)
        except Mistake as mistake:
            raise InputError(f"{origin}: {mistake}") from None


@contextmanager
def no_collection() -> Iterator[None]:
    """Reading makes many objects and no cycles, and looking for cycles would take most of its time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():  # this makes the new objects old, without a look at each
            gc.freeze()
            gc.unfreeze()
        if was_enabled:
            gc.enable()


def _build(data: Any, origin: str) -> Scenario:
    written = convert(data, spelling.Scenario)
    links, hosts = read_links(written.links), read_hosts(written.hosts)
    check_letter_case(links, hosts, written.switches)
    named = [end for link in links for end in (link.a, link.b)] + [host.switch for host in hosts.values()]
    network = Scenario(read_switches(written.switches, named), links, hosts)
    for name in hosts:
        if name in network.switches:
            raise Mistake(("hosts", name), f"{name} is a host and also a switch; links join only switches")
    reader = FlowReader(network, Path(origin).parent)
    flows = reader.flows(written.flows)
    events = sorted((reader.event(entry, i) for i, entry in enumerate(written.events)), key=lambda e: e.at_s)
    if not links:  # then paths may name switches that nothing else does
        named += [switch for flow in flows for path in flow.paths for switch in path]
        network = structs.replace(network, switches=read_switches(written.switches, named))
    settings = _settings(written.settings or spelling.Settings())
    return structs.replace(network, flows=flows, events=tuple(events), settings=settings, origin=origin)


def _settings(entry: spelling.Settings) -> Settings:
    given = {key: value for key, value in structs.asdict(entry).items() if value is not None}
    if "algorithm" in given:
        given["algorithm"] = values.name(given["algorithm"], ("settings", "algorithm")).lower()
    for key in [key for key in given if f"{key}_s" in Settings.__struct_fields__]:
        given[f"{key}_s"] = values.duration(given.pop(key), ("settings", key))
    settings = Settings(**given)
    if settings.interval_s < _SHORTEST_INTERVAL_S:
        raise Mistake(("settings", "interval"), "it must be at least 1ms")
    return settings
