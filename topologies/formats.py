"""Tells what kind of file a text is, by what it holds, and reads it as that."""

from __future__ import annotations

import re
from pathlib import Path

from ryu_num.model.errors import InputError
from ryu_num.model.limits import MAX_IMPORT_BYTES, MAX_LINKS
from ryu_num.model.manifests import Manifest, manifest_from_text
from ryu_num.model.scenario import Scenario
from ryu_num.model.scenario_file import no_collection, scenario_from_text
from ryu_num.model.text_file import check_count
from ryu_num.model.xml_file import parse_xml
from topologies.importers.gml import read_gml
from topologies.importers.graphml import read_graphml
from topologies.importers.node_link import read_node_link
from topologies.importers.repetita import read_repetita
from topologies.importers.sndlib import read_sndlib_native, read_sndlib_xml
from topologies.importers.topology import Topology

_HEAD = 65_536  # characters, enough to get past any opening comment
# How each format starts, once comments are gone, and its endings, for a file that starts wrongly.
_FORMATS = {
    "xml": (r"<(?!<)", ".graphml .xml .mpd"),
    "gml": (r'(?:\w+[ \t]+(?:"[^"]*"|[\w.]+)\s+){0,9}graph\s*\[', ".gml"),
    "sndlib": (r"\?SNDlib|(?:META|NODES)\s*\(", ""),
    "repetita": (r"(?:NODES|DEMANDS)[ \t]+[0-9]", ".graph .demands"),
    "node-link": (r'\{\s*"(?:directed|multigraph|graph|nodes|edges)"\s*:', ""),
    "scenario": (r"""[{"'\s]*(?:version|switches|links|hosts|flows|events|settings)["']?\s*:""", ""),
}
_READERS = {
    "gml": read_gml,
    "sndlib": read_sndlib_native,
    "repetita": read_repetita,
    "node-link": read_node_link,
}
_LINK = {"xml": r"<(?:edge|link)\s", "gml": r"edge\s{0,9}\[", "node-link": r'"source"'}


def parse(text: str, origin: str) -> Scenario | Topology | Manifest:
    if re.match(r'\{"format": ?"ryu-num-run"', text):
        raise InputError(f"{origin}: this is a recorded run; `ryu-num report` reads it")
    kind = _kind(text[:_HEAD], Path(origin).suffix.lower())
    if kind == "scenario":
        return scenario_from_text(text, origin)
    if len(text) > MAX_IMPORT_BYTES:
        limit = f"{MAX_IMPORT_BYTES >> 20} MiB for a topology or a manifest"
        raise InputError(f"{origin}: the file is over the size limit of {limit}")
    with no_collection():
        return _import(text, origin, kind)


def _import(text: str, origin: str, kind: str) -> Topology | Manifest:
    if kind in _LINK:
        check_count(text, _LINK[kind], MAX_LINKS, "links", origin)
    if kind in _READERS:
        return _READERS[kind](text, origin)
    if kind == "hls" or re.search(r"<MPD\b", text[:_HEAD]):
        return manifest_from_text(text, origin)
    root = parse_xml(text, origin)
    if root.tag == "mpd":
        return manifest_from_text(text, origin)
    if root.tag not in ("graphml", "network"):
        wanted = "<graphml>, an SNDlib <network> or a DASH <MPD>"
        raise InputError(f"{origin}:{root.line}: expected {wanted}, but found <{root.tag[:60]}>")
    return read_graphml(root, origin) if root.tag == "graphml" else read_sndlib_xml(root, origin)


def _kind(head: str, ending: str) -> str:
    body = re.sub(r"(?m)^[ \t]*#.*", "", head).lstrip()
    for kind, (start, _) in _FORMATS.items():
        if re.match(start, body, re.IGNORECASE):
            return kind
    if ending in (".m3u8", ".m3u") or re.search(r"(?im)^[ \t]*#EXT(M3U|-X-|INF)", head):
        return "hls"
    return next((kind for kind, (_, endings) in _FORMATS.items() if ending in endings.split()), "scenario")
