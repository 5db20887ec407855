"""How this machine's Open vSwitch bridges are set up."""

from __future__ import annotations

import json
import os
from collections import Counter
from collections.abc import Collection, Iterator
from shlex import quote
from typing import Any, NamedTuple

from ryu_num.doctor.finding import Finding, some
from ryu_num.doctor.machine import ask
from ryu_num.doctor.offload import check_offload
from ryu_num.model.errors import RunError


class Bridge(NamedTuple):
    name: str
    dpid: str
    protocols: list[str]  # none means Open vSwitch's default, which has OpenFlow 1.3
    secure: bool
    spanning_tree: bool
    controllers: dict[str, bool]  # whether each target is connected


def check_switches(joined: Collection[int]) -> Iterator[Finding]:
    """`joined` has the datapath ids that the controller knows. The database learns of them seconds later."""
    try:
        rows = _table("Bridge")
        controllers = {row["_uuid"][0]: row for row in _table("Controller")}
        ports = {row["_uuid"][0]: row["name"][0] for row in _table("Port")}
    except RunError as error:
        cure = (
            f"run this where the switches are{', with sudo' if os.geteuid() else ''}\n"
            "If that is here, start Open vSwitch: sudo service openvswitch-switch start"
        )
        yield Finding("note", f"no switches were checked: {error}", cure)
        return
    bridges = sorted((_bridge(row, controllers) for row in rows), key=lambda bridge: bridge.name)
    # A machine's other bridges are not our business, unless none has a controller.
    ours = [bridge for bridge in bridges if bridge.controllers]
    if idle := [bridge.name for bridge in bridges if not bridge.controllers]:
        cure = (
            f"ovs-vsctl set-controller {quote(idle[0])} tcp:127.0.0.1:6653; in Mininet, --controller remote"
        )
        yield Finding("note" if ours else "problem", f"no controller is set for {some(idle)}", cure)
    elif not ours:
        yield Finding("note", "Open vSwitch runs here, but has no bridges")
    problems = list(_problems(ours, joined))
    yield from problems
    if ours and not problems:
        yield Finding(
            "ok", f"connected, with OpenFlow 1.3 and fail mode secure: {some(b.name for b in ours)}"
        )
    userspace = [row for row in rows if row["datapath_type"] == ["netdev"] and row["name"][0] not in idle]
    if userspace:
        yield from check_offload([ports[port] for row in userspace for port in row["ports"] if port in ports])


def _problems(bridges: list[Bridge], joined: Collection[int]) -> Iterator[Finding]:
    dpids = Counter(bridge.dpid for bridge in bridges)
    too_old = [bridge for bridge in bridges if bridge.protocols and "OpenFlow13" not in bridge.protocols]
    dead = [bridge for bridge in bridges if not bridge.dpid]
    faults = [
        (
            dead,
            "ovs-vswitchd has not started {}: it is not running, or the kernel has no openvswitch module "
            "(in Mininet, use --switch ovs,datapath=user)",
            "set bridge {} datapath_type=netdev",
        ),
        (too_old, "OpenFlow 1.3 is not among the protocols of {}", "add bridge {} protocols OpenFlow13"),
        (
            [bridge for bridge in bridges if not bridge.secure],
            "the fail mode of {} is standalone, which floods round loops while the controller is away",
            "set-fail-mode {} secure",
        ),
        (
            [bridge for bridge in bridges if bridge.spanning_tree],
            "a spanning tree on {} blocks all paths but one",
            "set bridge {} stp_enable=false rstp_enable=false",
        ),
        (
            [bridge for bridge in bridges if bridge.dpid and dpids[bridge.dpid] > 1],
            "the datapath ids of {} are not unique",
            "set bridge {} other_config:datapath-id=SIXTEEN_HEX_DIGITS",
        ),
    ]
    for faulty, text, change in faults:
        if names := [bridge.name for bridge in faulty]:
            cure = "\n".join(f"ovs-vsctl {change.format(quote(name))}" for name in names)
            yield Finding("problem", text.format(some(names)), cure)
    able = [bridge for bridge in bridges if bridge not in too_old + dead]
    if alone := [b for b in able if not any(b.controllers.values()) and int(b.dpid, 16) not in joined]:
        targets = some(dict.fromkeys(target for bridge in alone for target in bridge.controllers))
        cure = "start `ryu-manager ryu_num.app` there; it needs --ofp-listen-host to hear other machines"
        yield Finding("problem", f"{some(bridge.name for bridge in alone)} cannot reach {targets}", cure)


def _bridge(row: dict[str, list[Any]], controllers: dict[str, dict[str, list[Any]]]) -> Bridge:
    mine = [controllers[uuid] for uuid in row["controller"] if uuid in controllers]
    return Bridge(
        name=row["name"][0],
        dpid="".join(row["datapath_id"]),
        protocols=row["protocols"],
        secure=row["fail_mode"] == ["secure"],
        spanning_tree=any(row["stp_enable"] + row["rstp_enable"]),
        # A target such as ptcp:6654 only listens, for ovs-ofctl.
        controllers={
            c["target"][0]: c["is_connected"][0] for c in mine if not c["target"][0].startswith("p")
        },
    )


def _table(name: str) -> list[dict[str, list[Any]]]:
    """The database's rows, with every cell as a list of plain values."""
    table = json.loads(ask("ovs-vsctl", "--timeout=5", "--format=json", "list", name))
    return [dict(zip(table["headings"], map(_values, row))) for row in table["data"]]


def _values(cell: Any) -> list[Any]:
    """See RFC 7047, section 5.1: a cell is an atom, ["uuid", …], ["set", […]] or ["map", […]]."""
    if not isinstance(cell, list):
        return [cell]
    kind, content = cell
    if kind == "set":
        return [value for member in content for value in _values(member)]
    return [content] if kind == "uuid" else content
