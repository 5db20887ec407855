"""Turns a file's `switches`, `links` and `hosts` into a network, with ids and addresses filled in."""

from __future__ import annotations

import ipaddress
import itertools
import math
import re
from collections.abc import Collection, Iterable
from decimal import Decimal

from ryu_num.model import spelling, values
from ryu_num.model.document import Mistake, Place
from ryu_num.model.scenario import Host, Link

_FIRST_ADDRESS = ipaddress.IPv4Address("10.0.0.0")
# Far from the ids that Mininet gives, so that a switch with no id is never taken for another one.
_FIRST_SPARE_DPID = 0x10001


def numbered_dpid(switch: str) -> int | None:
    """sN has datapath id N, as in Mininet."""
    return int(switch[1:]) if re.fullmatch(r"[sS][1-9][0-9]{0,17}", switch) else None


def numbered_address(host: str) -> str | None:
    """hN has the Nth address of 10.0.0.0/8, as in Mininet."""
    return str(_FIRST_ADDRESS + int(host[1:])) if re.fullmatch(r"[hH][1-9][0-9]{0,6}", host) else None


def assign_dpids(switches: Iterable[str], given: dict[str, int]) -> dict[str, int]:
    dpids = {switch: given.get(switch) or numbered_dpid(switch) for switch in switches}
    taken = set(dpids.values())
    spare = (dpid for dpid in itertools.count(_FIRST_SPARE_DPID) if dpid not in taken)
    return {switch: dpid or next(spare) for switch, dpid in dpids.items()}


def read_links(entries: list[spelling.Link]) -> tuple[Link, ...]:
    links = []
    first: dict[frozenset[str], int] = {}
    for i, entry in enumerate(entries):
        a, b = (values.name(end, ("links", i, "between")) for end in entry.between)
        if a == b:
            raise Mistake(("links", i, "between"), f"the link joins {a} to itself")
        earlier = first.setdefault(frozenset((a, b)), i)
        if earlier != i and not (entry.parallel or entries[earlier].parallel):
            raise Mistake(
                ("links", i),
                f"the link between {a} and {b} is given twice; one entry serves both directions, "
                "and a second cable needs `parallel: true`",
            )
        delay_s = values.duration(entry.delay, ("links", i, "delay")) if entry.delay else 0.0
        links.append(Link(a, b, _capacity(entry.capacity, ("links", i, "capacity")), delay_s))
    return tuple(links)


def read_hosts(entries: dict[str, spelling.Host]) -> dict[str, Host]:
    addresses = _addresses(entries)
    hosts = {}
    for name, entry in entries.items():
        place = ("hosts", name)
        hosts[name] = Host(
            values.name(name, place),
            values.name(entry.switch, (*place, "switch")),
            addresses[name],
            _capacity(entry.capacity, (*place, "capacity")),
            math.inf if entry.max_rate is None else values.rate(entry.max_rate, (*place, "max_rate")),
            # The file gives worth per Mbit/s.
            math.inf if entry.max_weight is None else float(Decimal(repr(entry.max_weight)).scaleb(-6)),
        )
    return hosts


def read_switches(
    entries: dict[str, spelling.Switch | None], named_elsewhere: Iterable[str]
) -> dict[str, int]:
    given = {}
    for name, entry in entries.items():
        values.name(name, ("switches", name))
        if entry is not None and entry.dpid is not None:
            given[name] = values.datapath_id(entry.dpid, ("switches", name, "dpid"))
    dpids = assign_dpids([*entries, *named_elsewhere], given)
    owners: dict[int, str] = {}
    for name, dpid in dpids.items():
        other = owners.setdefault(dpid, name)
        if other != name:
            place = (
                ("switches", name if name in given else other) if {name, other} & set(given) else ("links",)
            )
            raise Mistake(place, f"the switches {other} and {name} both have datapath id {dpid:#x}")
    return dpids


def check_letter_case(links: tuple[Link, ...], hosts: dict[str, Host], declared: Collection[str]) -> None:
    """A switch exists by being named, so a slip of the shift key would silently make a second one."""
    spellings = {name.lower(): name for name in declared}
    named: list[tuple[str, Place]] = [
        (end, ("links", i)) for i, link in enumerate(links) for end in (link.a, link.b)
    ]
    named += [(host.switch, ("hosts", host.name, "switch")) for host in hosts.values()]
    for name, place in named:
        if name not in declared and (other := spellings.setdefault(name.lower(), name)) != name:
            raise Mistake(
                place,
                f"the switches {name} and {other} differ only in letter case; "
                "spell them alike, or list both under `switches`",
            )


def _capacity(written: str | float | None, place: Place) -> float | None:
    return None if written is None else values.positive_rate(written, place)


def _addresses(entries: dict[str, spelling.Host]) -> dict[str, str]:
    owners: dict[str, str] = {}
    for name, entry in entries.items():
        if entry.ip is not None:
            ip = values.address(re.sub(r"/[0-9]{1,3}$", "", entry.ip))
            if ip is None:
                raise Mistake(("hosts", name, "ip"), f"{entry.ip[:60]!r} is not an IP address")
            if owners.setdefault(ip, name) != name:
                raise Mistake(("hosts", name, "ip"), f"{owners[ip]} and {name} both have the address {ip}")
    for name, entry in entries.items():
        if entry.ip is None and (ip := numbered_address(name)):
            owners.setdefault(ip, name)
    addresses = {name: ip for ip, name in owners.items()}
    spare = (ip for n in itertools.count(1) if (ip := str(_FIRST_ADDRESS + n)) not in owners)
    return {name: addresses.get(name) or next(spare) for name in entries}
