"""Finds the rates to which this machine shapes its interfaces, as TCLink and Open vSwitch QoS do.

It reads `tc`'s text, because Debian 12's `tc` has no JSON for classes, and broken JSON for HFSC.
"""

from __future__ import annotations

import json
import math
import os
import re
import shutil
import subprocess

from ryu_num.controller.capacities import Shapers

_PREFIXES = {"": 1, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_RATE_WORDS = {"tbf": "rate", "netem": "rate", "cake": "bandwidth"}  # of the qdiscs that have one rate
_TRIES = 3  # an interface may go while it is being read


def find_shapers() -> Shapers:
    """Empty where `ip` and `tc` are missing. Reading needs no privilege."""
    for _ in range(_TRIES):
        try:
            return _read()
        except (OSError, ValueError, subprocess.SubprocessError):
            continue
    return {}


def _read() -> Shapers:
    kinds = {"htb", "hfsc", *_RATE_WORDS}
    links = [link for link in json.loads(_run("ip", "-json", "link", "show")) if link.get("qdisc") in kinds]
    # A batch would take these characters for a comment or a quotation.
    links = [link for link in links if not re.search(r"""[#'"]""", link["ifname"])]
    if not links:
        return {}
    batch = "".join(f"qdisc show dev {x['ifname']}\nclass show dev {x['ifname']}\n" for x in links)
    listings = re.split(r"^(?=qdisc \S+ \S+ root)", _run("tc", "-batch", "-", given=batch), flags=re.M)[1:]
    if len(listings) != len(links):
        raise ValueError("an interface has changed")
    rates = {(x["ifname"], x.get("address", "")): limit_bps(text) for x, text in zip(links, listings)}
    return {key: rate for key, rate in rates.items() if rate < math.inf}


def limit_bps(listing: str) -> float:
    """The most that unclassified traffic gets, given the lines of a root qdisc and its classes."""
    qdisc, *lines = listing.splitlines()
    _, kind, handle = qdisc.split()[:3]
    if kind in _RATE_WORDS:
        return _rate_bps(_RATE_WORDS[kind], qdisc)
    default = re.search(r" default (?:0x)?(\w+)", qdisc)
    classes = {line.split()[2]: line for line in lines if line.startswith(f"class {kind} ")}
    chain = []  # from the default class, which is Open vSwitch's queue 0, up to the root
    name = default and handle + default[1]
    while name in classes:
        chain.append(classes.pop(name))
        parent = re.search(r" parent (\S+)", chain[-1])
        name = parent and parent[1]
    if not chain:
        return math.inf
    if kind == "hfsc":
        return min(_rate_bps("ul m1 .*?m2", line) for line in chain)
    # An HTB class always gets its own rate. Only what it borrows beyond that is up to its parent.
    limit = 0.0
    for line in reversed(chain):
        limit = min(_rate_bps("ceil", line), max(_rate_bps("rate", line), limit))
    return limit


def _rate_bps(word: str, line: str) -> float:
    found = re.search(rf" {word} (\d+(?:\.\d+)?)([KMGT]?)bit", line)
    return float(found[1]) * _PREFIXES[found[2]] if found else math.inf


def _run(tool: str, *arguments: str, given: str = "") -> str:
    path = shutil.which(tool, path=os.environ.get("PATH", "") + ":/usr/sbin:/sbin") or tool
    command = [path, *arguments]
    return subprocess.run(command, input=given, capture_output=True, text=True, timeout=10, check=True).stdout
