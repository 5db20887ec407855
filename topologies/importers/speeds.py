"""The speed of an edge in GraphML or GML, from the Topology Zoo's attributes or from a label for people."""

from __future__ import annotations

import re
from contextlib import suppress

from ryu_num.model.errors import InputError
from ryu_num.model.units import parse_rate
from topologies.importers.topology import Edge, Topology

_LABELS = ("linklabel", "linktype", "label", "linknote", "description")
_OWN_KEYS = ("capacity", "bandwidth", "bw")  # in files that are not from the Zoo
_OC1_BPS = 51.84e6
_CARRIERS_BPS = {
    "t1": 1.544e6,
    "ds1": 1.544e6,
    "t3": 44.736e6,
    "ds3": 44.736e6,
    "e1": 2.048e6,
    "e3": 34.368e6,
}
_NUMBER = r"[0-9]{1,6}(?:\.[0-9]{1,3}|,[0-9]{1,2})?"
_SPEED = re.compile(
    rf"""(?<![\w.,])(?:(?P<count>[0-9]{{1,2}})\s?[x×*]\s?|n\s?x\s?)?(?:
        oc[- ]?(?P<oc>1|3|12|24|48|192|768)c?
      | stm[- ]?(?P<stm>1|4|16|64|256)c?
      | (?P<carrier>(?:t|ds|e)-?[13])
      | (?P<amount>{_NUMBER})(?:\s?(?:-|to)\s?{_NUMBER})?[- ]?
        (?P<prefix>[kmgt])(?:ig|iga|ega|ilo)?(?:bits?|b)?(?:ps|/s|e)?
      | (?P<gigabit>gig-?e|gb?e|gigabit)
      | (?P<fast>fast\s?ethernet)
    )(?!\w)""",
    re.VERBOSE,
)


def add_edge(topology: Topology, source: str, target: str, attributes: dict[str, str], line: int) -> None:
    """The attributes' names are in lower case."""
    stated_bps = topology.rate(attributes.get("linkspeedraw") or "0", 1, line) or _own(topology, attributes)
    implied_bps = 0.0
    if not stated_bps:
        split = f"{attributes.get('linkspeed', '')} {attributes.get('linkspeedunits', '')}"
        labels = (split, *(attributes.get(key, "") for key in _LABELS))
        implied_bps = next(filter(None, map(speed_in_label, labels)), 0.0)
    topology.edges.append(Edge(source, target, line, stated_bps, implied_bps))


def speed_in_label(label: str) -> float:
    """The first speed in a label such as `OC-192c`, `2x10GE` or `2-34 Mbit/s` (its lower end), or else 0."""
    found = _SPEED.search(label[:200].lower())
    if found is None:
        return 0.0
    if found["amount"]:
        rate_bps = parse_rate(f"{found['amount']}{found['prefix']}bit")
    elif found["oc"] or found["stm"]:
        rate_bps = _OC1_BPS * (int(found["oc"]) if found["oc"] else 3 * int(found["stm"]))
    elif found["carrier"]:
        rate_bps = _CARRIERS_BPS[found["carrier"].replace("-", "")]
    else:
        rate_bps = 1e9 if found["gigabit"] else 100e6
    return rate_bps * int(found["count"] or 1)


def _own(topology: Topology, attributes: dict[str, str]) -> float:
    for key in filter(attributes.get, _OWN_KEYS):
        with suppress(InputError):
            return parse_rate(attributes[key])
        note = f"the edges' {key} is not used where it is not a rate with a unit, such as 10Mbit"
        if note not in topology.notes:
            topology.notes.append(note)
    return 0.0
