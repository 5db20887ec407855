"""Transmit offload at the far ends of a userspace switch's veth ports.

A sender with offload leaves its checksums to the hardware. The userspace datapath passes such packets on
unfinished, so ping works and TCP does not.
"""

from __future__ import annotations

import json
from collections.abc import Collection, Iterator
from shlex import join

from ryu_num.doctor.finding import Finding, some
from ryu_num.doctor.machine import ask
from ryu_num.model.errors import RunError


def check_offload(ports: Collection[str]) -> Iterator[Finding]:
    cures = {}
    try:
        for port, enter, far_end in _far_ends(ports):
            if "tx-checksumming: on" in ask(*enter, "ethtool", "--show-offload", far_end):
                cures[port] = join([*enter, "ethtool", "-K", far_end, "tx", "off"])
    except RunError as error:
        yield Finding("note", f"transmit offload was not checked: {error}", "install ethtool, and use sudo")
        return
    if cures:
        text = f"the hosts on {some(cures)} use transmit offload, so ping works but TCP does not"
        yield Finding("problem", text, "\n".join(cures.values()))
    else:
        yield Finding("ok", "no host of a userspace switch uses transmit offload")


def _far_ends(ports: Collection[str]) -> Iterator[tuple[str, list[str], str]]:
    """Each port that leads to a host, the command that enters the host's namespace, and its interface."""
    namespaces = _namespaces()
    for link in json.loads(ask("ip", "-json", "link", "show", "type", "veth")):
        if link.get("ifname") not in ports:
            continue
        if "link_netnsid" not in link:
            if link["link"] not in ports:
                yield link["ifname"], [], link["link"]
        elif link["link_netnsid"] not in namespaces:
            raise RunError(f"cannot find the namespace behind {link['ifname']}")
        else:
            enter = namespaces[link["link_netnsid"]]
            for far in json.loads(ask(*enter, "ip", "-json", "link", "show")):
                if far["ifindex"] == link["link_index"]:
                    yield link["ifname"], enter, far["ifname"]


def _namespaces() -> dict[int, list[str]]:
    """Those of `ip netns` have names. Mininet's and containers' are known only by a process inside."""
    listed = json.loads(ask("lsns", "--type=net", "--json", "--list", "--output=NETNSID,PID"))["namespaces"]
    found = {
        int(entry["netnsid"]): ["nsenter", "--net", f"--target={entry['pid']}"]
        for entry in listed
        if str(entry["netnsid"]).isdigit() and entry["pid"]
    }
    named = json.loads(ask("ip", "-json", "netns", "list-id") or "[]")
    return found | {
        entry["nsid"]: ["ip", "netns", "exec", entry["name"]] for entry in named if "name" in entry
    }
