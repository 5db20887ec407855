"""Scenarios as Mininet networks.

Mininet is usually installed in the system's Python, and we are not. So `custom.py` runs there and needs
nothing of ours: it asks the `ryu-num` command for what `describe` returns.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

from msgspec import structs

from ryu_num.model.network_file import numbered_address
from ryu_num.model.scenario import Host, Scenario
from topologies.testbed.layout import lay_out


def custom_file(commands_folder: str) -> str:
    """The file for `mn --custom`, which will find our commands in that folder whatever PATH is."""
    text = Path(__file__).with_name("custom.py").read_text(encoding="utf-8")
    return text.replace('COMMANDS_FOLDER = ""', f"COMMANDS_FOLDER = {commands_folder!a}")


def describe(scenario: Scenario) -> dict[str, Any]:
    """Mininet writes nodes' names into shell commands, so it is given only plain ones."""
    senders = list(dict.fromkeys(flow.source for flow in scenario.flows if flow.source))
    if not scenario.switches:  # an agent's file, for a network that the user builds
        return {"switches": {}, "hosts": {}, "links": [], "senders": {name: name for name in senders}}
    scenario = structs.replace(scenario, hosts=scenario.hosts or _host_for_each_switch(scenario))
    layout = lay_out(scenario)
    node = layout.bridges | layout.labels
    return {
        "switches": {node[name]: f"{dpid:016x}" for name, dpid in scenario.switches.items()},
        "hosts": {node[name]: host.ip for name, host in scenario.hosts.items()},
        "links": [
            {
                "ends": [node[end.node] for end in cable.ends],
                "capacity_bps": cable.capacity_bps,
                "delay_s": cable.delay_s,
            }
            for cable in layout.cables
        ],
        "senders": {node.get(name, name): name for name in senders if name not in scenario.switches},
    }


def _host_for_each_switch(scenario: Scenario) -> dict[str, Host]:
    """A topology file has no hosts, and a network with none could carry nothing."""
    count = len(scenario.switches)
    names = (f"h{n}" for n in range(1, 2 * count + 1) if f"h{n}" not in scenario.switches)
    return {
        name: Host(name, switch, str(numbered_address(name)))
        for switch, name in zip(scenario.switches, names)
    }
