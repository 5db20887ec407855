"""Rules, groups and meters as plain values, so that wanted and installed ones compare with `==`."""

from __future__ import annotations

from typing import Any, NamedTuple, Optional, Union

# OpenFlow 1.3's reserved ports.
IN_PORT = 0xFFFFFFF8
CONTROLLER = 0xFFFFFFFD
LOCAL = 0xFFFFFFFE
ANY = 0xFFFFFFFF

# What marks an entry as ours. Nothing else in a switch is ever touched.
COOKIE = 0x5259552D4E554D31  # "RYU-NUM1"
GROUP_IDS = range(0x4E000000, 0x60000000)
METER_IDS = range(20000, 60000)

# ("output", port), ("group", id), ("set", field, value), ("push_vlan",) or ("pop_vlan",)
Action = tuple[Any, ...]
Key = tuple[Any, ...]


class Rule(NamedTuple):
    table: int
    priority: int
    match: tuple[tuple[str, Any], ...]  # sorted by field; see `match`
    actions: tuple[Action, ...] = ()
    goto: Optional[int] = None
    metadata: Optional[int] = None
    meter: Optional[int] = None

    @property
    def key(self) -> Key:
        return self[:3]


class Bucket(NamedTuple):
    actions: tuple[Action, ...]
    weight: int = 0
    watch_port: int = ANY


class Group(NamedTuple):
    id: int
    kind: str  # "select" or "failover"
    buckets: tuple[Bucket, ...]

    @property
    def key(self) -> Key:
        return ("group", self.id)


class Meter(NamedTuple):
    id: int
    unit: str  # "packets" or "kbit"
    rate: int  # per second
    burst: int

    @property
    def key(self) -> Key:
        return ("meter", self.id)


Entry = Union[Rule, Group, Meter]
Placed = tuple[int, Entry]  # with the datapath id of its switch


def match(**fields: Any) -> tuple[tuple[str, Any], ...]:
    """A rule's match. A field that is None matches anything."""
    return tuple(sorted(item for item in fields.items() if item[1] is not None))


def describe(entry: Entry) -> str:
    if isinstance(entry, Rule):
        fields = ",".join(f"{field}={value}" for field, value in entry.match)
        return f"the rule table={entry.table},priority={entry.priority},{fields}".rstrip(",")
    return f"{entry.key[0]} {entry.id}"
